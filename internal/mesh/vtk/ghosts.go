package vtk

import "slices"

// The bits of vtkGhostType that mark what another piece owns, or what is not part of the mesh.
const (
	duplicate   = 1
	hiddenPoint = 2
	refinedCell = 8
	hiddenCell  = 32
)

// ghostFlags gives nil if there are none. Before vtkGhostType, files had the layer that a ghost lies in.
func (r *reader) ghostFlags(arrays []*array, n int) ([]uint8, error) {
	if a := named(arrays, "vtkGhostType"); a != nil {
		return decode[uint8](r, a, n)
	}
	if a := named(arrays, "vtkGhostLevels"); a != nil {
		layers, err := decode[uint8](r, a, n)
		for i := range layers {
			layers[i] = min(layers[i], duplicate)
		}
		return layers, err
	}
	return nil, nil
}

// dropGhosts drops ghost cells and hidden cells, and the points that only they have.
func (r *reader) dropGhosts(s source, p *piece) error {
	ofCells, err := r.ghostFlags(s.onCells, s.cells)
	if err != nil {
		return err
	}
	ofPoints, err := r.ghostFlags(s.onPoints, s.points)
	if err != nil || ofCells == nil && ofPoints == nil {
		return err
	}
	keepCell, keepPoint := make([]bool, s.cells), make([]bool, s.points)
	for i := range keepPoint {
		keepPoint[i] = ofPoints == nil || ofPoints[i]&(duplicate|hiddenPoint) == 0
	}
	hidden := func(point int32) bool { return ofPoints != nil && ofPoints[point]&hiddenPoint != 0 }
	for i, kind := range p.types {
		keepCell[i] = ofCells == nil || ofCells[i]&(duplicate|refinedCell|hiddenCell) == 0
		eachList(kind, p.list(i), func(list []int32) {
			keepCell[i] = keepCell[i] && !slices.ContainsFunc(list, hidden)
			for _, point := range list {
				keepPoint[point] = false
			}
		})
	}
	for i, kind := range p.types {
		eachList(kind, p.list(i), func(list []int32) {
			for _, point := range list {
				keepPoint[point] = keepPoint[point] || keepCell[i]
			}
		})
	}
	p.keepCells(keepCell)
	p.renumber(p.keepPoints(keepPoint))
	return nil
}

func (p *piece) keepCells(keep []bool) {
	offsets, connectivity := []int32{0}, p.connectivity[:0]
	for i, kept := range keep {
		if kept {
			connectivity = append(connectivity, p.list(i)...)
			offsets = append(offsets, int32(len(connectivity)))
		}
	}
	p.cells = cells{keepRows(p.types, 1, keep), offsets, connectivity}
	for i, f := range p.fields {
		if f.onCells {
			p.fields[i].values = keepRows(f.values, f.components, keep)
		}
	}
}

// keepPoints gives the new number of each point that is kept.
func (p *piece) keepPoints(keep []bool) []int32 {
	p.points = keepRows(p.points, 3, keep)
	for i, f := range p.fields {
		if !f.onCells {
			p.fields[i].values = keepRows(f.values, f.components, keep)
		}
	}
	numbers, next := make([]int32, len(keep)), int32(0)
	for i, kept := range keep {
		if kept {
			numbers[i] = next
			next++
		}
	}
	return numbers
}

func keepRows[T value](values []T, width int, keep []bool) []T {
	rows := values[:0]
	for i, kept := range keep {
		if kept {
			rows = append(rows, values[i*width:(i+1)*width]...)
		}
	}
	return rows
}
