package optimize

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// mostGenerations ends a search that was given no number and does not converge.
	mostGenerations = 500
	// loosest is a tolerance that any pilot meets.
	loosest = 1e100
)

// method proposes the generations of a search.
type method interface {
	// ask returns the next generation, whose trials have no values yet.
	ask() record.Generation
	tell(record.Generation)
	converged() bool
	// Contenders marks the trials whose accuracy matters to the next step.
	Contenders([]search.Trial) []bool
	// Best returns the optimum, or the Pareto front.
	Best() []search.Trial
}

// descent is one search, with or without uncertainty.
type descent struct {
	method
	deterministic bool
	generations   int
	// samples are those of its latest generation that was not coarse.
	samples []int64
}

// plan returns the next generation of the first search that has not ended, or else the final evaluation.
func (o *optimizer) plan() evaluation {
	if o.DeterministicLevel >= 0 {
		if o.deterministic == nil {
			o.deterministic = o.newDescent(true)
		}
		if !o.ended(o.deterministic) {
			return o.nextGeneration(o.deterministic)
		}
	}
	if o.robust == nil {
		o.robust = o.newDescent(false)
	}
	if !o.ended(o.robust) {
		return o.nextGeneration(o.robust)
	}
	return o.finalEvaluation()
}

// newDescent replays the generations that the checkpoint holds.
func (o *optimizer) newDescent(deterministic bool) *descent {
	d := &descent{deterministic: deterministic}
	if o.state.Search.Method == search.Surrogate {
		d.method = o.newModelled(deterministic)
	} else {
		d.method = &evolving{Strategy: o.space.NewStrategy(), space: o.space, goals: o.job.Goals[:o.Goals()],
			deterministic: deterministic}
	}
	for _, g := range o.state.Search.Generations {
		if g.Deterministic == deterministic {
			o.tell(d, g)
		}
	}
	return d
}

func (o *optimizer) ended(d *descent) bool {
	return d.converged() || d.generations >= cmp.Or(o.Generations, mostGenerations)
}

func (o *optimizer) tell(d *descent, g record.Generation) {
	d.tell(g)
	d.generations++
	if !g.Coarse {
		d.samples = g.Samples
	}
	best := d.Best()
	summary := o.state.Result.Optimization
	step := record.Step{
		Deterministic: d.deterministic, Coarse: g.Coarse, Work: o.work() + g.Work,
		Spread: record.Number(o.Width(g.Trials)),
	}
	for k, maximize := range o.Maximize {
		values := make([]float64, len(best))
		for i, t := range best {
			values[i] = t.Values[k]
		}
		extreme, tolerance := slices.Min(values), record.Unknown()
		if maximize {
			extreme = slices.Max(values)
		}
		if 0 < g.Tolerances[k] && g.Tolerances[k] < loosest {
			tolerance = record.Number(g.Tolerances[k])
		}
		step.Best, step.Tolerances = append(step.Best, record.Number(extreme)), append(step.Tolerances, tolerance)
	}
	for _, t := range g.Trials {
		if t.Failed() {
			step.Failed++
		}
	}
	summary.History = append(summary.History, step)
}

// work is that of the generations told so far.
func (o *optimizer) work() float64 {
	if history := o.state.Result.Optimization.History; len(history) > 0 {
		return history[len(history)-1].Work
	}
	return 0
}

func orZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

// finalTolerance is the study's own, at the values of the best designs.
func finalTolerance(goals []decomposition.Goal, goal int, best []search.Trial) (tolerance float64) {
	for _, t := range best {
		tolerance = max(tolerance, goals[goal].Allowed(t.Values[goal]))
	}
	return tolerance
}

func (o *optimizer) nextGeneration(d *descent) evaluation {
	g := d.ask()
	g.Deterministic = d.deterministic
	next := order{Seed: o.job.Seed, Deterministic: d.deterministic, Coarse: g.Coarse}
	for _, t := range g.Trials {
		next.Designs = append(next.Designs, t.Design)
	}
	job := next.job(o.job, o.Problem)
	job.Goals = slices.Clone(job.Goals[:o.Goals()])
	for k, tolerance := range g.Tolerances {
		job.Goals[k].Tolerance, job.Goals[k].RelativeTolerance = tolerance, 0
	}
	// Starting from the last generation's samples spares iterations, and keeps values comparable.
	toTolerance := job.Options.Samples == nil && job.Options.Budget == 0 && job.Options.CoreTime == 0
	if job.Options.Estimator == decomposition.Multilevel && toTolerance && !g.Coarse && len(d.samples) > 1 {
		job.Options.Pilot = d.samples[:min(len(d.samples), len(job.Model.Levels))]
	}
	setValues := func(each func(candidate, goal int) (value, bias, standardError float64)) []search.Trial {
		for c := range g.Trials {
			t := &g.Trials[c]
			t.Values, t.Errors = make([]float64, o.Goals()), make([]float64, o.Goals())
			for k := range t.Values {
				value, bias, standardError := each(c, k)
				t.Values[k] = record.Number(value).Float()
				if !d.deterministic {
					t.Errors[k] = math.Hypot(orZero(bias), orZero(standardError))
				}
			}
		}
		return g.Trials
	}
	job.Contenders = func(estimates [][]decomposition.Estimate) []bool {
		return d.Contenders(setValues(func(c, k int) (float64, float64, float64) {
			return estimates[c][k].Value, estimates[c][k].Bias, estimates[c][k].StandardError
		}))
	}
	return evaluation{next, job, d.phase(), func(state *record.State) error {
		setValues(func(c, k int) (float64, float64, float64) {
			e := state.Result.Estimates[c*o.Goals()+k]
			return e.Value.Float(), e.Bias.Float(), e.StandardError.Float()
		})
		if !slices.ContainsFunc(g.Trials, func(t search.Trial) bool { return !t.Failed() }) {
			return fmt.Errorf("no design of generation %d has a value; mend the solver or narrow the bounds, "+
				"and run again%s", d.generations+1, firstFailure(state))
		}
		g.Size, g.Work, g.Samples = len(g.Trials), state.Result.Work.Float(), fewestSamples(state, g.Trials)
		o.state.Search.Generations = append(o.state.Search.Generations, g)
		o.tell(d, g)
		return nil
	}}
}

func (d *descent) phase() decomposition.Phase {
	if d.deterministic {
		return "deterministic search"
	}
	return "search"
}

func firstFailure(state *record.State) string {
	for _, t := range state.Terms {
		if len(t.Failures) > 0 {
			return fmt.Sprintf(". Sample %d of %s failed: %s", t.Failures[0].Index, t.Term, t.Failures[0].Reason)
		}
	}
	return ""
}

// fewestSamples gives the good samples that every design with a value has on each level.
func fewestSamples(state *record.State, trials []search.Trial) (fewest []int64) {
	counts := map[[2]int]int64{}
	for _, t := range state.Terms {
		if !trials[t.Candidate-1].Failed() {
			counts[[2]int{t.Level, t.Candidate}] += t.N()
		}
	}
	for key, n := range counts {
		for len(fewest) <= key[0] {
			fewest = append(fewest, math.MaxInt64)
		}
		fewest[key[0]] = min(fewest[key[0]], n)
	}
	return fewest
}
