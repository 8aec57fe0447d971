package mpirun

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/mpirun/fields"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// maxFieldValues bounds those of one task. A message of MPI counts its bytes in 32 bits.
const maxFieldValues = 250_000_000

// newMapper is nil for a layout without a field on a mesh.
func newMapper(layout *estimators.Layout) *fields.Mapper {
	var outputs []int
	for _, spec := range pointwise.Fields(layout.Fields) {
		outputs = append(outputs, spec.Output)
	}
	if outputs == nil {
		return nil
	}
	return fields.NewMapper(outputs)
}

// aimAt gives the rank the points of a field.
func (r *rank) aimAt(target fields.Target) {
	const manyCoordinates = 50_000
	r.mapper.Aim(target)
	if len(target.Points) >= manyCoordinates {
		r.collector.Hasten(runner.FieldsPercent)
	}
}

// takeField maps a field of the batch.
func (w *worker) takeField(k, output, n int, field solvers.Field) error {
	if i := slices.Index(w.mapper.Outputs, output); i >= 0 {
		w.fields[(n*len(w.batch.Levels)+k)*len(w.mapper.Outputs)+i] = w.mapper.Map(output, w.batch.Levels[k], field)
	}
	return nil
}

// expectFields makes room for the fields of the batch, by sample, then by solve, then by output.
func (w *worker) expectFields() {
	w.batch.TakeField, w.fields = nil, nil
	if w.mapper != nil {
		w.batch.TakeField = w.takeField
		w.fields = make([]*record.FieldSolve, w.batch.Size*len(w.batch.Levels)*len(w.mapper.Outputs))
	}
}

// checkFields fails the samples that lack a field, and drops the fields of all that have failed.
func (w *worker) checkFields() error {
	each, values := len(w.fields)/w.batch.Size, 0
	for i, solve := range w.fields {
		if solve == nil {
			count := len(w.mapper.Outputs)
			w.batch.Fail(i/each, fmt.Errorf("it gave no field %s on level %d",
				w.job.Model.Outputs[w.mapper.Outputs[i%count]], w.batch.Levels[i%each/count]))
		}
	}
	for i := range w.fields {
		if w.batch.Failed(i / each) {
			w.fields[i] = &record.FieldSolve{}
		}
		values += len(w.fields[i].Values)
	}
	if values > maxFieldValues {
		return fmt.Errorf("its fields take %d numbers, and the limit is %d; give at fewer points, or ask for "+
			"fewer fields", values, maxFieldValues)
	}
	return nil
}
