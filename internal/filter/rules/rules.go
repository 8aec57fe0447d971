// Package rules holds what a filter asks of its study, whether a file or a Go program gives it.
package rules

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/filter/space"
	"github.com/mlmc/mlmc/internal/filter/symmetric"
	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/solvers"
)

// The limits of docs/reference/limits.md.
const (
	MaxSensors   = 1000
	MaxEnsembles = 1024
	MaxTimes     = 100_000
)

const (
	// maxLevels is what the stream of a filter has bits for.
	maxLevels = 1 << 8
	// shortestInterval, as a fraction of the latest time, leaves an interval four digits.
	shortestInterval = 1e-12
)

// Check refuses a filter that cannot be run, with an invalid.Error.
func Check(p *dynamics.Problem, model solvers.Model, goals []decomposition.Goal, o decomposition.Options) error {
	if p == nil || len(p.Sensors) == 0 {
		return invalid.Key("observation").Errorf("nothing is observed; " +
			"add an [[observation]] with an output and its noise")
	}
	if err := checkModel(model); err != nil {
		return err
	}
	return cmp.Or(checkRun(p, model, goals, o), checkSensors(p.Sensors, len(model.Outputs)), checkTimes(p),
		checkCorrelation(p), checkLocalisation(p))
}

func checkModel(model solvers.Model) error {
	switch {
	case model.NewSolver == nil || len(model.Outputs) == 0:
		return invalid.Key("model").Errorf("it lacks a solver or outputs; give it both")
	case len(model.Series) > 0:
		return invalid.Key("model").Errorf("a filter takes no time series; " +
			"give it a model whose outputs follow from the state")
	case len(model.Inputs) > 0:
		return invalid.Key("input[0]").Errorf("a filter has no inputs; draw the value where a particle starts " +
			"and keep it in its state, so that the observations correct it too")
	case model.SkipFailures:
		return invalid.Key("model.on_failure").Errorf("a filter cannot do without a particle; " +
			"remove this key, or set retries")
	case len(model.Levels) == 0 || len(model.Levels) > maxLevels:
		return invalid.Key("level").Errorf("a filter cannot have %d levels; give 1 to %d", len(model.Levels), maxLevels)
	case model.Levels[0].Cost == 0:
		return invalid.Key("level[0]").Errorf("cost is missing; a filter shares out and sizes its levels by it, " +
			"so give each the work of advancing one particle")
	}
	return nil
}

func checkRun(p *dynamics.Problem, model solvers.Model, goals []decomposition.Goal, o decomposition.Options) error {
	const onlyOne = "can only be %q in a filter; remove it"
	hasTolerance := slices.ContainsFunc(goals, decomposition.Goal.HasTolerance)
	switch {
	case o.Estimator != decomposition.Multilevel && o.Estimator != decomposition.SingleLevel:
		return invalid.Key("run.estimator").Errorf(`a filter is "multilevel" or "single-level"; choose one`)
	case o.Budget != 0 || o.CoreTime != 0:
		return invalid.Key("run.budget").Errorf("a filter's work grows with its observations; " +
			"set budget_per_time under [filter] instead")
	case o.Strata.Len() != 1 || o.Sampling != "" && o.Sampling != "random":
		return invalid.Key("run.sampling").Errorf(onlyOne, "random")
	case o.Screening:
		return invalid.Key("run.algorithm").Errorf(onlyOne, "continuation")
	case o.Convergence.Sizes != nil:
		return invalid.Key("run.convergence").Errorf("has no meaning in a filter; remove it")
	case o.Extrapolate:
		return invalid.Key("run.extrapolate").Errorf("has no meaning in a filter; remove it")
	case o.Chebyshev:
		return invalid.Key("run.interval").Errorf(onlyOne, "normal")
	case o.TolerancesAtConfidence:
		return invalid.Key("run.error_measure").Errorf(onlyOne, "rmse")
	case p.Ensembles < 1 || p.Ensembles > MaxEnsembles:
		return invalid.Key("filter.ensembles").Errorf("cannot be %d; give 1 to %d", p.Ensembles, MaxEnsembles)
	case !(p.Budget >= 0 && p.Budget <= math.MaxFloat64):
		return invalid.Key("filter.budget_per_time").Errorf("cannot be %v; give a finite number above 0, or 0",
			p.Budget)
	case o.Samples == nil && p.PilotTimes < 1:
		return invalid.Key("filter.pilot_times").Errorf("cannot be %d; give 1 or more", p.PilotTimes)
	case o.Samples == nil && p.Budget == 0 && !hasTolerance:
		return invalid.Key("observation").Errorf("nothing says how many particles to use; " +
			"give an [[estimate]] a tolerance, or set run.samples or filter.budget_per_time")
	}
	for g, goal := range goals {
		if goal.Statistic != nil && !slices.Contains([]string{"mean", "variance"}, goal.Statistic.Describe().Name) {
			return (invalid.Key("estimate").Entry(g) + ".statistic").Errorf(
				`a filter estimates the "mean" and the "variance"; choose one`)
		}
	}
	planner := decomposition.Planner{Goals: goals, Options: o, Outputs: model.Outputs}
	for _, level := range model.Levels {
		planner.Levels = append(planner.Levels, decomposition.Level{Cost: level.Cost})
	}
	if o.Samples == nil {
		// The observations end a filter, and it checks its own budget.
		planner.Options.Budget = math.MaxFloat64
	}
	if err := planner.Validate(); err != nil {
		return err
	}
	if hasTolerance && !o.FinestIsExact && (len(model.Levels) == 1 || len(o.Samples) == 1) {
		return invalid.Key("estimate").Errorf("one level shows no bias to hold against a tolerance; " +
			"add levels, or set finest_is_exact = true under [run]")
	}
	return nil
}

