package darcy

import "github.com/mlmc/mlmc/solvers"

// newField returns a field on the cells of the unit square, numbered along x first.
func newField(side int) *solvers.Field {
	const quadrilateral = 9
	m, n := &solvers.Mesh{Dimensions: 2, Offsets: []int32{0}}, int32(side)
	for y := range n + 1 {
		for x := range n + 1 {
			m.Points = append(m.Points, float64(x)/float64(n), float64(y)/float64(n))
			if x < n && y < n {
				corner := y*(n+1) + x
				m.Connectivity = append(m.Connectivity, corner, corner+1, corner+n+2, corner+n+1)
				m.Types, m.Offsets = append(m.Types, quadrilateral), append(m.Offsets, int32(len(m.Connectivity)))
			}
		}
	}
	return &solvers.Field{Mesh: m, OnCells: true, Values: make([]float64, side*side)}
}

// fill gives a field the pressure of the last solve.
func (f *flow) fill(field *solvers.Field) solvers.Field {
	for y := range f.side {
		for x := range f.side {
			field.Values[y*f.side+x] = *f.solution.at(f.cell(x, y))
		}
	}
	return *field
}
