package tabular

import (
	"cmp"
	"math"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
)

// fields has a row for each estimate, point and component. A vector's elements are points without coordinates.
func (w *writer) fields(estimates []record.Estimate) {
	w.text("estimate", "statistic", "order", "argument", "output", "point", "x", "y", "z", "component", "value", "rmse",
		"lower", "upper", "side")
	w.endRow()
	for i, e := range estimates {
		f := e.Field
		if f == nil {
			continue
		}
		w.subject(i, e)
		subject := string(w.line)
		sites, dimensions := mesh.Sites(mesh.Field{Mesh: f.Mesh, OnCells: f.OnCells}), f.Mesh.Dimensions
		place := [3]float64{math.NaN(), math.NaN(), math.NaN()}
		for k := 0; k < len(f.Value) && w.err == nil; k++ {
			point := k / f.Components
			if !f.Vector {
				copy(place[:dimensions], sites[point*dimensions:])
			}
			w.line = append(w.line[:0], subject...)
			w.integers(int64(point))
			w.floats(place[:]...)
			w.integers(int64(k % f.Components))
			low, high := record.FieldInterval(&e, k)
			w.floats(f.Value[k], f.RMSE[k], low, high)
			w.text(e.Side)
			w.endRow()
		}
	}
}

// subject starts a row with the columns that say which estimate it is of.
func (w *writer) subject(position int, e record.Estimate) {
	w.integers(int64(position))
	w.text(e.Name)
	w.numbers(cmp.Or(record.Number(e.Order), record.Unknown()), record.Number(e.Argument()))
	w.text(outputOf(e))
}
