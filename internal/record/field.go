package record

import (
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/mesh"
)

// Field is a statistic at every point of a field, or at every element of a vector. JSON has only its counts, and the
// arrays are datasets of the result's file.
type Field struct {
	Points     int `json:"points"`
	Components int `json:"components"`
	// NegativeVariances counts the values at which the levels added up to a variance below 0, which was raised to 0.
	NegativeVariances int `json:"negative_variances"`
	// Outside is the most points that lay outside the mesh of one solve.
	Outside int `json:"outside"`
	// Vector is set for a vector, whose mesh has the points 0, 1, 2 and so on.
	Vector bool `json:"vector,omitempty"`

	// Mesh has the values at its points, or OnCells.
	Mesh    *mesh.Mesh `json:"-"`
	OnCells bool       `json:"-"`
	// These have the components of each point side by side. The interval at a point is Value ± HalfWidth. Under the
	// norm "max" all the intervals hold at once. Where the bias is unknown the RMSE is NaN, and the
	// intervals cover only the sampling error.
	Value     []float64 `json:"-"`
	RMSE      []float64 `json:"-"`
	HalfWidth []float64 `json:"-"`
}

func newField(f *pointwise.Field) *Field {
	field := &Field{
		Points: f.Points, Components: len(f.Value) / f.Points, NegativeVariances: f.NegativeVariances,
		Outside: f.Outside, Vector: f.At.Mesh == nil, Mesh: f.At.Mesh, OnCells: f.At.OnCells,
		Value: f.Value, RMSE: f.RMSE, HalfWidth: f.HalfWidth,
	}
	if field.Vector {
		field.Mesh = &mesh.Mesh{Dimensions: 1}
		for i := range f.Points {
			field.Mesh.Points = append(field.Mesh.Points, float64(i))
		}
	}
	return field
}
