package tabular

import (
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/internal/record"
)

// designs has a row for each design of the final evaluation.
func (w *writer) designs(o *record.Optimization) {
	w.text("role", "feasible")
	for _, v := range o.Variables {
		w.text("design_" + v.Name)
	}
	for _, objective := range o.Objectives {
		w.text(objective.Name, "rmse of "+objective.Name)
	}
	for _, c := range o.Constraints {
		w.text(c.Name, "rmse of "+c.Name)
	}
	w.endRow()
	for _, d := range o.Designs {
		w.text(d.Role, strconv.FormatBool(d.Feasible))
		for _, v := range o.Variables {
			w.floats(d.Values[v.Name])
		}
		for _, f := range slices.Concat(d.Objectives, d.Constraints) {
			w.numbers(f.Value, f.RMSE)
		}
		w.endRow()
	}
}

// trials has a row for each design of the search.
func (w *writer) trials(s *record.Search) {
	w.text("generation", "deterministic")
	w.prefixed("design_", s.Variables)
	w.text(s.Goals...)
	w.prefixed("rmse of ", s.Goals)
	w.text("coarse")
	w.endRow()
	for i, g := range s.Generations {
		for _, t := range g.Trials {
			w.integers(int64(i))
			w.text(strconv.FormatBool(g.Deterministic))
			w.floats(slices.Concat(t.Design, t.Values, t.Errors)...)
			w.text(strconv.FormatBool(g.Coarse))
			w.endRow()
		}
	}
}
