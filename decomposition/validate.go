package decomposition

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/invalid"
)

const (
	// mostDividedLevels is what a term's stream has bits for beside its stratum.
	mostDividedLevels = 1 << 6
	// mostSizes is what an entry of an Index can count.
	mostSizes = math.MaxUint8 + 1
)

// The keys that several rules refuse.
const (
	keyEstimator  invalid.Key = "run.estimator"
	keyDirections invalid.Key = "run.directions"
	keySampling   invalid.Key = "run.sampling"
	keyStrata     invalid.Key = "run.strata"
	keySamples    invalid.Key = "run.samples"
	keyPilot      invalid.Key = "run.pilot"
	keyBudget     invalid.Key = "run.budget"
	keyEstimate   invalid.Key = "estimate"
	keyLevel      invalid.Key = "level"
)

// Validate refuses goals, options and levels that no plan can honour. Study files are held
// to the same rules, and an error starts with the setting's key in such a file. A setting
// that has no effect, such as an IndexSet without a Grid, is allowed.
func (p *Planner) Validate() error {
	// Each step relies on those before it.
	for _, step := range []func() error{
		p.validateLevels, p.validateEstimator, p.validateStrata, p.validateGoals, p.validatePairings,
		p.validateSamples, p.validateStop, p.validateBudget,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// ValidateInputs refuses strata and goals that refer to an input beyond a model's count of
// them. The planner must have passed Validate.
func (p *Planner) ValidateInputs(count int) error {
	for _, input := range p.Options.Strata.Inputs {
		if input >= count {
			return keyStrata.Errorf("there is no input %d among the model's %d; count them from 0", input, count)
		}
	}
	for g, goal := range p.Goals {
		for _, column := range goal.columns() {
			if column.Input && column.Index >= count {
				return keyEstimate.Entry(g).Errorf("there is no input %d among the model's %d; count them from 0",
					column.Index, count)
			}
		}
	}
	return nil
}

// isAmount tells that a number is finite and not negative.
func isAmount(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

func (p *Planner) validateLevels() error {
	if len(p.Levels) == 0 {
		return keyLevel.Errorf("the model has none; give it at least one")
	}
	for l, level := range p.Levels {
		switch key := keyLevel.Entry(l) + ".cost"; {
		case !isAmount(level.Cost) || !isAmount(level.PairCost):
			return key.Errorf("cannot be %v for a solve and %v for a pair; give finite numbers above 0, or none",
				level.Cost, level.PairCost)
		case (level.Cost > 0) != p.declaresCosts():
			return key.Errorf("is %v, and that of level 0 is %v; give a cost for every level or for none",
				level.Cost, p.Levels[0].Cost)
		}
	}
	return nil
}

func (p *Planner) validateEstimator() error {
	switch o := p.Options; {
	case !(o.Confidence > 0 && o.Confidence < 1):
		return invalid.Key("run.confidence").Errorf("must be above 0 and below 1, not %v; give one such as 0.95",
			o.Confidence)
	case o.Estimator < 0 || int(o.Estimator) >= len(EstimatorNames):
		return keyEstimator.Errorf("there is no estimator %d; use one of the constants", o.Estimator)
	case o.Estimator == MultiIndex:
		return p.validateGrid()
	case o.Grid != nil:
		return keyDirections.Errorf("%s has no grid of directions; remove it, or choose multi-index",
			EstimatorNames[o.Estimator])
	case o.Estimator == MultiFidelity && (len(p.Levels) < 2 || len(p.Levels) > estimators.MaxModels):
		return keyEstimator.Errorf("multi-fidelity takes 2 to %d levels, the last as the truth, and there are %d; "+
			"list them as [[level]]s, or set max_level", estimators.MaxModels, len(p.Levels))
	}
	return nil
}

func (p *Planner) validateGrid() error {
	grid, combinations := p.Options.Grid, 1.0
	if set := p.Options.IndexSet; set < Adaptive || set > FullTensor {
		return invalid.Key("run.index_set").Errorf("there is no index set %d; use one of the constants", set)
	}
	if len(grid) == 0 || len(grid) > MaxDirections {
		return keyDirections.Errorf("multi-index takes a grid of 1 to %d directions, and there are %d; list them",
			MaxDirections, len(grid))
	}
	for _, d := range grid {
		if d.Sizes < 1 || d.Sizes > mostSizes {
			return keyDirections.Errorf("%q cannot have %d sizes; give it 1 to %d", d.Name, d.Sizes, mostSizes)
		}
		combinations *= float64(d.Sizes)
	}
	if combinations != float64(len(p.Levels)) || combinations > MaxGridLevels {
		return keyDirections.Errorf("the sizes have %.0f combinations, and the model has %d levels; "+
			"give it a level for each, and at most %d", combinations, len(p.Levels), MaxGridLevels)
	}
	return nil
}

func (p *Planner) validateStrata() error {
	s, total := p.Options.Strata, 1.0
	if len(s.Inputs) != len(s.Counts) {
		return keyStrata.Errorf("there are %d inputs and %d counts; give a count for each", len(s.Inputs), len(s.Counts))
	}
	for i, count := range s.Counts {
		if s.Inputs[i] < 0 || count < 1 {
			return keyStrata.Errorf("input %d cannot have %d strata; count inputs from 0, and give each 2 or more",
				s.Inputs[i], count)
		}
		total *= float64(count)
	}
	switch {
	case total > MaxStrata:
		return keyStrata.Errorf("%.4g strata are more than the limit of %d; divide only the inputs that matter most, "+
			"as in strata = { name = 8 }", total, MaxStrata)
	case s.Randomisations != 0 && s.Randomisations < invalid.FewestRandomisations, s.Randomisations > MaxStrata:
		return invalid.Key("run.randomisations").Errorf("cannot be %d; give a whole number from %d to %d",
			s.Randomisations, invalid.FewestRandomisations, MaxStrata)
	case s.Randomisations > 0 && len(s.Inputs) > 0:
		return keySampling.Errorf("quasi-random points are not divided into strata; choose one of the two")
	case s.Len() > 1 && p.Options.Estimator == MultiFidelity:
		return keySampling.Errorf("the weights of multi-fidelity rest on the covariance of independent samples; " +
			`set sampling = "random", or choose another estimator`)
	case s.Len() > 1 && p.Options.Grid == nil && len(p.Levels) > mostDividedLevels:
		return keySampling.Errorf("strata and quasi-random points take at most %d levels, and there are %d; drop some",
			mostDividedLevels, len(p.Levels))
	}
	return nil
}

// validatePairings blames the estimator where it refuses a statistic with any sampling.
func (p *Planner) validatePairings() error {
	for _, goal := range p.Goals {
		d := goal.Statistic.Describe()
		if err := (Options{Estimator: p.Options.Estimator}).Refuses(d); err != nil {
			return keyEstimator.Errorf("%w, in a study of its own", err)
		}
		if err := p.Options.Refuses(d); err != nil {
			return keySampling.Errorf("%w, in a study of its own", err)
		}
	}
	return nil
}

func (p *Planner) validateStop() error {
	switch o := p.Options; {
	case !isAmount(o.Budget):
		return keyBudget.Errorf("cannot be %v; give a finite number above 0, or 0 for none", o.Budget)
	case o.CoreTime < 0:
		return keyBudget.Errorf("cannot be %v; give a time above 0, or 0 for none", o.CoreTime)
	case o.Budget > 0 && o.CoreTime > 0:
		return keyBudget.Errorf("is given both as work and as core time, and a plan keeps to one; remove the other")
	case o.CoreTime > 0 && o.Samples != nil:
		return keyBudget.Errorf("fixed samples cannot keep to a core time; remove one")
	case !p.hasTolerance() && o.Samples == nil && math.IsInf(p.budget(), 1):
		return keyEstimate.Errorf("nothing says when to stop; " +
			"give an [[estimate]] a tolerance or relative_tolerance, or set samples or budget under [run]")
	}
	return nil
}

func (p *Planner) validateSamples() error {
	o, s := p.Options, p.newSurvey(nil)
	switch {
	case o.Estimator == MultiFidelity && len(o.Pilot) > 1:
		return keyPilot.Errorf("the pilot of multi-fidelity solves all the levels on the same samples; give one number")
	case o.Samples == nil:
		return p.validateCounts(keyPilot, o.Pilot)
	case len(o.Samples) == 0:
		return keySamples.Errorf("is empty; give a number for each level, coarsest first")
	}
	if err := cmp.Or(p.validateCounts(keySamples, o.Samples), p.validateCounts(keyPilot, o.Pilot)); err != nil {
		return err
	}
	if o.Estimator == MultiFidelity {
		// These are the nested samples of eq. 47 of Ayoul-Guilmard et al. (2020).
		if len(o.Samples) != len(p.Levels) {
			return keySamples.Errorf("multi-fidelity needs the solves of each of the %d levels; give a list of that length",
				len(p.Levels))
		}
		if high := o.Samples[len(o.Samples)-1]; slices.Min(o.Samples) < high {
			return keySamples.Errorf("every level is solved wherever the last is; "+
				"give each at least its %d, or remove the level", high)
		}
	}
	for _, r := range s.method.fixed() {
		if least := p.minSamples(r.Term); float64(r.Samples) < least {
			return keySamples.Errorf("%d is too few to estimate an error; give each level at least %g", r.Samples, least)
		}
	}
	return nil
}

// validateCounts checks numbers of samples by level, or by the degree of an index.
func (p *Planner) validateCounts(key invalid.Key, counts []int64) error {
	last, name := p.finestLevel(), "the finest level"
	if grid := p.Options.Grid; grid != nil && p.Options.IndexSet != FullTensor {
		last, name = grid.Index(grid.Len()-1).degree(), "the highest degree of an index"
	}
	if len(counts) > last+1 {
		return key.Errorf("has %d entries, but %s is %d; give at most %d, or add levels", len(counts), name, last, last+1)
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

func (p *Planner) validateBudget() error {
	if p.Options.Budget == 0 {
		return nil
	}
	if !p.declaresCosts() {
		return keyBudget.Errorf("a budget in work units needs a cost on every level; " +
			`give the costs, or a budget of core time such as "10h"`)
	}
	s := p.newSurvey(nil)
	if fixed := s.costOf(s.work, s.method.fixed()); fixed > p.Options.Budget {
		return keyBudget.Errorf("the fixed samples cost %g, which is more than %g; remove one", fixed, p.Options.Budget)
	}
	first := s.method.tier(0)[0]
	least := p.minSamples(first) * s.work.of(first)
	if p.singleLevel() {
		least /= pilotShare
	}
	if p.Options.Budget < least {
		return keyBudget.Errorf("a budget of %g cannot pay for the fewest samples that give an error; "+
			"raise it to at least %g", p.Options.Budget, least)
	}
	return nil
}