func checkSensors(sensors []dynamics.Sensor, outputs int) error {
	if len(sensors) > MaxSensors {
		return invalid.Key("observation").Errorf("a filter observes at most %d values at a time; observe fewer",
			MaxSensors)
	}
	for i, sensor := range sensors {
		key := invalid.Key("observation").Entry(i)
		switch {
		case sensor.Output < 0 || sensor.Output >= outputs:
			return key.Errorf("there is no output %d among the model's %d; count them from 0", sensor.Output, outputs)
		case !(sensor.Noise >= 1/dynamics.Largest && sensor.Noise <= dynamics.Largest):
			return (key + ".noise").Errorf("must be from %g to %g; choose other units", 1/dynamics.Largest,
				dynamics.Largest)
		}
	}
	return nil
}

// Dependent is the first of m sensors whose error a correlation leaves no variance of its own, or -1.
func Dependent(correlation []float64, m int) int {
	_, row := symmetric.Factor(correlation, m)
	return row
}

func checkCorrelation(p *dynamics.Problem) error {
	m, c := len(p.Sensors), p.Correlation
	valid := len(c) == m*m && slices.Equal(c, symmetric.Transpose(c, m)) && Dependent(c, m) < 0
	for i := 0; i < m && valid; i++ {
		valid = c[i*m+i] == 1
	}
	if c != nil && !valid {
		return invalid.Key("filter.noise_correlation").Errorf("is no correlation of %d sensors; "+
			"make it symmetric and positive definite, with 1 on its diagonal", m)
	}
	return nil
}

func checkLocalisation(p *dynamics.Problem) error {
	const radiusKey, periodKey invalid.Key = "filter.localisation_radius", "filter.period"
	for _, period := range p.Period {
		if !(period >= 0 && period <= math.MaxFloat64) {
			return periodKey.Errorf("cannot be %v; give the length of an axis that closes on itself, or else 0", period)
		}
	}
	axes := len(p.Radius)
	misplaced := func(point []float64) bool { return len(point) != axes || dynamics.NotFinite(point) >= 0 }
	switch {
	case p.Radius == nil:
		return nil
	case axes < 1 || axes > space.MaxAxes || p.Period != nil && len(p.Period) != axes ||
		len(p.Positions) != len(p.Sensors) || slices.ContainsFunc(p.Positions, misplaced):
		return radiusKey.Errorf("it, the periods and each sensor's position differ in their axes; "+
			"give each the same 1 to %d finite numbers", space.MaxAxes)
	}
	for axis, radius := range p.Radius {
		if !(radius > 0) {
			return radiusKey.Errorf("cannot be %v; give a distance above 0", radius)
		}
		// A taper that meets itself around a ring is no correlation, and would make covariances indefinite.
		if p.Period != nil && p.Period[axis] > 0 && radius > p.Period[axis]/2 {
			return radiusKey.Errorf("%v is more than half the period of %v; narrow it, or remove it", radius,
				p.Period[axis])
		}
	}
	return nil
}

func checkTimes(p *dynamics.Problem) error {
	switch twin := p.Twin; {
	case !(math.Abs(p.Start) <= math.MaxFloat64):
		return invalid.Key("filter.start").Errorf("must be finite, not %v; give an ordinary number", p.Start)
	case twin == nil && p.Load == nil:
		return invalid.Key("observation").Errorf(`there are no observations; set file = "observations.csv" ` +
			"under [filter], or have a [twin] experiment draw them")
	case twin == nil:
		return nil
	case twin.Times < 1 || twin.Times > MaxTimes:
		return invalid.Key("twin.times").Errorf("cannot be %d; give 1 to %d", twin.Times, MaxTimes)
	}
	end := math.Abs(p.Start) + float64(p.Twin.Times)*math.Abs(p.Twin.Interval)
	if !(p.Twin.Interval > shortestInterval*end) {
		return invalid.Key("twin.interval").Errorf("%v is lost beside times as large as %g; "+
			"give one above 0, and count time from a nearer start", p.Twin.Interval, end)
	}
	return nil
}
