package optimize

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/optimize/internal/evolution"
)

const (
	// mostGenerations ends a search that was given no number and does not converge.
	mostGenerations = 500
	// loosest is a tolerance that any pilot meets.
	loosest = 1e100
	// A search has converged once the objective's spread has been below flatness times
	// its tolerance for flatGenerations in a row, and one more for every two variables.
	flatness, flatGenerations = 0.1, 3
	// slack keeps a relative tolerance from changing with every generation.
	slack = 1.2
)

// descent is one search, with or without uncertainty.
type descent struct {
	evolution.Strategy
	deterministic bool
	generations   int
	// last is its latest generation, and flat counts those in a row that showed no more
	// to gain.
	last record.Generation
	flat int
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
	d := &descent{Strategy: o.space.NewStrategy(), deterministic: deterministic}
	for _, g := range o.state.Search.Generations {
		if g.Deterministic == deterministic {
			o.tell(d, g)
		}
	}
	return d
}

func (o *optimizer) ended(d *descent) bool {
	return o.converged(d) || d.generations >= cmp.Or(o.Generations, mostGenerations)
}

func (o *optimizer) converged(d *descent) bool {
	return len(o.Maximize) == 1 && d.flat >= flatGenerations+len(o.Variables)/2
}

func (o *optimizer) tell(d *descent, g record.Generation) {
	d.Tell(g.Trials, !slices.Equal(g.Tolerances, d.last.Tolerances))
	d.generations, d.last = d.generations+1, g
	best, width := d.Best(), o.Width(g.Trials)
	// Without a tolerance, the error is what the samples can resolve.
	resolved := orZero(best[0].Errors[0])
	if goal := o.job.Goals[0]; goal.HasTolerance() && !d.deterministic {
		resolved = goal.Allowed(best[0].Values[0])
	}
	isFinal := g.Tolerances[0] <= slack*o.finalTolerance(0, d)
	isFlat := d.Spreads()[0] <= flatness*resolved && o.Feasible(best[0])
	d.flat++
	if !isFinal || width > o.Resolution && !isFlat {
		d.flat = 0
	}

	summary := o.state.Result.Optimization
	step := record.Step{Deterministic: d.deterministic, Work: o.work() + g.Work, Spread: record.Number(width)}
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

// finalTolerance is the study's own, at the value of the best design.
func (o *optimizer) finalTolerance(goal int, d *descent) (tolerance float64) {
	for _, t := range d.Best() {
		tolerance = max(tolerance, o.job.Goals[goal].Allowed(t.Values[goal]))
	}
	return tolerance
}

// tolerances tighten to half of what the next generation must resolve. They move by halves
// or more, since values of different tolerances are not compared.
func (o *optimizer) tolerances(d *descent) []float64 {
	tolerances := make([]float64, o.Goals())
	for g, goal := range o.job.Goals[:o.Goals()] {
		switch {
		case d.deterministic || !goal.HasTolerance():
		case d.generations == 0:
			tolerances[g] = loosest
		default:
			last, final := d.last.Tolerances[g], o.finalTolerance(g, d)
			wanted := max(d.Spreads()[g]/2, final)
			// Designs that no longer differ may still lie at the optimum of too few samples.
			if o.Width(d.last.Trials) <= o.Resolution {
				wanted = max(min(wanted, last/2), final)
			}
			tolerances[g] = last
			if last == 0 || wanted > 0 && (wanted <= last/2 || wanted == final && last > slack*final) {
				tolerances[g] = min(wanted, loosest)
			}
		}
	}
	return tolerances
}

func (o *optimizer) nextGeneration(d *descent) evaluation {
	g := record.Generation{Deterministic: d.deterministic, Tolerances: o.tolerances(d)}
	next := order{Seed: o.job.Seed, Deterministic: d.deterministic}
	for _, point := range d.Ask(!slices.Equal(g.Tolerances, d.last.Tolerances)) {
		design, _ := o.space.Design(point)
		g.Trials = append(g.Trials, search.Trial{Point: point, Design: design})
		next.Designs = append(next.Designs, design)
	}
	job := next.job(o.job, o.Problem)
	job.Goals = slices.Clone(job.Goals[:o.Goals()])
	for k, tolerance := range g.Tolerances {
		job.Goals[k].Tolerance, job.Goals[k].RelativeTolerance = tolerance, 0
	}
	// Starting from the last generation's samples spares iterations, and keeps values comparable.
	toTolerance := job.Options.Samples == nil && job.Options.Budget == 0 && job.Options.CoreTime == 0
	if job.Options.Estimator == decomposition.Multilevel && toTolerance && len(d.last.Samples) > 1 {
		job.Options.Pilot = d.last.Samples[:min(len(d.last.Samples), len(job.Model.Levels))]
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
