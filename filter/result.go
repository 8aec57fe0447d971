package filter

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

func (l *leader) phase() decomposition.Phase {
	if l.saved.Plan.Pilot {
		return decomposition.PhasePilot
	}
	return "filter"
}

// outline is the part of the result that takes no time to make.
func (l *leader) outline() record.Result {
	s, result := l.saved, record.Blank()
	result.Confidence = l.job.Options.Confidence
	result.Filtering = &record.Filtering{
		Ensembles: cmp.Or(s.Plan.Ensembles, l.problem.Ensembles), Planned: l.times(), PilotWork: s.PilotWork,
		Innovation: record.Unknown(), Times: []float64{}, Errors: []record.FilterError{},
		Outputs: []record.FilteredOutput{}, Sensors: []record.FilterSensor{},
	}
	result.Work = record.Number(s.PilotWork + l.stepsDone()*l.work(&s.Plan))
	if s.Plan.Pilot || s.Plan.Particles == nil {
		return result
	}
	result.Iterations, result.PredictedWork = len(s.Steps), s.PilotWork+float64(l.times())*l.work(&s.Plan)
	for term, cost := range l.costs(s.Plan.First, len(s.Plan.Particles)) {
		level := record.NewLevel(s.Plan.First + term)
		level.Samples, level.Cost = s.Plan.Particles[term]*int64(s.Plan.Ensembles), record.Number(cost)
		result.Levels = append(result.Levels, level)
	}
	return result
}

// result describes the times that are done. Once all are, it judges them against the tolerances.
func (l *leader) result() record.Result {
	s, result := l.saved, l.outline()
	f, done := result.Filtering, result.Iterations
	if done == 0 {
		return result
	}
	f.Times = l.observations.Times[:done]
	figures := make([][]record.Figure, 2*len(l.tracked))
	for q := range figures {
		figures[q] = l.figures(q)
	}
	for j, name := range l.trackedNames() {
		mean, variance := l.trajectory(2*j), l.trajectory(2*j+1)
		o := record.FilteredOutput{Name: name, Mean: figures[2*j], Variance: figures[2*j+1]}
		o.Spread = record.Number(math.Sqrt(variance.unit * variance.mean(variance.value)))
		if s.Truth != nil {
			for _, truth := range s.Truth[:done] {
				o.Truth = append(o.Truth, truth[j])
			}
			o.Distance = record.Number(mean.rms(func(n int) float64 { return mean.value(n) - o.Truth[n] }))
		}
		f.Outputs = append(f.Outputs, o)
	}
	for i, sensor := range l.problem.Sensors {
		column := record.FilterSensor{
			Output: l.job.Model.Outputs[sensor.Output], Column: sensor.Column, Noise: sensor.Noise,
		}
		for _, row := range l.observations.Values[:done] {
			column.Values = append(column.Values, record.Number(row[i]))
		}
		f.Sensors = append(f.Sensors, column)
	}
	unknown := record.Unknown()
	for _, goal := range l.job.Goals {
		c := l.trajectory(l.quantity(goal))
		own := figures[c.q]
		e := record.FilterError{Subject: record.NewSubject(goal, l.job.Model.Outputs), Tolerance: unknown}
		e.StandardError = record.Number(c.unit * c.rms(c.standardError))
		e.Bias = record.Number(c.unit * c.rms(func(n int) float64 { return float64(own[n].Bias) / c.unit }))
		e.RMSE = record.Number(math.Hypot(float64(e.Bias), float64(e.StandardError)))
		e.LocalisationBias = record.Number(c.unit * c.tapering)
		if goal.HasTolerance() {
			e.Tolerance = record.Number(c.unit * c.allowed(goal))
		}
		f.Errors = append(f.Errors, e)
		last := record.Estimate{Subject: e.Subject, Figure: own[done-1], Tolerance: unknown, Rates: result.Rates}
		result.Estimates = append(result.Estimates, last)
	}
	first := l.trajectory(l.quantity(l.job.Goals[0]))
	for term := range result.Levels {
		mean := first.rms(func(n int) float64 { return first.steps[n].Parts[term] })
		result.Levels[term].Mean = record.Number(first.unit * mean)
		variance := first.mean(func(n int) float64 { return first.steps[n].Variances[term] })
		// The variance of a variance may be beyond a float64.
		if whole := variance * first.unit * first.unit; variance == 0 || whole > 0 && whole <= math.MaxFloat64 {
			result.Levels[term].Variance = record.Number(whole)
		}
	}
	l.diagnose(&result)
	if l.ended {
		l.judge(&result)
	}
	return result
}

// bias is that of a quantity at each time, in its unit, or NaN where nothing shows it.
func (l *leader) bias(c trajectory) func(n int) float64 {
	finest := c.plan.First + len(c.plan.Particles) - 1
	switch {
	case l.exact(finest):
		return func(int) float64 { return 0 }
	case len(c.plan.Particles) > 1:
		return l.biasAt(c, finest)
	case l.saved.PilotBias == nil:
		return func(int) float64 { return math.NaN() }
	}
	// Later times have the root mean square of the pilot's second half.
	pilot := slices.Clone(l.saved.PilotBias[c.q])
	for n := range pilot {
		pilot[n] /= c.unit
	}
	late := pilot[len(pilot)/2:]
	later := math.Sqrt(dot(late, late) / float64(len(late)))
	return func(n int) float64 {
		if n < len(pilot) {
			return pilot[n]
		}
		return later
	}
}

// wholeBias adds what finer levels would not remove.
func (l *leader) wholeBias(c trajectory) func(n int) float64 {
	bias := l.bias(c)
	return func(n int) float64 { return math.Hypot(bias(n)+c.shrinkage(n), c.tapering) }
}

func (l *leader) figures(q int) []record.Figure {
	c, p := l.trajectory(q), (1+l.job.Options.Confidence)/2
	bias, systematic, factor := l.wholeBias(c), l.bias(c), distuv.UnitNormal.Quantile(p)
	if c.ensembles() > 1 {
		factor = distuv.StudentsT{Sigma: 1, Nu: float64(c.ensembles() - 1)}.Quantile(p)
	}
	figures := make([]record.Figure, len(c.steps))
	for n := range figures {
		part := decomposition.Part{Value: c.unit * c.value(n), Bias: c.unit * bias(n)}
		part.StandardError = c.unit * c.standardError(n)
		// The taper's bias follows the observations' own errors, so from time to time it varies as a normal one does.
		part.HalfWidth = factor * math.Hypot(part.StandardError, c.unit*c.tapering)
		if rest := c.unit * (systematic(n) + c.shrinkage(n)); rest > 0 {
			part.HalfWidth += rest
		}
		figures[n] = record.NewFigure(part)
	}
	return figures
}
