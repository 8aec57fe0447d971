package decomposition

import (
	"fmt"
	"slices"
	"time"

	"github.com/mlmc/mlmc/estimators"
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
	// Sampling is one of SamplingNames, and Strata holds its settings. It may be empty where those imply it.
	Sampling string
	Strata   Strata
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
	// Convergence gives the sizes of the levels, and perhaps the order of their error.
	Convergence Convergence
	// Extrapolate removes the predicted bias from the estimates, whose bias is then what is left of it.
	Extrapolate bool
	// ControlVariates says whether polynomials of the inputs lower the variance. Controls gives the default.
	ControlVariates *bool
}

// Refuses says why the estimator or its sampler cannot give a statistic, or is nil. Of package estimators it
// refuses only fields, and else a program's own that does not declare itself Linear or Polynomial.
func (o Options) Refuses(d estimators.Description) error {
	switch o.NewLayout(1).Combination {
	case estimators.Mixed, estimators.MixedDivided, estimators.Groups:
		if !d.Polynomial && d.Norm != "" {
			return fmt.Errorf(`%s has no statistics at every point; it needs estimator = "auto" or "multilevel"`,
				EstimatorNames[o.Estimator])
		}
		if !d.Polynomial {
			return fmt.Errorf("a sample of %s has more than the two solves that %s reads; "+
				`it needs estimator = "multilevel"`, EstimatorNames[o.Estimator], d)
		}
	}
	if o.Strata.Len() > 1 && !d.Linear {
		return fmt.Errorf("strata and quasi-random points would bias %s, whose estimator assumes independent "+
			`samples of one distribution; it needs sampling = "random"`, d)
	}
	return nil
}

// Controls reports whether a study has control variates, given the Batch of its coarsest level. They need independent
// samples of one or two solves. By default fixed samples have none, and nor has a model whose solves take less time
// than a fit does.
func (o Options) Controls(batch int) bool {
	if o.NewLayout(1).Combination != estimators.Differences {
		return false
	}
	if o.ControlVariates != nil {
		return *o.ControlVariates
	}
	return o.Samples == nil && batch <= 1
}

// StudyLevels is the number of levels that a study lists, for a model with so many. A
// grid of directions multiplies them.
func (o Options) StudyLevels(levels int) int {
	if len(o.Grid) == 0 {
		return levels
	}
	return slices.MaxFunc(o.Grid, func(a, b Direction) int { return a.Sizes - b.Sizes }).Sizes
}
