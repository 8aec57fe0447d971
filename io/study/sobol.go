package study

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study/internal/document"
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
		if last.inputs = append(last.inputs, i); isElement {
			elements = append(elements, factor{name, []int{i}})
		}
	}
	return whole, elements
}

// chooseFactors converts a list of names.
func chooseFactors(list *node, known []factor) (chosen []factor, err error) {
	if list.Kind != document.List || len(list.Items()) == 0 {
		return nil, list.Errorf(`must list inputs, as in ["a", "b"]`)
	}
	names := factorNames(known)
	for _, item := range list.Items() {
		i, err := oneOf("input", names)(item)
		if err != nil {
			return nil, err
		}
		if slices.Contains(factorNames(chosen), names[i]) {
			return nil, item.Errorf("%s is listed twice; remove one", item)
		}
		chosen = append(chosen, known[i])
	}
	return chosen, nil
}

func quoted(factors []factor) []string {
	names := factorNames(factors)
	for i, name := range names {
		names[i] = quote(name)
	}
	return names
}

func (e *estimateEntry) readGroups(known []factor) (groups []factor, err error) {
	table := e.Get("groups")
	if table == nil {
		return nil, nil
	}
	if table.Kind != document.Table {
		return nil, table.Errorf(`must name each group, as in groups = { shape = ["a", "b"] }`)
	}
	var written []string
	for _, list := range table.Items() {
		members, err := chooseFactors(list, known)
		if err != nil {
			return nil, err
		}
		if indexFold(factorNames(known), list.Key) >= 0 || list.Key == "" || strings.Contains(list.Key, ",") {
			return nil, list.Errorf("a group needs a name of its own, without a comma; rename it")
		}
		group := factor{name: list.Key}
		for _, member := range members {
			group.inputs = append(group.inputs, member.inputs...)
		}
		slices.Sort(group.inputs)
		group.inputs = slices.Compact(group.inputs)
		groups, written = append(groups, group), append(written, quote(group.name)+" = ["+strings.Join(quoted(members), ", ")+"]")
	}
	e.out.literal("groups", "{ "+strings.Join(written, ", ")+" }")
	return groups, nil
}

// readFactors returns those listed, or else the groups and the inputs outside them.
func (e *estimateEntry) readFactors() ([]factor, error) {
	whole, elements := inputFactors(e.inputs)
	groups, err := e.readGroups(slices.Concat(whole, elements))
	if list := e.Get("inputs"); list != nil && err == nil {
		return chooseFactors(list, slices.Concat(whole, elements, groups))
	}
	return append(slices.DeleteFunc(whole, func(f factor) bool { return slices.ContainsFunc(groups, f.overlaps) }), groups...), err
}

func (e *estimateEntry) checkFactors(factors []factor, secondOrder bool) error {
	at := cmp.Or(e.Get("inputs"), e.Get("groups"), e.Get("statistic"))
	switch {
	case len(factors) == 0:
		return at.Errorf("Sobol' indices are those of uncertain inputs, and the study has none; add an [[input]]")
	case len(factors) > maxFactors || secondOrder && len(factors) > maxSecondOrderFactors:
		return at.Errorf("%d inputs are too many: the limit is %d, and %d with second_order; group them, or list some as inputs", len(factors), maxFactors, maxSecondOrderFactors)
	}
	for i, f := range factors {
		if j := slices.IndexFunc(factors[:i], f.overlaps); secondOrder && j >= 0 {
			return at.Errorf("%s and %s share an input, so they have no second-order index; list only one of them", factors[j].name, f.name)
		}
		for _, dependent := range e.dependent {
			outside := slices.IndexFunc(dependent, func(input int) bool { return !slices.Contains(f.inputs, input) })
			if outside >= 0 && f.overlaps(factor{inputs: dependent}) {
				return at.Errorf("%s is correlated with %s, and Sobol' indices need independent inputs; put the correlated ones in one group, as in groups = { both = [%q, %q] }",
					f.name, e.inputs[dependent[outside]], f.name, e.inputs[dependent[outside]])
			}
		}
	}
	return nil
}

func readSobol(e *estimateEntry) (estimators.Statistic, error) {
	var secondOrder bool
	factors, err := e.readFactors()
	if err = cmp.Or(err, optional(e.node, "second_order", &secondOrder, boolean)); err == nil {
		err = e.checkFactors(factors, secondOrder)
	}
	if err != nil {
		return nil, err
	}
	e.out.list("inputs", quoted(factors)...)
	if secondOrder {
		e.out.literal("second_order", "true")
	}
	b := e.design.Output(e.output, pickfreeze.Point{B: true})
	columns := make([]estimators.Factor, len(factors))
	for i, f := range factors {
		columns[i] = estimators.Factor{Name: f.name, Picked: e.design.Output(e.output, pickfreeze.Point{Swapped: f.inputs, Name: f.name})}
		if secondOrder && i < len(factors)-1 {
			columns[i].Frozen = e.design.Output(e.output, pickfreeze.Point{B: true, Swapped: f.inputs, Name: f.name})
		}
		if min(b, columns[i].Picked, columns[i].Frozen) < 0 {
			return nil, e.Get("statistic").Errorf("these Sobol' indices of %s need solves with %s swapped between two draws, which the run did not make; "+
				"list only the inputs, and the order, of the run's own sobol estimate, or run a study with this one", e.outputs[e.output], f.name)
		}
	}
	return estimators.Sobol(e.output, b, columns, secondOrder), nil
}
