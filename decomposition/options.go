package decomposition

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mlmc/mlmc/estimators"
)

// MaxSamples is the most samples that one term can have.
const MaxSamples = 1 << 53

// Goal is a statistic of one output, and the accuracy wanted of it.
type Goal struct {
	Statistic estimators.Statistic
	// Output indexes the model's outputs.
	Output int
	// Tolerance is absolute and RelativeTolerance a fraction of the value.
	// With both, the looser holds; with neither, the goal is just reported.
	Tolerance, RelativeTolerance float64
}

// HasTolerance tells whether the goal asks for an accuracy.
func (g Goal) HasTolerance() bool { return g.Tolerance > 0 || g.RelativeTolerance > 0 }

// Allowed is the error that the goal allows an estimate of the given value.
func (g Goal) Allowed(value float64) float64 {
	if math.IsNaN(value) {
		return g.Tolerance
	}
	return max(g.Tolerance, g.RelativeTolerance*math.Abs(value))
}

// Estimator is the set of terms that makes up an estimate.
type Estimator int

const (
	// Multilevel is the telescoping sum of the levels.
	Multilevel Estimator = iota
	// SingleLevel samples one level, chosen by its bias, by plain Monte Carlo.
	SingleLevel
	// MultiIndex refines the directions of a Grid apart.
	MultiIndex
	// MultiFidelity takes the last level as the truth, and the others, in no
	// particular order, as cheaper models that correlate with it.
	MultiFidelity
)

// EstimatorNames are as a study spells them, in the order of the constants.
var EstimatorNames = []string{"multilevel", "single-level", "multi-index", "multi-fidelity"}

// IndexSet is the rule by which a multi-index estimator grows.
type IndexSet int

const (
	// Adaptive adds the indices that remove the most bias for their cost.
	Adaptive IndexSet = iota
	// TotalDegree weighs the directions by their fitted rates.
	TotalDegree
	// FullTensor keeps a box, and widens it where the most bias is left.
	FullTensor
)

// Options select and tune the planner. The zero value, with a Confidence, is
// continuation multilevel Monte Carlo.
type Options struct {
	Estimator Estimator
	// Grid and IndexSet are those of MultiIndex.
	Grid     Grid
	IndexSet IndexSet
	// BestLinear makes MultiFidelity the best linear unbiased estimator (Schaden and
	// Ullmann 2020), where the default is control variates.
	BestLinear bool
	Strata     Strata
	// Screening makes one pilot and one plan.
	Screening bool
	// Samples fixes N_l, coarsest first. With SingleLevel it has one entry,
	// for the finest level. With MultiIndex an entry serves the indices of one degree,
	// and with MultiFidelity it is all the solves of one model.
	Samples []int64
	// Pilot is the first N_l, coarsest first. A single entry serves every
	// level of the pilot. The default is scaled to the model's cost.
	Pilot []int64
	// Budget caps the work, in the model's units, or else CoreTime the time spent
	// in solvers, summed over all cores. Zero is no cap.
	Budget   float64
	CoreTime time.Duration
	// Confidence is that of the intervals, in (0, 1).
	Confidence float64
	// Chebyshev takes intervals from Chebyshev's inequality instead of the
	// normal distribution.
	Chebyshev bool
	// TolerancesAtConfidence applies tolerances to the half-width of the
	// interval, bias + z * standard error, instead of the RMSE.
	TolerancesAtConfidence bool
	// FinestIsExact declares the model's finest level to be the truth.
	FinestIsExact bool
}

// NewLayout returns the accumulators that the estimator needs for any statistic.
func (o Options) NewLayout(outputs int) *estimators.Layout {
	combination := estimators.Differences
	switch {
	case o.Estimator == MultiIndex && o.Strata.Len() > 1:
		combination = estimators.MixedDivided
	case o.Estimator == MultiIndex:
		combination = estimators.Mixed
	case o.Estimator == MultiFidelity:
		combination = estimators.Groups
	case o.Strata.Len() > 1:
		combination = estimators.Divided
	}
	return estimators.NewLayout(outputs, combination)
}

// Refuses says why the estimator or its sampling cannot give a statistic, or is nil.
func (o Options) Refuses(d estimators.Description) error {
	switch {
	case (o.Estimator == MultiIndex || o.Estimator == MultiFidelity) && !d.Polynomial:
		return fmt.Errorf("%s estimates only the mean, central moments and their functions, not %s, whose sums hold at most two solves of a sample; "+
			"it needs estimator = \"multilevel\"", EstimatorNames[o.Estimator], d)
	case o.Strata.Len() > 1 && !d.Linear:
		return fmt.Errorf("strata and quasi-random points would bias %s, whose estimator assumes independent samples of one distribution; "+
			"it needs sampling = \"random\"", d)
	}
	return nil
}

// StudyLevels is the number of levels that a study lists, for a model with so many. A
// grid of directions multiplies them.
func (o Options) StudyLevels(levels int) int {
	if o.Grid == nil {
		return levels
	}
	return slices.MaxFunc(o.Grid, func(a, b Direction) int { return a.Sizes - b.Sizes }).Sizes
}
