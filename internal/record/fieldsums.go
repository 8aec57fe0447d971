package record

import (
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// FieldSolve is the field that one solve gave, until its sample counts. That of a failed sample has no values.
type FieldSolve struct {
	// Values are at the field's points. While a run does not know those yet they are Unmapped, and include their mesh.
	Values   []float64
	Unmapped bool
	// Outside counts the points that lay outside the solve's mesh.
	Outside int
	// Spilled takes the place of the Values while they wait on a disk.
	Spilled interface {
		Read() ([]float64, error)
		Free()
	}
}

// ValuesOf returns the values of a solve, wherever they are.
func ValuesOf(f *FieldSolve) ([]float64, error) {
	if f.Spilled != nil {
		return f.Spilled.Read()
	}
	return f.Values, nil
}

// Release gives up the values of a solve.
func Release(f *FieldSolve) {
	if f.Spilled != nil {
		f.Spilled.Free()
	}
	f.Values, f.Spilled = nil, nil
}

// FieldRows hold an output that is a field, as row-major tables with a row for each sample.
type FieldRows struct {
	Output       int
	Fine, Coarse []float64
	// Outside is the most of any of their solves.
	Outside int
}

func (c *Chunk) unmapped() bool {
	return slices.ContainsFunc(c.Fields, func(f *FieldSolve) bool { return f.Unmapped })
}

// takeFields releases the solves of a chunk, and returns their values as rows.
func (t *Term) takeFields(c *Chunk) (rows []FieldRows, err error) {
	for _, spec := range pointwise.Fields(t.Layout.Fields) {
		rows = append(rows, FieldRows{Output: spec.Output})
	}
	for i, solve := range c.Fields {
		values, err := ValuesOf(solve)
		if err != nil {
			return nil, err
		}
		Release(solve)
		r := &rows[i%len(rows)]
		table := &r.Fine
		if i/len(rows)%t.Solves() > 0 {
			table = &r.Coarse
		}
		if *table != nil {
			values = append(slices.Grow(*table, max(0, int(c.To-c.From)*len(values)-len(*table))), values...)
		}
		*table, r.Outside = values, max(r.Outside, solve.Outside)
	}
	return rows, nil
}

// SumFields adds samples to those sums of a term that are wanted. The samples have the rows of any such field.
func SumFields(t *Term, samples Samples, wanted func(i int) bool) {
	outputs := t.Layout.Outputs
	count := len(samples.Fine) / outputs
	for i, spec := range t.Layout.Fields {
		if !wanted(i) || count == 0 {
			continue
		}
		rows := FieldRows{Fine: samples.Fine, Coarse: samples.Coarse}
		first, size, width := spec.Output, spec.Size, outputs
		if size == 0 {
			rows = samples.Fields[slices.IndexFunc(samples.Fields, func(r FieldRows) bool { return r.Output == first })]
			first, size, width = 0, len(rows.Fine)/count, len(rows.Fine)/count
		}
		for n := range count {
			var coarse []float64
			if t.Paired() {
				coarse = rows.Coarse[n*width+first:][:size]
			}
			pointwise.Add(&t.Fields[i], spec, rows.Fine[n*width+first:][:size], coarse)
		}
		t.Fields[i].Outside = max(t.Fields[i].Outside, rows.Outside)
	}
}

// HasFieldSamples reports whether the samples of a term that count are at hand for the sums of a spec.
func HasFieldSamples(t *Term, spec pointwise.Spec) bool {
	if spec.Size > 0 {
		return t.CanSumAgain()
	}
	own := t.Layout.Fields[pointwise.Find(t.Layout.Fields, pointwise.Spec{Output: spec.Output})]
	return t.Done == t.Failed || own.Archive && t.Done <= t.Archived
}

// LacksFieldSums reports whether a term is without the sums that its layout lists at some position.
func LacksFieldSums(t *Term, i int) bool {
	return i >= len(t.Fields) || !pointwise.Fits(&t.Fields[i], t.Layout.Fields[i], t.Paired())
}

// sumFieldsAgain fills the sums that a term lacks, from the samples that it has.
func (t *Term) sumFieldsAgain(replay func(each func(Samples) error) error) error {
	lacking, onMesh := make([]bool, len(t.Layout.Fields)), false
	for i, spec := range t.Layout.Fields {
		if i == len(t.Fields) {
			t.Fields, lacking[i] = append(t.Fields, pointwise.Sums{}), true
		} else if LacksFieldSums(t, i) {
			t.Fields[i], lacking[i] = pointwise.Sums{Outside: t.Fields[i].Outside}, true
		}
		onMesh = onMesh || lacking[i] && spec.Size == 0
	}
	add := func(samples Samples) error {
		SumFields(t, samples, func(i int) bool { return lacking[i] })
		return nil
	}
	switch {
	case !slices.Contains(lacking, true) || t.Done == t.Failed:
		return nil
	case t.Done <= t.HeadEnd() && !onMesh:
		return add(Samples{Rows: RowsOf(t.Head)})
	}
	return replay(add)
}

// RowsOf returns the outputs of a block as rows.
func RowsOf(block estimators.Block) (rows Rows) {
	for n := range block.Len() {
		for _, column := range block.Fine {
			rows.Fine = append(rows.Fine, column[n])
		}
		for _, column := range block.Coarse {
			rows.Coarse = append(rows.Coarse, column[n])
		}
	}
	return rows
}
