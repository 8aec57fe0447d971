// Package forecast revises the planner's forecasts by the samples that have run ahead of the plan.
//
// A plan rests on the samples that count, and those wait for the slowest solve of each iteration. Many cores meanwhile
// finish thousands of times as many. The planner is shown these too, and only its forecasts are kept. They tell the
// scheduler which of the longest solves to start early, and no result depends on them.
package forecast

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// Fewer workers, or quicker samples, do not get far ahead of the plan.
	fewestWorkers, leastSeconds = 8, 1e-3
	// So many samples give a forecast to a fraction of a percent. Of wide ones, only mostValues are read.
	mostSamples, mostValues = 1 << 17, 1 << 20
	// A revision needs several times the samples of the last one, in some term.
	several = 3
	// It is followed by so many times its own time without one, or by less while workers are idle.
	spacing, idleSpacing = 20, 2
)

// Reviser decides when to revise, and does so. A nil one never does.
type Reviser struct {
	planner *decomposition.Planner
	state   *record.State
	// forecasts are the last revised ones, and nil once the plans have caught up with them. The Samples
	// of a term that no plan has asked for are its first ones.
	forecasts []decomposition.Request
	// seen is about how many samples of each term the forecasts rest on.
	seen map[*record.Term]int64
	// ended and took are the times of the last revision, in seconds.
	ended, took float64
}

// New is nil for a study whose samples cannot be read out of turn, or would gain nothing by it. Strata, point sets and
// proposals need whole sets of samples, and a field's sums are not merged.
func New(planner *decomposition.Planner, state *record.State, workers int) *Reviser {
	o := planner.Options
	if workers < fewestWorkers || o.Sampler() != "random" || o.Budget > 0 || o.CoreTime > 0 || o.Screening ||
		planner.Population != nil || len(state.Layout.Fields) > 0 {
		return nil
	}
	return &Reviser{planner: planner, state: state, seen: map[*record.Term]int64{}}
}

func (r *Reviser) terms() []*record.Term { return slices.Concat(r.state.Terms, r.state.Expected) }

// limit is the index below which samples are read. It is well short of the forecast, since the planner would take all
// that it is shown as paid for, and ask less of the other terms. The pilot's forecasts are only a guess.
func (r *Reviser) limit(t *record.Term) int64 {
	const few = 32
	most := min(mostSamples, max(few, mostValues/int64(len(t.Head.Inputs)+len(t.Head.Fine)+len(t.Head.Coarse))))
	if r.state.Phase == decomposition.PhasePilot && r.forecasts == nil {
		return most
	}
	return min(max(t.Planned, t.Forecast/2, min(t.Forecast, few)), most)
}

// grown reports whether some term has several times the samples that the forecasts rest on.
func (r *Reviser) grown() bool {
	return slices.ContainsFunc(r.terms(), func(t *record.Term) bool {
		return t.Seconds >= leastSeconds*float64(t.Timed) && min(t.Timed, r.limit(t)) > several*max(r.seen[t], t.Done)
	})
}

// Due reports whether a revision is worth an allreduce now.
func (r *Reviser) Due(now float64, idle bool) bool {
	return r != nil && (now >= r.ended+spacing*r.took || idle && now >= r.ended+idleSpacing*r.took) && r.grown()
}

// Amend gives a plan the last revised forecasts, unless it has as many samples as they of all terms, or several times
// as many of one.
func (r *Reviser) Amend(decision *decomposition.Decision) {
	if r == nil {
		return
	}
	terms := r.terms()
	if !slices.ContainsFunc(terms, func(t *record.Term) bool { return r.seen[t] > t.Done }) ||
		slices.ContainsFunc(terms, func(t *record.Term) bool { return t.Done > several*r.seen[t] }) {
		r.forecasts = nil
		clear(r.seen)
	}
	decision.Expected = append(decision.Expected, r.current(decision.Requests)...)
}

// current returns the forecasts, given the requests of a new plan, if any. No checkpoint holds a term before a plan has
// asked for it, so until then its forecast is that of its first samples alone.
func (r *Reviser) current(requests []decomposition.Request) (forecasts []decomposition.Request) {
	for _, f := range r.forecasts {
		if !slices.ContainsFunc(r.state.Terms, func(t *record.Term) bool { return t.Term == f.Term }) &&
			!slices.ContainsFunc(requests, func(request decomposition.Request) bool { return request.Term == f.Term }) {
			f.Forecast = f.Samples
		}
		forecasts = append(forecasts, decomposition.Request{Term: f.Term, Forecast: f.Forecast})
	}
	return forecasts
}

// Took is told when a revision began, with its allreduce, and when it ended.
func (r *Reviser) Took(began, ended float64) { r.ended, r.took = ended, ended-began }

// Revise returns a forecast for each term that the study is likely to need, or none if the samples do not tell. It is
// called after an allreduce. Whether a term that does not fit on the nodes fails the run is left to the plans.
func (r *Reviser) Revise(fits func(decomposition.Term) bool) []decomposition.Request {
	terms, laws := r.terms(), r.state.Laws()
	for _, t := range terms {
		r.seen[t] = min(t.Timed, r.limit(t))
	}
	var tallies []decomposition.Tally
	for _, t := range terms {
		tally, err := record.Preview(t, r.planner.Seed, r.limit(t))
		if err != nil || tally.N() == 0 {
			break
		}
		tally.Origin.Laws = laws
		tallies = append(tallies, tally)
	}
	// The last terms may have too few samples for an analysis yet.
	for ; len(tallies) > 0; tallies = tallies[:len(tallies)-1] {
		decision := r.planner.Next(tallies, r.state.Phase)
		if decision.Assessment == nil {
			continue
		}
		r.forecasts = nil
		for _, request := range slices.Concat(decision.Requests, decision.Expected) {
			request.Samples = cmp.Or(request.Samples, request.Forecast)
			if i := slices.IndexFunc(terms, func(t *record.Term) bool { return t.Term == request.Term }); i >= 0 {
				request.Samples = terms[i].Forecast
			}
			if decision.Phase == decomposition.PhaseContinuation && fits(request.Term) {
				r.forecasts = append(r.forecasts, request)
			}
		}
		return r.current(nil)
	}
	return nil
}
