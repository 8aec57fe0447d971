package tabular

import "github.com/mlmc/mlmc/internal/record"

// filtered has a row for each time and output.
func (w *writer) filtered(f *record.Filtering) {
	twin := len(f.Outputs) > 0 && f.Outputs[0].Truth != nil
	w.text("time", "output")
	for _, statistic := range []string{"mean", "variance"} {
		w.prefixed(statistic, []string{"", "_rmse", "_bias", "_standard_error", "_lower", "_upper"})
	}
	if twin {
		w.text("truth")
	}
	w.endRow()
	for n, time := range f.Times {
		for _, o := range f.Outputs {
			w.floats(time)
			w.text(o.Name)
			for _, figure := range []record.Figure{o.Mean[n], o.Variance[n]} {
				w.numbers(figure.Value, figure.RMSE, figure.Bias, figure.StandardError, figure.Interval[0],
					figure.Interval[1])
			}
			if twin {
				w.floats(o.Truth[n])
			}
			w.endRow()
		}
	}
}

// states has a row for each time that is kept, and each component of the state.
func (w *writer) states(s *record.Assimilation) {
	w.text("time", "component")
	w.text(record.FieldNames[:]...)
	w.endRow()
	for n, means := range s.Fields[0] {
		for c := range means {
			w.floats(s.Times[len(s.Steps)-len(s.Fields[0])+n])
			w.integers(int64(c))
			for _, field := range s.Fields {
				w.floats(field[n][c])
			}
			w.endRow()
		}
	}
}

// observations is a file that a filter can read.
func (w *writer) observations(f *record.Filtering) {
	w.text("time")
	for _, sensor := range f.Sensors {
		w.text(sensor.Column)
	}
	w.endRow()
	for n, time := range f.Times {
		w.floats(time)
		for _, sensor := range f.Sensors {
			w.numbers(sensor.Values[n])
		}
		w.endRow()
	}
}
