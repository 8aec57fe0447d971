package advice

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// Advice is what follows from a pilot.
type Advice struct {
	Levels  []Level  `json:"levels,omitempty"`
	Changes []Change `json:"changes"`
	// Compared is set where other meshes have been weighed against the study's.
	Compared bool `json:"compared"`
	// MayFall is set where control variates, strata or quasi-random points need more samples than the pilot has to show
	// their gain.
	MayFall bool `json:"may_fall,omitempty"`
	// Best is nil where the finest level has no bias, or an unknown one.
	Best *Reach `json:"best_tolerance,omitempty"`
	// Load is nil where the rest of the run cannot be predicted.
	Load *Load `json:"remaining,omitempty"`
}

// Level is what the whole run is expected to ask of a mesh.
type Level struct {
	Level int    `json:"level"`
	Keys  string `json:"keys"`
	// Solves counts those of the pilot too, and Share is their part of the work.
	Solves float64 `json:"solves"`
	Share  float64 `json:"share"`
	// SolveSeconds is the wall time of one. It follows from the costs unless it was Measured.
	SolveSeconds float64 `json:"solve_seconds"`
	Measured     bool    `json:"measured"`
}

// Reach is the tightest tolerance that the meshes allow the estimate at a position: that with as much sampling error as
// the finest one has bias, where sampling costs about twice the least that it can.
type Reach struct {
	Estimate  int     `json:"estimate"`
	Tolerance float64 `json:"tolerance"`
	// Measured is set where the pilot has solved on the finest mesh. Otherwise the tolerance errs on the high side.
	Measured bool `json:"measured"`
}

type check struct {
	result *record.Result
	solvers.Model
	Options       decomposition.Options
	Keys          Keys
	DeclaresCosts bool
}

// AfterPilot advises on a study whose pilot gave a result.
func AfterPilot(result *record.Result, model solvers.Model, options decomposition.Options) Advice {
	c := check{result: result, Model: model, Options: options, DeclaresCosts: model.Levels[0].Cost > 0}
	for _, l := range model.Levels {
		c.Keys = append(c.Keys, l.Settings)
	}
	advice := Advice{Changes: []Change{}}
	note := func(changes ...*Change) {
		for _, change := range changes {
			if change != nil {
				change.CoreSeconds = secondsOf(result, change.Work)
				advice.Changes = append(advice.Changes, *change)
			}
		}
	}
	s, known := sumOf(result)
	planned := known && options.Samples == nil
	hasTolerance := slices.ContainsFunc(result.Estimates, func(e record.Estimate) bool { return e.Tolerance.Known() })
	var expected plan
	if result.PredictedWork > 0 && planned {
		expected = c.expected(s, hasTolerance)
		advice.Levels, advice.Load = c.load(s, expected)
		unfitted := options.Controls(model.Levels[0].Throughput) && len(model.Inputs) > 0 &&
			result.Importance == nil && result.Estimates[s.Goals[0].Estimate].ControlGain == 0
		advice.MayFall = unfitted || options.Strata.Len() > 1
	} else if result.PredictedWork > 0 {
		advice.Load = c.scaledLoad()
	}
	uneven := c.unevenness()
	note(uneven, c.wrongCosts(advice.Load))
	if !known {
		return advice
	}
	g := s.mostBiased()
	best := errorOf(g, 1, 1) * g.Biases[s.last()] * unitOf(result, g.Estimate)
	if best > 0 && uneven == nil && len(s.Terms) > 1 && !options.FinestIsExact {
		advice.Best = &Reach{g.Estimate, prose.Round(best, 2), s.sampled() == s.last()}
	}
	if planned && hasTolerance {
		note(c.refinement(s), c.shortBudget(s))
	}
	if expected.samples != nil {
		tolerance := 1.0
		if !hasTolerance {
			tolerance = s.errorAt(expected)
		}
		_, reaches := s.cheapest(tolerance)
		// The cost of a chain without one of its solves is unknown, and importance sampling chooses its first level.
		advice.Compared = reaches && len(s.Terms) > 1 && !c.Chain && result.Importance == nil
		if advice.Compared {
			note(c.rearranged(s, tolerance))
		}
	}
	return advice
}

// unitOf is that of an estimate's forecast.
func unitOf(r *record.Result, position int) float64 {
	if e := r.Estimates[position]; e.Tolerance.Known() {
		return float64(e.Tolerance)
	}
	return knownError(r.Estimates[position])
}

// knownError leaves out a bias that is unknown.
func knownError(e record.Estimate) float64 {
	if e.RMSE.Known() {
		return float64(e.RMSE)
	}
	return e.StandardError.Float()
}

