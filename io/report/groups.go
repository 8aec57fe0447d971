package report

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/internal/record"
)

// group is one estimate, or one statistic of the elements of a vector in their order.
type group struct {
	// vector is the name before the brackets, if there are several elements.
	vector  string
	members []member
}

type member struct {
	*record.Estimate
	element int
}

var elementName = regexp.MustCompile(`(?s)^(.+)\[(\d{1,9})\]$`)

// groupEstimates keeps the study's order.
func groupEstimates(estimates []record.Estimate) (groups []group) {
	positions := map[string]int{}
	for i := range estimates {
		e := &estimates[i]
		match := elementName.FindStringSubmatch(e.Output)
		if match == nil {
			groups = append(groups, group{members: []member{{Estimate: e}}})
			continue
		}
		element, _ := strconv.Atoi(match[2]) // the pattern allows only digits
		key := record.Subject{Description: e.Description, Output: match[1]}.Key()
		if at, seen := positions[key]; seen {
			groups[at].vector, groups[at].members = match[1], append(groups[at].members, member{e, element})
		} else {
			positions[key] = len(groups)
			groups = append(groups, group{members: []member{{e, element}}})
		}
	}
	for _, g := range groups {
		slices.SortStableFunc(g.members, func(a, b member) int { return cmp.Compare(a.element, b.element) })
	}
	return groups
}

// scalars are the estimates that belong to no vector or field.
func (r *run) scalars() (estimates []*record.Estimate) {
	for _, g := range r.groups {
		if g.vector == "" && !record.InNorm(g.members[0].Estimate) {
			estimates = append(estimates, g.members[0].Estimate)
		}
	}
	return estimates
}

// strain is the error divided by the tolerance, or 0 without a tolerance.
func strain(e *record.Estimate) record.Number {
	if ratio := knownError(e.Figure) / e.Tolerance; ratio.Known() {
		return ratio
	}
	return 0
}

// knownError is the RMSE, or the standard error where the bias is unknown.
func knownError(f record.Figure) record.Number {
	if f.RMSE.Known() {
		return f.RMSE
	}
	return f.StandardError
}

// worst is the member that is furthest from its tolerance, or has the largest error.
func (g group) worst() *record.Estimate {
	return slices.MaxFunc(g.members, func(a, b member) int {
		return cmp.Or(cmp.Compare(strain(a.Estimate), strain(b.Estimate)),
			cmp.Compare(knownError(a.Figure), knownError(b.Figure)))
	}).Estimate
}
