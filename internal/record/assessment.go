package record

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
)

// NewResult is the result of a planner's goals. Without an assessment, nothing is
// known of them yet. The counts of samples and the work are left to Count.
func NewResult(planner *decomposition.Planner, assessment *decomposition.Assessment) Result {
	result := Blank()
	result.Confidence, result.Estimates = planner.Options.Confidence, make([]Estimate, 0, len(planner.Goals))
	if assessment == nil {
		u := Unknown()
		for _, g := range planner.Goals {
			result.Estimates = append(result.Estimates, Estimate{
				Subject: NewSubject(g, planner.Outputs), Figure: Figure{u, u, u, u, [2]Number{u, u}},
				Tolerance: u, Rates: result.Rates,
			})
		}
		return result
	}
	// A population has the goals of each candidate in turn.
	for i, e := range assessment.Estimates {
		g := planner.Goals[i%len(planner.Goals)]
		result.Estimates = append(result.Estimates, newEstimate(g, planner.Outputs, e))
	}
	for _, s := range assessment.Terms {
		l := result.levelOf(s.Term)
		l.Mean, l.Variance, l.Kurtosis = Number(s.Mean), Number(s.Variance), Number(s.Kurtosis)
		l.FineMean, l.FineVariance, l.Correlation = Number(s.FineMean), Number(s.FineVariance), Number(s.Correlation)
		if planner.Options.Strata.Randomisations > 0 {
			l.Gain = Number(1 / s.Gain)
		} else if s.Controlled {
			l.ControlGain = Number(1 / s.Gain)
		}
	}
	for l, m := range assessment.Models {
		result.Models = append(result.Models, Model{
			Level: l, Mean: Number(m.Mean), Variance: Number(m.Variance), Correlation: Number(m.Correlation),
			Dropped: m.Dropped,
		})
	}
	for d, fit := range assessment.Directions {
		direction := Direction{planner.Options.Grid[d].Name, newRates(fit.Rates), newFits(fit.Rungs)}
		result.Directions = append(result.Directions, direction)
	}
	result.Fits, result.Forecast = newFits(assessment.Rungs), assessment.Forecast
	mc := assessment.MonteCarlo
	result.MonteCarlo = MonteCarlo{Level: mc.Level, Samples: Number(mc.Samples), Work: Number(mc.Work)}
	result.Rates = result.Estimates[0].Rates
	result.Diagnostics = append(result.Diagnostics, assessment.Diagnostics...)
	return result
}

func newRates(r decomposition.Rates) Rates {
	return Rates{Number(r.Alpha), Number(r.Beta), Number(r.Gamma)}
}

func newFits(levels []decomposition.Rung) (fits []Fit) {
	for l, r := range levels {
		fits = append(fits, Fit{
			l, Number(r.Difference), Number(r.StandardError), Number(r.Variance), Number(r.Bias),
			Number(r.FittedDifference), Number(r.FittedVariance),
		})
	}
	return fits
}

// NewFigure gives a value its root mean square error and its interval.
func NewFigure(p decomposition.Part) Figure {
	return Figure{
		Value: Number(p.Value), Bias: Number(p.Bias), StandardError: Number(p.StandardError),
		RMSE:     Number(math.Hypot(p.Bias, p.StandardError)),
		Interval: [2]Number{Number(p.Value - p.HalfWidth), Number(p.Value + p.HalfWidth)},
	}
}

// clip keeps the interval within the values that the statistic can take.
func (f *Figure) clip(low, high Number) {
	f.Interval = [2]Number{max(f.Interval[0], low), min(f.Interval[1], high)}
}

