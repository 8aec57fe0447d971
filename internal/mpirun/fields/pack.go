package fields

import (
	"errors"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// An unmapped field is one list of numbers, so that messages and checkpoints treat it as they do a mapped one. It has
// the dimensions, 1 if it is on cells, and then the arrays, each after its length.

type number interface{ uint8 | int32 | float64 }

func pack(f mesh.Field) []float64 {
	const header = 7
	m := f.Mesh
	packed := make([]float64, 2, header+len(f.Values)+len(m.Points)+len(m.Types)+len(m.Offsets)+len(m.Connectivity))
	packed[0] = float64(m.Dimensions)
	if f.OnCells {
		packed[1] = 1
	}
	packed = appendArray(appendArray(packed, f.Values), m.Points)
	return appendArray(appendArray(appendArray(packed, m.Types), m.Offsets), m.Connectivity)
}

func appendArray[T number](packed []float64, array []T) []float64 {
	packed = append(packed, float64(len(array)))
	for _, x := range array {
		packed = append(packed, float64(x))
	}
	return packed
}

// Unpack returns the field of an unmapped solve, in memory of its own.
func Unpack(packed []float64) (mesh.Field, error) {
	damaged := errors.New("a field that waited for its points is damaged")
	if len(packed) < 2 {
		return mesh.Field{}, damaged
	}
	m, rest := &mesh.Mesh{Dimensions: int(packed[0])}, packed[2:]
	f := mesh.Field{Mesh: m, OnCells: packed[1] == 1, Values: takeArray[float64](&rest)}
	m.Points, m.Types = takeArray[float64](&rest), takeArray[uint8](&rest)
	m.Offsets, m.Connectivity = takeArray[int32](&rest), takeArray[int32](&rest)
	if mesh.Check(m) != nil || mesh.CheckValues(f) != nil {
		return f, damaged
	}
	return f, nil
}

func takeArray[T number](rest *[]float64) (array []T) {
	if len(*rest) == 0 || !((*rest)[0] >= 0 && (*rest)[0] < float64(len(*rest))) {
		return nil
	}
	n := int((*rest)[0])
	array = slices.Grow(array, n)
	for _, x := range (*rest)[1:][:n] {
		array = append(array, T(x))
	}
	*rest = (*rest)[1+n:]
	return array
}
