package study

import (
	"cmp"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

var seriesKeys = []string{"duration", "burn_in"}

// readSeriesOptions reads [series], for a model that knows its duration or gives 0.
func readSeriesOptions(table *node, duration float64) (o series.Options, err error) {
	if n := table.Get("duration"); n != nil && duration > 0 {
		return o, n.Errorf("is set by the model; did you mean to put it under [model.parameters]?")
	}
	o.Duration = duration
	if err := optional(table, "duration", &o.Duration, positive); err != nil {
		return o, err
	}
	n := table.Get("burn_in")
	if n == nil {
		return o, nil
	}
	if n.Kind == document.String && strings.EqualFold(strings.TrimSpace(n.Text), "auto") {
		o.Automatic = true
		return o, nil
	}
	switch o.BurnIn, err = finite(n); {
	case err != nil || o.BurnIn < 0:
		return o, n.Errorf(`cannot be %s; give "auto", or a time from 0 in the solver's own unit, with no quotes and a point for decimals`, n)
	case o.Duration > 0 && o.BurnIn >= o.Duration:
		return o, n.Errorf("leaves nothing of a series that lasts %g; give an earlier time", o.Duration)
	}
	return o, nil
}

// readSeries makes outputs of the model's time series.
func (s *Study) readSeries(root *node, unused map[string]bool, out *writer) error {
	table := root.Get("series")
	if len(s.Model.Series) == 0 {
		if len(table.Items()) > 0 {
			return table.Errorf(`the model returns no time series; remove this table, or list one as in outputs = [{ name = "drag", series = true }]`)
		}
		return nil
	}
	o, err := readSeriesOptions(table, s.Model.Duration)
	if err != nil {
		return err
	}
	o.Unused = unused
	out.header("[series]")
	if table.Get("duration") != nil {
		out.number("duration", o.Duration)
	}
	if o.Automatic {
		out.text("burn_in", "auto")
	} else {
		out.number("burn_in", o.BurnIn)
	}
	if s.Model, err = series.Wrap(s.Model, o); err != nil {
		return cmp.Or(root.Get("model").Get("outputs"), root.Get("model")).Errorf("%w", err)
	}
	return nil
}

// inTime completes a built-in model that records time series, and returns the cost
// that its levels share.
func (b *builtinModel) inTime(root *node, values []solvers.Value, model *solvers.Model) (sharedCost float64, err error) {
	if b.InTime == nil {
		return 0, nil
	}
	model.Series, model.Duration = b.InTime.Series, values[b.InTime.Duration].Fixed
	o, err := readSeriesOptions(root.Get("series"), model.Duration)
	if err != nil {
		return 0, err
	}
	stepper, err := b.InTime.Prepare(values, o.BurnIn)
	if err != nil {
		return 0, cmp.Or(root.Get("model").Get("parameters"), root.Get("model")).Errorf("%w", err)
	}
	b.CheckResolution, b.Level, b.NewSolver = stepper.CheckResolution, stepper.Level, stepper.NewSolver
	return stepper.SharedCost, nil
}

// findSeries hides the columns of the series from the outputs that a study can name.
func (s *subjects) findSeries() {
	if s.series == nil {
		var named int
		s.series, named = series.Find(s.outputs)
		s.outputs = s.outputs[:named]
	}
}

// overTime makes a statistic of a series one of its time average, or a combined moment.
func (e *estimateEntry) overTime(statistic estimators.Statistic) (estimators.Statistic, error) {
	var combined bool
	if err := optional(e.node, "combined", &combined, boolean); err != nil {
		return nil, err
	}
	columns, isSeries := e.series[e.output]
	if !isSeries && combined {
		return nil, e.Get("combined").Errorf("%s is not a time series, so there is no time to combine over; remove this key", e.outputs[e.output])
	} else if !isSeries {
		return statistic, nil
	}
	s := estimators.Series{
		Bins: columns.Bins[:], Start: columns.Start, Opening: columns.Opening, End: columns.End,
		NoInputs: len(e.inputs) == 0, FixedSamples: !e.planned,
	}
	for _, w := range columns.Windows {
		s.Windows = append(s.Windows, estimators.Window(w))
	}
	if !combined {
		return s.Averages(statistic), nil
	}
	e.out.literal("combined", "true")
	statistic, err := s.Combined(statistic)
	if err != nil {
		return nil, e.Get("combined").Errorf("%w; lower the order, or remove this key", err)
	}
	return statistic, nil
}
