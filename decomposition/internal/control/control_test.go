package control

import (
	"math"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/random"
)

func normalPoints(seed uint64, count, inputs int) points {
	variables := make([]variable, inputs)
	for i := range variables {
		variables[i].input = i
	}
	return newPoints(new(scratch), count, variables, drawing(func(input int, dst []float64) {
		random.Stream{Seed: seed}.Inputs(dst, 0, input)
	}))
}

// unexplained is the share of a function's variance that a fit to some samples leaves at other points.
func unexplained(samples, inputs int, f func(x func(input int) float64) float64) float64 {
	values := func(p points) (y []float64) {
		for n := range p.count {
			y = append(y, f(func(input int) float64 { return p.column(factor{input, 1})[n] }))
		}
		return y
	}
	training, other := normalPoints(1, samples, inputs), normalPoints(2, 4000, inputs)
	y := values(other)
	left, _ := spread(solves{y, fit(training, upTo(samples), values(training)).at(other)}.differences())
	variance, _ := spread(y)
	return left / variance
}

func TestAFitFindsFewInputsAmongMany(t *testing.T) {
	f := func(x func(int) float64) float64 { return 5 + 2*x(7) - x(300) + 0.5*x(7)*x(300) }
	// Without the product, 0.048 is left.
	if left := unexplained(60, 500, f); !(left < 0.01) {
		t.Errorf("%v of the variance is left", left)
	}
}

// The best linear fit leaves 0.078. All the products of degree 2 would need more than these samples.
func TestAFitFollowsOneDirectionOfManyInputs(t *testing.T) {
	f := func(x func(int) float64) (q float64) {
		for input := range 16 {
			q += x(input) / 10
		}
		return math.Exp(q)
	}
	if left := unexplained(120, 16, f); !(left < 0.01) {
		t.Errorf("%v of the variance is left", left)
	}
}

func TestNoSampleIsCorrectedByAFitThatSawIt(t *testing.T) {
	const samples, changed = 20, 7
	tally := term.Tally{Attempted: samples, Origin: &term.Origin{Seed: 1, Attempted: samples, InHead: samples}}
	x := normalPoints(1, samples, 1).column(factor{0, 1})
	fitted := func(y []float64) []float64 {
		tally.Samples = &estimators.Samples{Head: estimators.Block{Inputs: [][]float64{x}, Fine: [][]float64{y}}}
		tally.Sums = estimators.NewSums(estimators.NewLayout(1, estimators.Differences), 1, nil)
		return newSurrogate(newInputs(tally), []variable{{}}, 0, nil).variate().fitted.fine
	}
	y := slices.Clone(x)
	y[changed]++
	before, after := fitted(x), fitted(y)
	for n := range samples {
		if sameFold := n%folds == changed%folds; (before[n] == after[n]) != sameFold {
			t.Errorf("the fit of sample %d went from %v to %v", n, before[n], after[n])
		}
	}
}

// In the normal score, a line leaves 0.045 of a uniform input's variance and 0.028 of this beta's.
func TestABoundedInputIsNearlyLinearInItsVariable(t *testing.T) {
	uniform, _ := random.Uniform(2, 5)
	beta, _ := random.Beta(4, 2, 1, 0)
	normal, _ := random.Normal(1, 3)
	for law, most := range map[random.Distribution]float64{uniform: 1e-12, beta: 0.005, normal: 1e-12} {
		u := make([]float64, 1000)
		random.Stream{Seed: 1}.Inputs(u, 0, 0)
		x := slices.Clone(u)
		law.Quantiles(x)
		nearest(u[:32], x[:32]).fill(u)
		// The deviation of 1000 values is 1 to within 4 standard errors.
		_, deviation := meanAndDeviation(u)
		left, _ := spread(solves{standardised(x), standardised(u)}.differences())
		if !(left < most && math.Abs(deviation-1) < 0.09) {
			t.Errorf("%v: a deviation of %v, and %v of the variance is left", law, deviation, left)
		}
	}
}

func upTo(count int) []int {
	positions := make([]int, count)
	for n := range positions {
		positions[n] = n
	}
	return positions
}
