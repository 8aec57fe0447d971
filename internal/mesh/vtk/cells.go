package vtk

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// The types of cells, by their numbers in VTK.
const (
	vertex = 1 + iota
	polyVertex
	line
	polyLine
	triangle
	strip
	polygon
	pixel
	quad
	tetrahedron
	voxel
	hexahedron
	wedge
	pyramid
	polyhedron = mesh.Polyhedron
)

// cells are laid out as in a mesh.
type cells struct {
	types                 []uint8
	offsets, connectivity []int32
}

func (c cells) list(i int) []int32 { return c.connectivity[c.offsets[i]:c.offsets[i+1]] }

// extend appends other cells, and takes over their memory if there were none.
func (c *cells) extend(other cells) {
	if len(c.offsets) <= 1 && cap(c.types) == 0 {
		*c = other
		return
	}
	for i := range other.types {
		c.offsets = append(c.offsets, int32(len(c.connectivity))+other.offsets[i+1])
	}
	c.types = append(c.types, other.types...)
	c.connectivity = append(c.connectivity, other.connectivity...)
}

// eachList visits the points of a cell, or those of each face of a polyhedron. It reports whether the faces add up.
func eachList(kind uint8, list []int32, visit func(points []int32)) bool {
	if kind != polyhedron {
		visit(list)
		return true
	}
	if len(list) == 0 {
		return false
	}
	faces, rest := list[0], list[1:]
	for ; len(rest) > 0; faces-- {
		n := int(rest[0])
		if n < 0 || n >= len(rest) {
			return false
		}
		visit(rest[1 : 1+n])
		rest = rest[1+n:]
	}
	return faces == 0
}

// check refuses cells that name a point which is not there.
func (c cells) check(points int) error {
	for i, kind := range c.types {
		var err error
		whole := eachList(kind, c.list(i), func(list []int32) {
			if k := slices.IndexFunc(list, func(p int32) bool { return p < 0 || int(p) >= points }); k >= 0 {
				err = fmt.Errorf("cell %d has point %d, but the points count from 0 to %d", i, list[k], points-1)
			}
		})
		if !whole {
			return fmt.Errorf("cell %d: %w", i, errFaces)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// renumber gives each point its new number.
func (c cells) renumber(numbers []int32) {
	for i, kind := range c.types {
		eachList(kind, c.list(i), func(list []int32) {
			for k, p := range list {
				list[k] = numbers[p]
			}
		})
	}
}

// polyData joins the vertices, lines, polygons and strips, in the order that the values on cells have.
func polyData(section func(i int) (cells, error)) (cells, error) {
	var all cells
	for i, general := range []uint8{polyVertex, polyLine, polygon, strip} {
		c, err := section(i)
		if err != nil {
			return all, err
		}
		c.types = make([]uint8, max(len(c.offsets)-1, 0))
		for k := range c.types {
			switch n := len(c.list(k)); {
			case general == polyVertex && n == 1:
				c.types[k] = vertex
			case general == polyLine && n == 2:
				c.types[k] = line
			case general == polygon && n == 3:
				c.types[k] = triangle
			case general == polygon && n == 4:
				c.types[k] = quad
			default:
				c.types[k] = general
			}
		}
		all.extend(c)
	}
	return all, nil
}
