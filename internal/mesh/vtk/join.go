package vtk

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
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

// join appends the pieces. A point that an earlier piece has too, with the same values, becomes one point, so that
// cells stay neighbours across the cut and the mesh has as many points however it was divided.
func (r *reader) join() (piece, error) {
	if len(r.pieces) == 1 {
		return r.pieces[0], nil
	}
	all := piece{points: make([]float64, 0, 3*r.points), fields: slices.Clone(r.pieces[0].fields)}
	size, lengths := 0, make([]int, len(all.fields))
	for _, p := range r.pieces {
		size += len(p.connectivity)
		for i, f := range p.fields {
			if f.onCells != all.fields[i].onCells || f.components != all.fields[i].components {
				return all, fmt.Errorf("array %q differs between pieces in its components, or in lying on cells",
					r.names[i])
			}
			lengths[i] += len(f.values)
		}
	}
	for i, n := range lengths {
		all.fields[i].values = make([]float64, 0, n)
	}
	all.cells = cells{make([]uint8, 0, r.cells+1), make([]int32, 1, r.cells+1), make([]int32, 0, size)}
	places := placeTable{maphash.MakeSeed(), make([]int32, 2*r.points)}
	for k, p := range r.pieces {
		r.pieces[k] = piece{}
		all.absorb(p, places)
	}
	return all, nil
}

func (p *piece) absorb(other piece, places placeTable) {
	numbers, earlier := make([]int32, len(other.points)/3), len(p.points)/3
	for i := range numbers {
		point := [3]float64(other.points[3*i:])
		slot := places.find(point, p.points)
		first := int(*slot) - 1
		if first >= 0 && first < earlier && slices.EqualFunc(p.fields, other.fields, func(f, g field) bool {
			return f.onCells || slices.Equal(f.row(first), g.row(i))
		}) {
			numbers[i] = int32(first)
			continue
		}
		numbers[i] = int32(len(p.points) / 3)
		*slot = cmp.Or(*slot, numbers[i]+1)
		p.points = append(p.points, point[:]...)
		for k, f := range other.fields {
			if !f.onCells {
				p.fields[k].values = append(p.fields[k].values, f.row(i)...)
			}
		}
	}
	for k, f := range other.fields {
		if f.onCells {
			p.fields[k].values = append(p.fields[k].values, f.values...)
		}
	}
	other.renumber(numbers)
	p.extend(other.cells)
}

// placeTable is a hash table of 8 bytes a point, where a map would take 60. A slot has 1 plus the number of the first
// point at a place, or 0.
type placeTable struct {
	seed  maphash.Seed
	slots []int32
}

func (t placeTable) find(place [3]float64, points []float64) *int32 {
	for i := maphash.Comparable(t.seed, place) >> 1; ; i++ {
		slot := &t.slots[i%uint64(len(t.slots))]
		if *slot == 0 || [3]float64(points[3*(*slot-1):]) == place {
			return slot
		}
	}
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