func newEstimate(g decomposition.Goal, outputs []string, e decomposition.Estimate) Estimate {
	estimate := Estimate{
		Subject: NewSubject(g, outputs), Figure: NewFigure(e.Part), Tolerance: Number(e.Tolerance),
		Series: NewSeries(e.Series), Rates: newRates(e.Rates), Weights: e.Weights, ControlGain: Number(e.ControlGain),
		EffectiveSamples: Number(e.EffectiveSamples),
	}
	if !g.HasTolerance() {
		estimate.Tolerance = Unknown()
	}
	if e.Field != nil {
		estimate.Field = newField(e.Field)
		estimate.clip(0, Number(math.Inf(1)))
	}
	switch estimate.Name {
	case "failure_probability":
		estimate.clip(0, 1)
	case "correlation":
		estimate.clip(-1, 1)
	}
	indices := map[string]*map[string]Figure{
		estimators.KindFirst: &estimate.First, estimators.KindTotal: &estimate.Total,
		estimators.KindSecond: &estimate.Second,
	}
	for _, part := range e.Parts {
		estimate.Value, estimate.Interval = Unknown(), [2]Number{Unknown(), Unknown()}
		if part.Kind == estimators.KindPoint {
			estimate.addPoint(part.X, NewFigure(part))
			continue
		}
		if *indices[part.Kind] == nil {
			*indices[part.Kind] = map[string]Figure{}
		}
		(*indices[part.Kind])[part.Name] = NewFigure(part)
	}
	return estimate
}

func (e *Estimate) addPoint(x float64, f Figure) {
	switch {
	case e.Name == "cdf":
		f.clip(0, 1)
	case e.Method != estimators.MethodGramCharlier:
		f.Interval[0] = max(f.Interval[0], 0)
	}
	e.X, e.Values, e.PointwiseRMSE = append(e.X, x), append(e.Values, f.Value), append(e.PointwiseRMSE, f.RMSE)
	e.Lower, e.Upper = append(e.Lower, f.Interval[0]), append(e.Upper, f.Interval[1])
}

// Count brings the numbers of samples and the work up to date. The statistics stay
// those of the last finished iteration.
func (r *Result) Count(terms []*Term, cost func(decomposition.Term) float64) {
	r.Work = 0
	for _, list := range AllLevels(r) {
		for i := range list {
			list[i].Samples, list[i].Failed, list[i].Planned = 0, 0, 0
		}
	}
	for _, t := range terms {
		finished := t.Finished()
		r.Work += Number(float64(finished) * cost(t.Term))
		if level := r.levelOf(t.Term); level != nil {
			level.Samples, level.Failed = level.Samples+finished-t.Failed, level.Failed+t.Failed
			level.Cost = Number(cost(t.Term))
			if !r.Ended() {
				level.Planned += t.Planned
			}
		}
	}
	for i := range r.Models {
		m := &r.Models[i]
		m.Samples, m.Cost = 0, Number(cost(decomposition.Term{Level: i, Role: decomposition.Plain}))
		for _, level := range r.Levels {
			if slices.Contains(level.Group, i) {
				m.Samples += level.Samples
			}
		}
	}
}

// levelOf finds or adds a term's row. A plain term that a finer one has replaced
// has none.
func (r *Result) levelOf(term decomposition.Term) *Level {
	list := &r.Levels
	row := NewLevel(term.Level)
	if key, weighs := ProposalKey(term); weighs {
		r.Importance = cmp.Or(r.Importance, &Importance{Learning: []Level{}, Levels: []Level{}})
		if !key.Paired {
			row.Skips = term.Level
		}
	}
	switch term.Role {
	case decomposition.Probe:
		list = &r.BiasLevels
	case decomposition.Learning:
		list = &r.Importance.Learning
	case decomposition.Weighted:
		list = &r.Importance.Levels
	case decomposition.Mixed:
		row.Index = term.Numbers()
	case decomposition.Grouped:
		row.Group = term.Numbers()
	case decomposition.Skipping:
		row.Skips = terms.Skips(term.Numbers())
	}
	i, found := slices.BinarySearchFunc(*list, row, func(a, b Level) int {
		return cmp.Or(a.Level-b.Level, a.Skips-b.Skips,
			slices.Compare(a.Index, b.Index), slices.Compare(a.Group, b.Group))
	})
	if !found && term.Role == decomposition.Plain && i < len(*list) {
		return nil
	} else if !found {
		*list = slices.Insert(*list, i, row)
	}
	return &(*list)[i]
}
