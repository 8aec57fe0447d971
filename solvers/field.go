package solvers

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/mesh"
)

type (
	// Mesh has the Points of some Dimensions, and may have cells: their Types, Offsets and Connectivity, as in VTK.
	Mesh = mesh.Mesh
	// Field has Values at the points of a Mesh, or OnCells. A vector or a tensor has several at each, side by side.
	Field = mesh.Field
)

// FieldOutput says that an output is a field, which goes to Batch.RecordField.
type FieldOutput struct {
	// Output indexes Model.Outputs. That column holds the root mean square of a solve's values.
	Output int
	// At gives the points or the cells at which the statistics are wanted, and needs no Values. Without it they are
	// those of the pilot's finest level.
	At func() (Field, error)
	// Archive keeps every sample of the field, where the default is only its sums.
	Archive bool
}

// RecordField takes a field of sample n on Levels[k], and fills its column of Outputs. It keeps none of the field's
// arrays. Its error is the sample's failure.
func (b *Batch) RecordField(k, output, n int, field Field) error {
	if err := mesh.Check(field.Mesh); err != nil {
		return err
	}
	if err := mesh.CheckValues(field); err != nil {
		return err
	}
	b.Outputs[k][output][n] = floats.Norm(field.Values, 2) / math.Sqrt(float64(len(field.Values)))
	if b.TakeField == nil || b.Point > 0 {
		return nil
	}
	return b.TakeField(k, output, n, field)
}
