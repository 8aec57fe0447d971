// Package forecast holds what a planner has learnt of the levels as plain data, from which the work of other
// tolerances and other levels can be predicted.
package forecast

// A prediction follows these rules of the planner.
const (
	// Aim is the fraction of a tolerance that a plan aims at. It spares a tail of tiny iterations.
	Aim = 0.97
	// Sampling keeps at least LeastSampling of a tolerance, however close to it the bias of the finest level comes.
	LeastSampling = 0.3
	// CostlyPilot is the samples of the first term in the pilot of a costly model.
	CostlyPilot = 32
	// FirstDifference is the fewest samples of the first difference, which has no level below to learn from.
	FirstDifference = 4
)

// Model is a telescoping sum, continued to the finest level that the study lists.
type Model struct {
	Terms []Term `json:"terms"`
	// Goals are the few that decide the work and the finest level.
	Goals []Goal `json:"goals"`
}

// Term is the difference of a level and that of the term before, or for the first term one solve.
type Term struct {
	Level   int   `json:"level"`
	Samples int64 `json:"samples"`
	// Cost is the work of one sample, and SolveCost that of its fine solve alone.
	Cost      float64 `json:"cost"`
	SolveCost float64 `json:"solve_cost"`
}

// Goal describes an estimate in units of its tolerance, or of its present error where the study has no tolerances.
type Goal struct {
	// Estimate is its position in the result.
	Estimate int `json:"estimate"`
	// Variances are those of one sample of each term, and Biases those of stopping there. An unknown bias is 0.
	Variances []float64 `json:"variances"`
	Biases    []float64 `json:"biases"`
	// SamplerGain is how many times less variance strata or quasi-random points leave than random ones, or 0.
	SamplerGain float64 `json:"sampler_gain,omitempty"`
	// A bias b and a standard error s make an error of sqrt(b² + s² + 2 Correlation b s).
	Correlation float64 `json:"correlation,omitempty"`
}
