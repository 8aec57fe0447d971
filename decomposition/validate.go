package decomposition

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/importance"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/invalid"
)

const keyEstimate, keyLevel invalid.Key = "estimate", "level"

// Validate refuses goals, options and levels that no plan can honour. Study files are held
// to the same rules, and an error starts with the setting's key in such a file. A setting
// that has no effect, such as an IndexSet without a Grid, is allowed.
func (p *Planner) Validate() error {
	// Each step relies on those before it.
	for _, step := range []func() error{
		p.validateLevels, p.validateMethods, p.validateGoals, p.validatePairings, p.validateImportance,
		p.validateConvergence, p.validateSamples, p.validateStop,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return p.observe(nil).Planner.Check()
}

// ValidateInputs refuses strata and goals that refer to an input beyond a model's count of
// them. The planner must have passed Validate.
func (p *Planner) ValidateInputs(count int) error {
	if p.Options.Sampler() == importanceName && (count < 1 || count > importance.MaxInputs) {
		return method.KeySampling.Errorf("importance sampling moves from 1 to %d uncertain inputs, and there are %d; "+
			"a solver's own random numbers do not count, and a field needs a Karhunen-Loève series of fewer terms",
			importance.MaxInputs, count)
	}
	for _, input := range p.Options.Strata.Inputs {
		if input >= count {
			return method.KeyStrata.Errorf("there is no input %d among the model's %d; count them from 0", input, count)
		}
	}
	for g, goal := range p.Goals {
		for _, column := range columnsOf(goal) {
			if column.Input && column.Index >= count {
				return keyEstimate.Entry(g).Errorf("there is no input %d among the model's %d; count them from 0",
					column.Index, count)
			}
		}
	}
	return nil
}

// isAmount reports whether a number is finite and not negative.
func isAmount(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

func (p *Planner) validateLevels() error {
	if len(p.Levels) == 0 {
		return keyLevel.Errorf("the model has none; give it at least one")
	}
	for l, level := range p.Levels {
		key := keyLevel.Entry(l) + ".cost"
		switch {
		case !isAmount(level.Cost) || !isAmount(level.PairCost):
			return key.Errorf("cannot be %v for a solve and %v for a pair; give finite numbers above 0, or none",
				level.Cost, level.PairCost)
		case (level.Cost > 0) != (p.Levels[0].Cost > 0):
			return key.Errorf("is %v, and that of level 0 is %v; give a cost for every level or for none",
				level.Cost, p.Levels[0].Cost)
		}
	}
	return nil
}

func (p *Planner) validateMethods() error {
	const mostDividedLevels = 1 << 6 // what a term's stream has bits for beside its stratum
	o := p.Options
	hasCells := len(o.Strata.Inputs)+len(o.Strata.Counts) > 0
	switch {
	case !(o.Confidence > 0 && o.Confidence < 1):
		return invalid.Key("run.confidence").Errorf("must be above 0 and below 1, not %v; give one such as 0.95",
			o.Confidence)
	case o.Estimator < 0 || int(o.Estimator) >= len(estimatorKinds):
		return method.KeyEstimator.Errorf("there is no estimator %d; use one of the constants", o.Estimator)
	case !slices.Contains(SamplingNames, o.Sampler()):
		return method.KeySampling.Errorf("there is no sampling %q; choose one of %q", o.Sampling, SamplingNames)
	case o.Grid != nil && !o.Takes("directions"):
		return method.KeyDirections.Errorf("%s has no grid of directions; remove it, or choose multi-index",
			EstimatorNames[o.Estimator])
	case hasCells && !o.Takes("strata"):
		return method.KeySampling.Errorf("%s points are not divided into strata; choose one of the two", o.Sampler())
	case o.Strata.Randomisations != 0 && !o.Takes("randomisations"):
		return method.KeySampling.Errorf("%s points have no randomisations; choose one of the two", o.Sampler())
	}
	s := p.newState()
	if err := cmp.Or(s.Sampler.Check(), s.Estimator.Check()); err != nil {
		return err
	}
	if s.Sampler.Strata() > 1 && o.Grid == nil && len(p.Levels) > mostDividedLevels {
		return method.KeySampling.Errorf("strata and quasi-random points take at most %d levels, and there are %d; "+
			"drop some", mostDividedLevels, len(p.Levels))
	}
	return nil
}

// validatePairings blames the estimator where it refuses a statistic with any sampling.
func (p *Planner) validatePairings() error {
	for _, goal := range p.Goals {
		d := goal.Statistic.Describe()
		if err := (Options{Estimator: p.Options.Estimator}).Refuses(d); err != nil {
			return method.KeyEstimator.Errorf("%w, in a study of its own", err)
		}
		if err := p.Options.Refuses(d); err != nil {
			return method.KeySampling.Errorf("%w, in a study of its own", err)
		}
	}
	return nil
}

func (p *Planner) validateConvergence() error {
	const noMeaning = "has no meaning for the %s estimator; remove it, or choose multilevel"
	switch o := p.Options; {
	case o.Convergence.Sizes != nil && !o.Takes("convergence"):
		return method.KeyConvergence.Errorf(noMeaning, EstimatorNames[o.Estimator])
	case o.Extrapolate && !o.Takes("extrapolate"):
		return method.KeyExtrapolate.Errorf(noMeaning, EstimatorNames[o.Estimator])
	case o.Extrapolate && o.FinestIsExact:
		return method.KeyExtrapolate.Errorf("finest_is_exact leaves no bias to remove; set one of them to false")
	case o.Extrapolate && (len(p.Levels) == 1 || len(o.Samples) == 1):
		return method.KeyExtrapolate.Errorf("one level shows no bias to remove; use more levels, or remove it")
	}
	return p.Options.Convergence.Check(len(p.Levels))
}

func (p *Planner) validateStop() error {
	switch o := p.Options; {
	case !isAmount(o.Budget):
		return method.KeyBudget.Errorf("cannot be %v; give a finite number above 0, or 0 for none", o.Budget)
	case o.CoreTime < 0:
		return method.KeyBudget.Errorf("cannot be %v; give a time above 0, or 0 for none", o.CoreTime)
	case o.Budget > 0 && o.CoreTime > 0:
		return method.KeyBudget.Errorf("is given both as work and as core time, and a plan keeps to one; " +
			"remove the other")
	case o.CoreTime > 0 && o.Samples != nil:
		return method.KeyBudget.Errorf("fixed samples cannot keep to a core time; remove one")
	case !slices.ContainsFunc(p.Goals, Goal.HasTolerance) && o.Samples == nil && o.Budget == 0 && o.CoreTime == 0:
		return keyEstimate.Errorf("nothing says when to stop; " +
			"give an [[estimate]] a tolerance or relative_tolerance, or set samples or budget under [run]")
	}
	return nil
}

func (p *Planner) validateSamples() error {
	o, s := p.Options, p.newState()
	switch {
	case o.Samples == nil:
		return p.validateCounts(method.KeyPilot, o.Pilot)
	case len(o.Samples) == 0:
		return method.KeySamples.Errorf("is empty; give a number for each level, coarsest first")
	}
	err := cmp.Or(p.validateCounts(method.KeySamples, o.Samples), p.validateCounts(method.KeyPilot, o.Pilot))
	if err != nil {
		return err
	}
	for _, r := range s.Estimator.Fixed() {
		if least := s.Fewest(r.Term); float64(r.Samples) < least {
			return method.KeySamples.Errorf("%d is too few to estimate an error; give each level at least %g",
				r.Samples, least)
		}
	}
	return nil
}

// validateCounts checks numbers of samples by level, or by the degree of an index.
func (p *Planner) validateCounts(key invalid.Key, counts []int64) error {
	last, name := p.Options.StudyLevels(len(p.Levels))-1, "the finest level"
	if grid := p.Options.Grid; grid != nil && p.Options.IndexSet != FullTensor {
		last, name = term.Degree(grid.Index(grid.Len()-1)), "the highest degree of an index"
	}
	if len(counts) > last+1 {
		return key.Errorf("has %d entries, but %s is %d; give at most %d, or add levels",
			len(counts), name, last, last+1)
	}
	neediest := slices.MaxFunc(p.Goals, func(a, b Goal) int {
		return cmp.Compare(a.Statistic.Describe().MinSamples, b.Statistic.Describe().MinSamples)
	}).Statistic.Describe()
	for i, count := range counts {
		if count < 1 || count > MaxSamples {
			return key.Entry(i).Errorf("cannot be %d; give a whole number from 1 to %d", count, int64(MaxSamples))
		}
		if count < neediest.MinSamples {
			return key.Entry(i).Errorf("%d is too few to estimate the error of %s; give at least %d",
				count, neediest, neediest.MinSamples)
		}
	}
	return nil
}
