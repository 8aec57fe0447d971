package frd

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// element is a type of element, with its number in VTK. Its last nodes are those on the edges between its two ends and
// then those around its top, as many of each as sides, and VTK has the two groups the other way round.
type element struct {
	vtk          uint8
	nodes, sides int
}

// elementTypes has the names of CalculiX GraphiX.
var elementTypes = map[int]element{
	1:  {12, 8, 0},  // he8
	2:  {13, 6, 0},  // pe6
	3:  {10, 4, 0},  // te4
	4:  {25, 20, 4}, // he20
	5:  {26, 15, 3}, // pe15
	6:  {24, 10, 0}, // te10
	7:  {5, 3, 0},   // tr3
	8:  {22, 6, 0},  // tr6
	9:  {9, 4, 0},   // qu4
	10: {23, 8, 0},  // qu8
	11: {3, 2, 0},   // be2
	12: {21, 3, 0},  // be3
}

func (r *reader) elements() error {
	end, err := r.numberEnd()
	for err == nil && r.inBlock() {
		err = r.element(end)
	}
	return err
}

func (r *reader) element(end int) error {
	number, err := r.label(end)
	if err != nil {
		return err
	}
	kind, err := r.integer(end, end+5)
	e, known := elementTypes[kind]
	m := r.mesh
	switch {
	case err != nil:
		return err
	case !known:
		return fmt.Errorf("element %d has the type %d; CalculiX's are 1 to %d", number, kind, len(elementTypes))
	case len(m.Types) == mesh.MaxCells:
		return fmt.Errorf("the mesh has more than %d elements; write a coarser one", mesh.MaxCells)
	}
	width, nodes := end-keyWidth, make([]int32, 0, 20)
	for len(nodes) < e.nodes {
		if err := r.expect("-2"); err != nil {
			return err
		}
		for start := keyWidth; start < len(r.line); start += width {
			point, err := r.point(start, start+width)
			if err != nil {
				return err
			}
			nodes = append(nodes, point)
		}
	}
	if len(nodes) > e.nodes {
		return fmt.Errorf("element %d has %d nodes, but its type has %d", number, len(nodes), e.nodes)
	}
	between, top := e.nodes-2*e.sides, e.nodes-e.sides
	m.Connectivity = append(m.Connectivity, slices.Concat(nodes[:between], nodes[top:], nodes[between:top])...)
	m.Types, m.Offsets = append(m.Types, e.vtk), append(m.Offsets, int32(len(m.Connectivity)))
	return nil
}
