package estimators

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/kernel"
)

// Column is an output or an input, times a weight.
type Column struct {
	Index  int     `json:"index"`
	Input  bool    `json:"input,omitempty"`
	Weight float64 `json:"weight"`
}

// Variable is a sum of columns.
type Variable []Column

// onSolve sets dst to the variable's values in one of the solves.
func (v Variable) onSolve(dst []float64, block Block, solve int) {
	clear(dst)
	for _, c := range v {
		var values []float64
		if c.Input {
			values = block.Inputs[c.Index]
		} else {
			values = block.solve(solve, c.Index)
		}
		if c.Weight == 1 {
			kernel.Add(dst, values)
			continue
		}
		for n, x := range values {
			dst[n] += float64(c.Weight * x)
		}
	}
}

// evaluate sets a variable's fine values and its fine - coarse. The second is zero for an input, and without a coarse
// level.
func (v Variable) evaluate(fine, difference []float64, block Block) {
	v.onSolve(fine, block, 0)
	clear(difference)
	for _, c := range v {
		if !c.Input && block.Coarse != nil {
			for n, x := range block.Coarse[c.Index] {
				difference[n] += float64(c.Weight * (block.Fine[c.Index][n] - x))
			}
		}
	}
}

// Forms asks for some covariances among a few variables, and for the covariances
// between their estimates.
type Forms struct {
	Variables []Variable `json:"variables"`
	// Pairs index the two factors of each product. In Layout.Polynomials, the earlier products follow the variables.
	Pairs [][2]int `json:"pairs"`
}

// outputs lists those that the variables are made of.
func (f Forms) outputs() (outputs []int) {
	for _, c := range slices.Concat(f.Variables...) {
		if !c.Input {
			outputs = append(outputs, c.Index)
		}
	}
	return outputs
}

func (f Forms) key() string { return fmt.Sprint(f) }

// A sample's features are each variable's fine value x and difference d, and then
// for each pair the product of the fine values and the difference of the
// products, x_a d_b + d_a x_b - d_a d_b.
func (f Forms) linearFeatures() int { return 2 * len(f.Variables) }
func (f Forms) features() int       { return f.linearFeatures() + 2*len(f.Pairs) }

// appendUnits appends the units of the features, given those of the variables.
func (f Forms) appendUnits(units, ofVariables []int) []int {
	for _, unit := range ofVariables {
		units = append(units, unit, unit)
	}
	for _, pair := range f.Pairs {
		unit := ofVariables[pair[0]] + ofVariables[pair[1]]
		units = append(units, unit, unit)
	}
	return units
}

// products accumulates the features of Forms: their sums, the sums of their
// products two by two, and the third and fourth power sums of the quadratic ones.
type products struct {
	forms  Forms
	shifts []Shift
	sums   []exact.Sum
}

func newProducts(forms Forms, shifts []Shift) products {
	k := forms.features()
	return products{forms, shifts, make([]exact.Sum, k*(k+3)/2+4*len(forms.Pairs))}
}

func (p *products) add(block Block, scratch *[]float64) error {
	n, k, linear := block.Len(), p.forms.features(), p.forms.linearFeatures()
	feature := rows(scratch, k+1, n)
	// These capacities serve every built-in statistic without an allocation.
	ofVariables, units := make([]int, 0, 4), make([]int, 0, 16)
	for a, variable := range p.forms.Variables {
		variable.evaluate(feature(2*a), feature(2*a+1), block)
		floats.AddConst(-p.shifts[a].Fine, feature(2*a))
		floats.AddConst(-p.shifts[a].Difference, feature(2*a+1))
		ofVariables = append(ofVariables, rescale(feature(2*a), feature(2*a+1)))
	}
	units = p.forms.appendUnits(units, ofVariables)
	for i, pair := range p.forms.Pairs {
		xa, da, xb, db := feature(2*pair[0]), feature(2*pair[0]+1), feature(2*pair[1]), feature(2*pair[1]+1)
		floats.MulTo(feature(linear+2*i), xa, xb)
		difference := feature(linear + 2*i + 1)
		if block.Coarse == nil {
			clear(difference)
			continue
		}
		for n := range difference {
			difference[n] = float64(xa[n]*db[n]) + float64(da[n]*(xb[n]-db[n]))
		}
	}
	to := sumWriter{sums: p.sums}
	to.putGram(units, feature)
	for i := linear; i < k; i++ {
		squares := floats.MulTo(feature(k), feature(i), feature(i))
		to.put(dot(squares, feature(i)), 3*units[i])
		to.put(dot(squares, squares), 4*units[i])
	}
	return to.err
}

// inUnits returns the sums with each variable in a unit of its own.
func (p *products) inUnits(ofVariables []int) *products {
	if !slices.ContainsFunc(ofVariables, func(unit int) bool { return unit != 0 }) {
		return p
	}
	converted, units := &products{forms: p.forms}, p.forms.appendUnits(nil, ofVariables)
	for a, shift := range p.shifts {
		converted.shifts = append(converted.shifts, shift.inUnit(ofVariables[a]))
	}
	sums, rest := gramInUnits(p.sums, units)
	for i, unit := range units[p.forms.linearFeatures():] {
		sums = append(sums, rest[2*i].Ldexp(-3*unit), rest[2*i+1].Ldexp(-4*unit))
	}
	converted.sums = sums
	return converted
}

// sum and dot add in a fixed order. gonum's depend on the alignment of their
// arguments, and so on which worker holds them.
func sum(x []float64) float64 {
	var sums [2]float64
	kernel.PowerSums(sums[:], x, 0, 1, len(sums))
	return sums[0]
}

func dot(x, y []float64) float64 { return kernel.Dot(x, y[:len(x)]) }
