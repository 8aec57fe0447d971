// Package pointwise estimates a statistic at every point of a field, and its error in a norm.
//
// A field may have millions of points, so its power sums are plain float64, and are evaluated a block of points at a
// time. They have the same bits on any ranks because one rank adds the samples, in the order of their indices.
package pointwise

import (
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// The norms: the root mean square over the points, and the largest size of a value.
const (
	L2  = "l2"
	Max = "max"
)

// Every field has the sums of LeastOrder, and none has a central moment above MaxOrder.
const (
	LeastOrder = 2
	MaxOrder   = 4
)

// Spec describes the sums that every term keeps of one field.
type Spec struct {
	// Output is the field's column among the outputs. A vector is the Size columns from there, and a field has no Size.
	Output int `json:"output"`
	Size   int `json:"size,omitempty"`
	// Order is that of the highest moment.
	Order int `json:"order"`
	// Exceeds sums the indicator of values above the Threshold, or Below it, instead of the values.
	Exceeds   bool    `json:"exceeds,omitempty"`
	Threshold float64 `json:"threshold,omitempty"`
	Below     bool    `json:"below,omitempty"`
	// Archive keeps the field's samples too.
	Archive bool `json:"archive,omitempty"`

	// at is nil for a vector, and until a field's points are known.
	at *sites
}

// sites are where a field has its statistics. weights add up to 1, and are nil where all are equal.
type sites struct {
	mesh.Field
	weights []float64
}

// Find returns the position of the sums of the same quantity, whatever their order, or -1.
func Find(specs []Spec, s Spec) int {
	return slices.IndexFunc(specs, func(other Spec) bool {
		return other.Output == s.Output && other.Size == s.Size && other.Exceeds == s.Exceeds &&
			other.Threshold == s.Threshold && other.Below == s.Below
	})
}

// Require adds to a list what the spec needs. The sums of a field's own values come first among those of its output.
func Require(specs []Spec, s Spec) []Spec {
	if s.Exceeds {
		own := Spec{Output: s.Output, Size: s.Size}
		specs = Require(specs, own)
		s.at = specs[Find(specs, own)].at
	} else {
		s.Order = max(s.Order, LeastOrder)
	}
	i := Find(specs, s)
	if i < 0 {
		return append(specs, s)
	}
	specs[i].Order = max(specs[i].Order, s.Order)
	return specs
}

// Fields lists one spec for each output that is a field on a mesh.
func Fields(specs []Spec) []Spec {
	return slices.DeleteFunc(slices.Clone(specs), func(s Spec) bool { return s.Size > 0 || s.Exceeds })
}

// Place gives an output the points or the cells of a mesh.
func Place(specs []Spec, output int, at mesh.Field) {
	s := &sites{mesh.Field{Mesh: at.Mesh, OnCells: at.OnCells}, mesh.Sizes(at)}
	var total float64
	for _, size := range s.weights {
		total += size
	}
	for i := range s.weights {
		s.weights[i] /= total
	}
	for i := range specs {
		if specs[i].Output == output && specs[i].Size == 0 {
			specs[i].at = s
		}
	}
}

// At is what Place has given a spec. Until then it has no Mesh.
func At(s Spec) mesh.Field {
	if s.at == nil {
		return mesh.Field{}
	}
	return s.at.Field
}
