package assemble

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/random/field"
	"github.com/mlmc/mlmc/solvers"
)

// Field is the input Mean + Deviation Z, or its exponential, where Z is a standard Gaussian field.
type Field struct {
	Name            string
	Mean, Deviation float64
	Lognormal       bool
	Covariance      field.Matern
	// GridKeys are the level keys that count its cells.
	GridKeys []string
	// Grids are distinct, and GridOf indexes them by level.
	Grids  []field.Grid
	GridOf []int
}

// Cells is the number of cells of each grid.
func (f *Field) Cells() []int {
	cells := slices.Repeat([]int{1}, len(f.Grids))
	for i, g := range f.Grids {
		for _, side := range g.Cells {
			cells[i] *= side
		}
	}
	return cells
}

// scale turns a standard field into the input, in place.
func (f *Field) scale(values []float64) []float64 {
	mean, deviation, lognormal := f.Mean, f.Deviation, f.Lognormal
	for i, z := range values {
		values[i] = mean + deviation*z
		if lognormal {
			values[i] = math.Exp(values[i])
		}
	}
	return values
}

func (in *Inputs) addField(f *Field, read func() solvers.Reader) {
	in.Arguments = append(in.Arguments, solvers.Argument{Name: f.Name, Vector: true, Grid: f.GridKeys, NewReader: read})
}

// AddCirculant adds a field that is drawn exactly, by circulant embedding.
func (in *Inputs) AddCirculant(f *Field) error {
	circulant, err := field.NewCirculant(f.Covariance, f.Grids, len(in.Arguments))
	for _, pair := range f.hardestPairs() {
		if err == nil {
			err = circulant.Prepare(pair[:]...)
		}
	}
	in.addField(f, func() solvers.Reader {
		sampler := circulant.NewSampler()
		var grids []int
		return func(batch *solvers.Batch, k, n int) []float64 {
			grids = grids[:0]
			for _, l := range batch.Levels {
				grids = append(grids, f.GridOf[l])
			}
			values, err := sampler.Sample(batch.Noise, batch.First+int64(n), grids, k)
			if err != nil {
				batch.Fail(n, err)
			}
			return f.scale(values)
		}
	})
	return err
}

// hardestPairs are the grids to embed together before sampling, so that a field that is too large is refused. In a
// hierarchy they are the neighbouring levels. Other grids may be thousands and meet in any groups, so only the largest
// and the smallest are prepared, and the rest at their first use.
func (f *Field) hardestPairs() (pairs [][2]int) {
	for i, g := range slices.Backward(f.Grids) {
		coarser := max(i-1, 0)
		for axis, side := range g.Cells {
			if side < f.Grids[coarser].Cells[axis] {
				cells := f.Cells()
				return [][2]int{{slices.Index(cells, slices.Max(cells)), slices.Index(cells, slices.Min(cells))}}
			}
		}
		pairs = append(pairs, [2]int{i, coarser})
	}
	return pairs
}

// AddExpansion adds a field as a Karhunen-Loève series, whose coefficients become variables. It returns the share of
// the variance that the terms keep.
func (in *Inputs) AddExpansion(f *Field, terms int) (kept float64, err error) {
	expansion, err := field.NewExpansion(f.Covariance, f.Grids, terms)
	if err != nil {
		return 0, err
	}
	first := in.AddNormals(f.Name+".xi", terms)
	in.addField(f, func() solvers.Reader {
		series := expansion.NewSeries()
		return func(batch *solvers.Batch, k, n int) []float64 {
			return f.scale(series.Sum(batch.Inputs[first:], n, f.GridOf[batch.Levels[k]]))
		}
	})
	return expansion.VarianceKept(), nil
}
