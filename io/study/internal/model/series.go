package model

import (
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// SeriesSection is [series].
var SeriesSection = keys.Section{Table: "series", Keys: []string{"duration", "burn_in"}}

// readSeriesOptions reads [series], for a model that knows its duration or gives 0.
func readSeriesOptions(table reader, duration float64) series.Options {
	o := series.Options{Duration: duration}
	table.Out.Header("[series]")
	if duration > 0 {
		table.Forbid([]string{"duration"}, "is set by the model; did you mean to put it under [model.parameters]?")
	} else if table.Has("duration") {
		o.Duration = table.Number("duration", 0, keys.Positive)
	}
	if n := table.Get("burn_in"); n != nil && strings.EqualFold(strings.TrimSpace(n.Text), "auto") {
		o.Automatic = true
		table.Out.Text("burn_in", "auto")
		return o
	}
	o.BurnIn = table.Number("burn_in", 0, burnIn)
	if o.Duration > 0 && o.BurnIn >= o.Duration {
		table.In("burn_in").Failf("leaves nothing of a series that lasts %g; give an earlier time", o.Duration)
	}
	return o
}

func burnIn(n *node) (float64, error) {
	time, err := keys.Finite(n)
	if err != nil || time < 0 {
		return 0, n.Errorf(`cannot be %s; give "auto", or a time from 0 in the solver's own unit, `+
			"with no quotes and a point for decimals", n)
	}
	return time, nil
}

// ReadSeries makes outputs of the model's time series.
func ReadSeries(root keys.Reader, model solvers.Model, unused map[string]bool) solvers.Model {
	table := root.In("series")
	if len(model.Series) == 0 {
		if table.Len() > 0 {
			table.Failf("the model returns no time series; remove this table, " +
				`or list one as in outputs = [{ name = "drag", series = true }]`)
		}
		return model
	}
	o := readSeriesOptions(table, model.Duration)
	o.Unused = unused
	model, err := series.Wrap(model, o)
	root.In("model").Near("outputs").Blame(err)
	return model
}
