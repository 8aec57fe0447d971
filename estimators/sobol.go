package estimators

// Factor is an input, or a group of inputs, in a pick-and-freeze design. A sample
// of the design has two independent draws of all inputs, A and B.
type Factor struct {
	Name string
	// Picked is the output at A with this factor from B, and Frozen the output at
	// B with this factor from A. Only second-order indices need Frozen.
	Picked, Frozen int
}

// sobol holds Sobol' indices. Each is a covariance over a variance, so they are
// centred and their errors include the denominator's.
type sobol struct {
	Description
	labels  []Label
	indices []ofCovariances
}

// Sobol returns the first-order and total indices of some factors, and perhaps
// the second-order ones. a and b are the outputs at A and B.
func Sobol(a, b int, factors []Factor, secondOrder bool) Statistic {
	s := sobol{Description: Description{Name: "sobol"}.forAnyTerms(covarianceSamples)}
	minus := func(left, right int) Variable { return Variable{{Index: left, Weight: 1}, {Index: right, Weight: -1}} }
	// The denominator is Var[Q] = Var[Q(B) - Q(A)]/2.
	add := func(kind, name string, x, y Variable, factor float64) {
		s.labels = append(s.labels, Label{Kind: kind, Name: name})
		s.indices = append(s.indices, ofCovariances{
			Forms{[]Variable{x, y, minus(b, a)}, [][2]int{{0, 1}, {2, 2}}},
			func(c []float64) (float64, []float64) {
				index := 2 * factor * c[0] / c[1]
				return index, []float64{2 * factor / c[1], -index / c[1]}
			},
		})
	}
	for _, f := range factors {
		// Saltelli et al. (2010): only the factor links B to the picked output.
		add(KindFirst, f.Name, Variable{{Index: b, Weight: 1}}, minus(f.Picked, a), 1)
	}
	for _, f := range factors {
		// Jansen (1999): half the mean square change when the factor alone moves.
		add(KindTotal, f.Name, minus(f.Picked, a), minus(f.Picked, a), 0.5)
	}
	for i, f := range factors {
		for _, g := range factors[i+1:] {
			// The frozen and picked outputs share both factors; B and A take out the
			// main effects, which leaves the interaction.
			if secondOrder {
				add(KindSecond, f.Name+","+g.Name, minus(f.Frozen, b), minus(g.Picked, a), 1)
			}
		}
	}
	return s
}

func (s sobol) Require(layout *Layout, _ int) {
	for _, index := range s.indices {
		index.require(layout)
	}
}

func (s sobol) Estimate(evidence Evidence) Result {
	var result Result
	for i, index := range s.indices {
		// All three variables take the unit of the denominator's, which then cancels.
		unit := index.unit(evidence, 2)
		part := index.estimate(evidence, []int{unit, unit, unit})
		part.Label = s.labels[i]
		result.Parts = append(result.Parts, part)
	}
	return result
}
