package estimate

import (
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

// Each factor adds a solve to every sample, and each pair of them an index.
const maxFactors, maxSecondOrderFactors = 200, 30

// factor is an input, a vector of inputs or a group, by its inputs' positions.
type factor struct {
	name   string
	inputs []int
}

func (f factor) overlaps(other factor) bool {
	return slices.ContainsFunc(f.inputs, func(i int) bool { return slices.Contains(other.inputs, i) })
}

func factorNames(factors []factor) []string {
	names := make([]string, len(factors))
	for i, f := range factors {
		names[i] = f.name
	}
	return names
}

// inputFactors returns the inputs as the study lists them, and the elements of
// those that are vectors.
func inputFactors(inputs []string) (whole, elements []factor) {
	for i, name := range inputs {
		stem, _, isElement := strings.Cut(name, "[")
		if last := len(whole) - 1; last < 0 || whole[last].name != stem {
			whole = append(whole, factor{name: stem})
		}
		last := &whole[len(whole)-1]
		last.inputs = append(last.inputs, i)
		if isElement {
			elements = append(elements, factor{name, []int{i}})
		}
	}
	return whole, elements
}

// chooseFactors reads a list of names.
func chooseFactors(list keys.Reader, known []factor) (chosen []factor) {
	if list.Kind != document.List || list.Len() == 0 {
		list.Failf(`must list inputs, as in ["a", "b"]`)
	}
	names := factorNames(known)
	for _, item := range list.Each() {
		i := keys.Convert(item, keys.OneOf("input", names))
		if item.Failed() {
			break
		}
		if slices.Contains(factorNames(chosen), names[i]) {
			item.Failf("%s is listed twice; remove one", item)
		}
		chosen = append(chosen, known[i])
	}
	return chosen
}

func readGroups(table keys.Reader, known []factor) (groups []factor) {
	if table.Node == nil {
		return nil
	}
	if table.Kind != document.Table {
		table.Failf(`must name each group, as in groups = { shape = ["a", "b"] }`)
	}
	var written []string
	for _, list := range table.Each() {
		members := chooseFactors(list, known)
		if keys.IndexFold(factorNames(known), list.Key) >= 0 || list.Key == "" || strings.Contains(list.Key, ",") {
			list.Failf("a group needs a name of its own, without a comma; rename it")
		}
		var inputs []int
		for _, member := range members {
			inputs = append(inputs, member.inputs...)
		}
		slices.Sort(inputs)
		groups = append(groups, factor{list.Key, slices.Compact(inputs)})
		written = append(written, keys.Quote(list.Key)+" = "+keys.QuoteAll(factorNames(members)))
	}
	table.Out.Value("groups", keys.InlineTable(written...))
	return groups
}

// readFactors returns those listed, or else the groups and the inputs outside them.
func (e *entry) readFactors() []factor {
	whole, elements := inputFactors(e.Inputs)
	groups := readGroups(e.In("groups"), slices.Concat(whole, elements))
	if e.Has("inputs") {
		return chooseFactors(e.In("inputs"), slices.Concat(whole, elements, groups))
	}
	grouped := func(f factor) bool { return slices.ContainsFunc(groups, f.overlaps) }
	return append(slices.DeleteFunc(whole, grouped), groups...)
}

func (e *entry) checkFactors(factors []factor, secondOrder bool) {
	at := e.In("inputs", "groups", "statistic")
	switch {
	case len(factors) == 0:
		at.Failf("Sobol' indices are those of uncertain inputs, and the study has none; add an [[input]]")
	case len(factors) > maxFactors || secondOrder && len(factors) > maxSecondOrderFactors:
		at.Failf("%d inputs are too many: the limit is %d, and %d with second_order; "+
			"group them, or list some as inputs", len(factors), maxFactors, maxSecondOrderFactors)
		return
	}
	for i, f := range factors {
		if j := slices.IndexFunc(factors[:i], f.overlaps); secondOrder && j >= 0 {
			at.Failf("%s and %s share an input, so they have no second-order index; list only one of them",
				factors[j].name, f.name)
		}
		for _, dependent := range e.Dependent {
			outside := slices.IndexFunc(dependent, func(i int) bool { return !slices.Contains(f.inputs, i) })
			if outside >= 0 && f.overlaps(factor{inputs: dependent}) {
				at.Failf("%s is correlated with %s, and Sobol' indices need independent inputs; put the correlated "+
					"ones in one group, as in groups = { both = [%[1]q, %[2]q] }", f.name, e.Inputs[dependent[outside]])
			}
		}
	}
}

func readSobol(e *entry) estimators.Statistic {
	factors, secondOrder := e.readFactors(), keys.Convert(e.In("second_order"), keys.Boolean)
	e.checkFactors(factors, secondOrder)
	if e.Failed() {
		return nil
	}
	e.Out.Value("inputs", keys.QuoteAll(factorNames(factors)))
	if secondOrder {
		e.Out.Value("second_order", true)
	}
	b := e.Design.Output(e.output, pickfreeze.Point{B: true})
	columns := make([]estimators.Factor, len(factors))
	for i, f := range factors {
		point := pickfreeze.Point{Swapped: f.inputs, Name: f.name}
		columns[i] = estimators.Factor{Name: f.name, Picked: e.Design.Output(e.output, point)}
		if secondOrder && i < len(factors)-1 {
			point.B = true
			columns[i].Frozen = e.Design.Output(e.output, point)
		}
		if min(b, columns[i].Picked, columns[i].Frozen) < 0 {
			e.In("statistic").Failf("these Sobol' indices of %s need solves with %s swapped between two draws, "+
				"which the run did not make; list only the inputs, and the order, of the run's own sobol estimate, "+
				"or run a study with this one", e.Outputs[e.output], f.name)
			return nil
		}
	}
	return estimators.Sobol(e.output, b, columns, secondOrder)
}