// expected spreads the work that the planner predicts over the terms that it is likely to use.
func (c check) expected(s sum, hasTolerance bool) plan {
	work := c.result.PredictedWork - c.result.Work.Float() + s.present().work
	if p, reaches := s.cheapest(1); hasTolerance && reaches && c.Options.Budget == 0 && c.Options.CoreTime == 0 {
		for last := len(p.samples) - 1; ; last-- {
			if p = s.spending(last, work); last == s.sampled() || p.work < worthwhile*work {
				return p
			}
		}
	}
	best := s.spending(s.sampled(), work)
	for last := s.sampled() + 1; last < len(s.Terms); last++ {
		if p := s.spending(last, work); s.errorAt(p) < s.errorAt(best) && p.work < worthwhile*work {
			best = p
		}
	}
	return best
}

// solveSeconds is the core time of one solve on the level of each term, and whether it was measured. A level without
// solves continues the one before by its cost.
func (c check) solveSeconds(s sum) (seconds []float64, measured []bool) {
	perWork := c.result.Timing.CoreSeconds / c.result.Work.Float()
	for _, t := range s.Terms {
		i := slices.IndexFunc(c.result.Timing.ByLevel, func(l record.LevelTime) bool {
			return l.Level == t.Level && l.SolveSeconds > 0
		})
		if i >= 0 {
			perWork = c.result.Timing.ByLevel[i].SolveSeconds / t.SolveCost
		}
		seconds, measured = append(seconds, perWork*t.SolveCost), append(measured, i >= 0)
	}
	return seconds, measured
}

func (c check) cores(level int) int { return max(1, c.Levels[level].CPUs) }

// load adds up the solves of a plan and their times.
func (c check) load(s sum, p plan) (levels []Level, load *Load) {
	seconds, measured := c.solveSeconds(s)
	for i, t := range s.Terms {
		levels = append(levels, Level{
			Level: t.Level, Keys: c.Keys.Of(t.Level), SolveSeconds: seconds[i] / float64(c.cores(t.Level)),
			Measured: measured[i],
		})
	}
	load = &Load{SampleCores: 1}
	for i, n := range p.samples {
		var wall float64
		cores, more := 1, math.Round(n)-float64(s.Terms[i].Samples)
		for j := i; j == i || j == i-1 && j >= 0 && !c.Chain; j-- {
			levels[j].Solves, load.CoreSeconds = levels[j].Solves+more, load.CoreSeconds+more*seconds[j]
			wall, cores = wall+levels[j].SolveSeconds, max(cores, c.cores(s.Terms[j].Level))
		}
		if more > 0 {
			load.LongestSeconds, load.SampleCores = max(load.LongestSeconds, wall), max(load.SampleCores, cores)
		}
	}
	var total float64
	for i, t := range s.Terms {
		for _, done := range c.result.Timing.ByLevel {
			if done.Level == t.Level {
				levels[i].Solves += float64(done.Solves)
			}
		}
		total += levels[i].Solves * t.SolveCost
	}
	for i, t := range s.Terms {
		levels[i].Share = levels[i].Solves * t.SolveCost / cmp.Or(total, 1)
	}
	if !(load.CoreSeconds > 0) || c.Offline != nil {
		return levels, nil
	}
	return levels, load
}

// scaledLoad takes the rest of the run to go at the pilot's pace, where its samples are not known level by level.
func (c check) scaledLoad() *Load {
	t := c.result.Timing
	load := &Load{CoreSeconds: t.RemainingSeconds * float64(t.Workers), SampleCores: 1}
	if c.result.Filtering == nil {
		load.CoreSeconds = secondsOf(c.result, c.result.PredictedWork-c.result.Work.Float())
	}
	for _, l := range t.ByLevel {
		load.LongestSeconds = max(load.LongestSeconds, l.SolveSeconds/float64(c.cores(l.Level)))
		load.SampleCores = max(load.SampleCores, c.cores(l.Level))
	}
	if !(load.CoreSeconds > 0) || c.Offline != nil {
		return nil
	}
	return load
}

// secondsOf is the core time of some work, at the pace of the solves that count. It is 0 where they were not timed.
func secondsOf(r *record.Result, work float64) float64 {
	var seconds float64
	for _, l := range r.Timing.ByLevel {
		seconds += float64(l.Solves+l.Failed) * l.SolveSeconds
	}
	if !(r.Work > 0) {
		return 0
	}
	return work * cmp.Or(seconds, r.Timing.CoreSeconds) / float64(r.Work)
}

// CoreTime gives a rough core time, in the hours that a cluster charges once it is that long.
func CoreTime(seconds float64) string {
	const minute, hour = 60, 3600
	switch {
	case seconds >= hour:
		return prose.About(seconds/hour) + " core hours"
	case seconds >= 2*minute:
		return prose.About(seconds/minute) + " core minutes"
	}
	return prose.About(seconds) + " core seconds"
}
