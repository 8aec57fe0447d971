package vtk

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// fields makes one mesh of the pieces.
func (r *reader) fields() ([]mesh.Field, error) {
	if len(r.pieces) == 0 {
		return nil, errors.New("the mesh has no points")
	}
	p, err := r.join()
	if err != nil {
		return nil, err
	}
	m := &mesh.Mesh{}
	m.Points, m.Dimensions = dropZeroAxes(p.points)
	if len(p.types) > 0 {
		m.Types, m.Offsets, m.Connectivity = p.types, p.offsets, p.connectivity
	}
	fields := make([]mesh.Field, max(len(p.fields), 1))
	fields[0].Mesh = m
	for i, f := range p.fields {
		fields[i] = mesh.Field{Mesh: m, OnCells: f.onCells, Values: f.values}
	}
	return fields, mesh.Check(m)
}

func (r *reader) join() (piece, error) {
	if len(r.pieces) == 1 {
		return r.pieces[0], nil
	}
	all := piece{fields: slices.Clone(r.pieces[0].fields)}
	size := 0
	for _, p := range r.pieces {
		size += len(p.connectivity)
	}
	all.points = make([]float64, 0, 3*r.points)
	all.cells = cells{make([]uint8, 0, r.cells+1), make([]int32, 1, r.cells+1), make([]int32, 0, size)}
	for i := range all.fields {
		f := &all.fields[i]
		parts := make([][]float64, len(r.pieces))
		for k, p := range r.pieces {
			if p.fields[i].onCells != f.onCells || p.fields[i].components != f.components {
				return all, fmt.Errorf("array %q differs between pieces in its components, or in lying on cells",
					r.names[i])
			}
			parts[k] = p.fields[i].values
		}
		f.values = slices.Concat(parts...)
	}
	for _, p := range r.pieces {
		numbers := make([]int32, len(p.points)/3)
		for i := range numbers {
			numbers[i] = int32(len(all.points)/3 + i)
		}
		p.renumber(numbers)
		all.extend(p.cells)
		all.points = append(all.points, p.points...)
	}
	return all, nil
}

// dropZeroAxes drops the trailing coordinates that are zero at every point.
func dropZeroAxes(points []float64) (kept []float64, dimensions int) {
	dimensions = 1
	for i := 0; i < len(points); i += 3 {
		if points[i+2] != 0 {
			return points, 3
		}
		if points[i+1] != 0 {
			dimensions = 2
		}
	}
	kept = points[:0]
	for i := 0; i < len(points); i += 3 {
		kept = append(kept, points[i:i+dimensions]...)
	}
	return kept, dimensions
}
