package tabular

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
)

func (w *writer) levels(result *record.Result) {
	w.text("level", "role", "samples", "failed", "cost", "mean", "variance", "kurtosis", "fine_mean", "fine_variance",
		"correlation")
	w.endRow()
	for k, levels := range record.AllLevels(result) {
		for _, l := range levels {
			if l.Kind() == "level" && l.Skips == 0 {
				w.integers(int64(l.Level))
			} else {
				w.text(l.Kind() + " " + l.Name())
			}
			w.text([]string{"estimate", "bias", "learning", "weighted"}[k])
			w.integers(l.Samples, l.Failed)
			w.numbers(l.Cost, l.Mean, l.Variance, l.Kurtosis, l.FineMean, l.FineVariance, l.Correlation)
			w.endRow()
		}
	}
}

func outputOf(e record.Estimate) string { return cmp.Or(e.Output, strings.Join(e.Outputs, ",")) }

// history has a row for each iteration and estimate.
func (w *writer) history(state *record.State) {
	w.text("iteration", "phase", "work", "alpha", "beta", "gamma", "estimate", "statistic", "output", "value", "bias",
		"standard_error")
	for _, t := range state.Terms {
		w.text("samples_" + strings.NewReplacer(", ", "_", " ", "_").Replace(t.String()))
	}
	w.endRow()
	for i, it := range state.History {
		for j, e := range state.Result.Estimates {
			w.integers(int64(i + 1))
			w.text(string(it.Phase))
			w.floats(it.Work, it.Rates.Alpha, it.Rates.Beta, it.Rates.Gamma)
			w.integers(int64(j))
			w.text(e.String(), outputOf(e))
			w.floats(it.Value[j], it.Bias[j], it.StandardError[j])
			w.integers(it.Samples...)
			w.endRow()
		}
	}
}

// estimates has a row for each number: an estimate, a point of a curve or an index.
func (w *writer) estimates(estimates []record.Estimate) {
	w.text("estimate", "statistic", "order", "argument", "output", "part", "name", "x", "value", "rmse", "bias",
		"standard_error", "lower", "upper", "tolerance", "norm", "side")
	w.endRow()
	none := record.Unknown()
	for i, e := range estimates {
		row := func(part, name string, x record.Number, f record.Figure) {
			w.subject(i, e)
			w.text(part, name)
			w.numbers(x, f.Value, f.RMSE, f.Bias, f.StandardError, f.Interval[0], f.Interval[1], e.Tolerance)
			w.text(e.Norm, e.Side)
			w.endRow()
		}
		if e.X == nil && e.First == nil {
			row("", "", none, e.Figure)
		}
		for k, x := range e.X {
			row(estimators.KindPoint, "", record.Number(x), record.Figure{
				Value: e.Values[k], RMSE: e.PointwiseRMSE[k], Bias: none, StandardError: none,
				Interval: [2]record.Number{e.Lower[k], e.Upper[k]},
			})
		}
		for k, indices := range []map[string]record.Figure{e.First, e.Total, e.Second} {
			for _, name := range slices.Sorted(maps.Keys(indices)) {
				row([]string{estimators.KindFirst, estimators.KindTotal, estimators.KindSecond}[k], name, none,
					indices[name])
			}
		}
	}
}
