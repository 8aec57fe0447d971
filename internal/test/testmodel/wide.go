package testmodel

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// Law is an output that is a monotone function of one standard normal, so that its distribution is known.
type Law struct {
	Name string
	// Rising gives the output before its factor and offset.
	Rising         func(z float64) float64
	Factor, Offset float64
}

// WideLaws span many decades, on one side of zero or on both, or crowd far from their mean.
func WideLaws() []Law {
	lognormal := func(sigma float64) func(float64) float64 {
		return func(z float64) float64 { return math.Exp(sigma * z) }
	}
	return []Law{
		{"lognormal, 8 decades", lognormal(3), 1, 0},
		{"lognormal, 20 decades", lognormal(8), 1, 0},
		{"negative, 20 decades", lognormal(8), -1, 0},
		{"both signs, 9 decades each", func(z float64) float64 { return math.Sinh(7 * z) }, 1, 0},
		{"lognormal on an offset of 1e6", lognormal(3), 1, 1e6},
		{"two modes 2e6 apart", func(z float64) float64 { return z + math.Copysign(1e6, z+0.25) }, 1, 0},
		{"normal on an offset of 1e12", func(z float64) float64 { return z }, 1, 1e12},
	}
}

// At is the output for a value of the normal.
func (l Law) At(z float64) float64 { return l.Offset + l.Factor*l.Rising(z) }

// Quantile is the value that the output stays below with a probability.
func (l Law) Quantile(p float64) float64 {
	return l.At(math.Copysign(1, l.Factor) * distuv.UnitNormal.Quantile(p))
}

// Density is that at the quantile of a probability.
func (l Law) Density(p float64) float64 {
	const step = 1e-5
	z := math.Copysign(1, l.Factor) * distuv.UnitNormal.Quantile(p)
	return distuv.UnitNormal.Prob(z) * 2 * step / math.Abs(l.Factor*(l.Rising(z+step)-l.Rising(z-step)))
}

// CVaR is the mean of the output above the quantile of a probability, by the midpoint rule.
func (l Law) CVaR(p float64) float64 {
	const steps, far = 200000, 20
	from, sum := distuv.UnitNormal.Quantile(p), 0.0
	step := (far - from) / steps
	for i := range steps {
		z := from + (float64(i)+0.5)*step
		sum += l.Rising(math.Copysign(1, l.Factor)*z) * distuv.UnitNormal.Prob(z) * step
	}
	return l.Offset + l.Factor*sum/(1-p)
}

// Model moves the normal by an error that falls by a factor of 4 a level.
func (l Law) Model(levels int) solvers.Model {
	model := OfInput(levels, func(level int, z float64) float64 {
		return l.At(z + math.Ldexp(0.1, -2*level)*(1+math.Sin(3*z)/2))
	})
	normal, _ := random.Normal(0, 1) // its arguments are valid
	model.Inputs = []random.Variable{{Name: "z", Distribution: normal}}
	return model
}

// Question is a statistic of a Law with its exact value, or those of the two points of a curve. The tolerance takes a
// few thousand samples.
type Question struct {
	Name      string
	Statistic estimators.Statistic
	Exact     []float64
	Tolerance float64
}

// Questions ask about both tails of a law, and about its middle.
func (l Law) Questions() (questions []Question) {
	ask := func(name string, statistic estimators.Statistic, tolerance float64, exact ...float64) {
		questions = append(questions, Question{name, statistic, exact, tolerance})
	}
	for _, p := range []float64{0.01, 0.6, 0.99} {
		// This is a shift of 0.03 in the normal.
		tolerance := 0.03 * distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(p)) / l.Density(p)
		ask(fmt.Sprint("quantile ", p), estimators.Quantile(p), tolerance, l.Quantile(p))
	}
	indicator := estimators.FailureProbability(l.Quantile(0.03), estimators.MethodIndicator)
	ask("exceeding, indicator", indicator, 0.002, 0.97)
	ask("exceeding, spline", estimators.FailureProbability(l.Quantile(0.97), estimators.MethodSpline), 0.002, 0.03)
	grid := estimators.Grid{Low: l.Quantile(0.1), High: l.Quantile(0.7), Points: 2}
	ask("cdf", estimators.CDF(grid, estimators.MethodSpline), 0.005, 0.1, 0.7)
	ask("pdf", estimators.PDF(grid, estimators.MethodSpline), 0.1*max(l.Density(0.1), l.Density(0.7)),
		l.Density(0.1), l.Density(0.7))
	// The mean of an upper tail of many decades rests on samples that no run will meet.
	if cvar := l.CVaR(0.9); cvar < l.Quantile(0.97) {
		ask("cvar 0.9", estimators.CVaR(0.9), 0.005/l.Density(0.9), cvar)
	}
	return questions
}
