// Package search describes a robust optimisation: its variables, its constraints and its trials. Study files
// and archives use these types too.
package search

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Problem is what a study asks to be optimised. Its objectives and its Limits are the
// study's first goals, in that order.
type Problem struct {
	Variables []Variable
	// Maximize has an entry for each objective.
	Maximize []bool
	// Limits bound statistics, and Rules bound expressions of the design.
	Limits []Bounds
	Rules  []Rule
	// Population is the number of designs in a generation.
	Population int
	// Generations is 0 where the search goes on until it converges.
	Generations int
	// Step is the first spread of the designs, and Resolution the one at which a search
	// ends, as fractions of their ranges.
	Step, Resolution float64
	// DeterministicLevel, unless negative, asks for the optimum without uncertainty too.
	DeterministicLevel int
	// Method is Surrogate or Evolution. If it is empty, a search that is continued keeps its own, and a new one
	// takes a surrogate if that suits it.
	Method string
}

// The methods of a search.
const (
	Surrogate = "surrogate"
	Evolution = "evolution"
)

// A surrogate needs about half the square of its variables in designs, and a fit takes the cube of its designs.
const (
	MostModelledVariables  = 16
	MostModelledPopulation = 100
)

// SuitsSurrogate reports whether a problem is within those limits.
func SuitsSurrogate(p *Problem) bool {
	return len(p.Variables) <= MostModelledVariables && p.Population <= MostModelledPopulation
}

// Bounds is a closed interval, whose ends may be infinite.
type Bounds struct{ Min, Max float64 }

// Excess is how far a value lies outside, and negative inside.
func (b Bounds) Excess(value float64) float64 { return max(b.Min-value, value-b.Max) }

// Variable is one number of a design.
type Variable struct {
	Name string
	Bounds
	Start float64
	// Input indexes the model's inputs.
	Input int
}

// Rule is a constraint that needs no solve. No design that breaks one is ever solved.
type Rule struct {
	Expression
	Bounds
}

// Goals is the number of statistics that each design needs.
func (p *Problem) Goals() int { return len(p.Maximize) + len(p.Limits) }

// Start is the design that the study gives.
func (p *Problem) Start() []float64 {
	design := make([]float64, len(p.Variables))
	for i, v := range p.Variables {
		design[i] = v.Start
	}
	return design
}

// Allows reports whether a design keeps the rules.
func (p *Problem) Allows(design []float64) bool { return RuleExcess(p, design) <= 0 }

// RuleExcess is the most by which a design breaks a rule, and negative where it keeps all.
func RuleExcess(p *Problem, design []float64) float64 {
	excess := math.Inf(-1)
	for _, rule := range p.Rules {
		excess = max(excess, rule.Excess(rule.At(design)))
	}
	return excess
}

// Trial is a point with what became of it. Its values are NaN where its solves failed.
type Trial struct {
	Point, Design []float64
	// Values and Errors follow the goals.
	Values, Errors []float64
}

// Failed reports whether the trial lacks a value.
func (t Trial) Failed() bool { return slices.ContainsFunc(t.Values, math.IsNaN) }

// Excess is how far a statistic lies outside its limit. The limit is narrowed by one error, at most a quarter
// of its width, so that fresh samples keep it too.
func Excess(p *Problem, t Trial, limit int) float64 {
	goal, bounds := len(p.Maximize)+limit, p.Limits[limit]
	margin := min(t.Errors[goal], (bounds.Max-bounds.Min)/4)
	if math.IsNaN(margin) {
		margin = 0
	}
	return bounds.Excess(t.Values[goal]) + margin
}

// Violation is 0 for a feasible trial, and infinite for one that failed.
func Violation(p *Problem, t Trial) (total float64) {
	if t.Failed() {
		return math.Inf(1)
	}
	for k := range p.Limits {
		// In units of the value, since limits differ in theirs.
		if excess := Excess(p, t, k); excess > 0 {
			total += excess / (math.Abs(t.Values[len(p.Maximize)+k]) + excess)
		}
	}
	return total
}

// Feasible reports whether a trial keeps its limits.
func (p *Problem) Feasible(t Trial) bool { return Violation(p, t) == 0 }

// Spread is the interquartile range of some figure of the trials that did not fail, as the
// standard deviation of a normal distribution.
func Spread(trials []Trial, figure func(Trial) float64) float64 {
	var values []float64
	for _, t := range trials {
		if !t.Failed() {
			values = append(values, figure(t))
		}
	}
	slices.Sort(values)
	if len(values) < 2 {
		return math.Inf(1)
	}
	width := stat.Quantile(0.75, stat.Empirical, values, nil) - stat.Quantile(0.25, stat.Empirical, values, nil)
	const normalWidth = 1.349 // the interquartile range of the standard normal distribution
	return cmp.Or(width, (values[len(values)-1]-values[0])/2) / normalWidth
}

// Width is the largest spread of a variable in some trials, as a fraction of its range.
func (p *Problem) Width(trials []Trial) (width float64) {
	for i, v := range p.Variables {
		width = max(width, Spread(trials, func(t Trial) float64 { return t.Design[i] })/(v.Max-v.Min))
	}
	return width
}
