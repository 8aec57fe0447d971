package vtk

import (
	"bufio"
	"cmp"
	"iter"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// solidFaces has the faces of the linear solids, laid out as a polyhedron's, with normals that point out.
var solidFaces = [256][]int32{
	tetrahedron: {4, 3, 0, 2, 1, 3, 0, 1, 3, 3, 1, 2, 3, 3, 2, 0, 3},
	voxel:       {6, 4, 0, 2, 3, 1, 4, 4, 5, 7, 6, 4, 0, 1, 5, 4, 4, 1, 3, 7, 5, 4, 3, 2, 6, 7, 4, 2, 0, 4, 6},
	hexahedron:  {6, 4, 0, 3, 2, 1, 4, 4, 5, 6, 7, 4, 0, 1, 5, 4, 4, 1, 2, 6, 5, 4, 2, 3, 7, 6, 4, 3, 0, 4, 7},
	wedge:       {5, 3, 0, 1, 2, 3, 3, 5, 4, 4, 0, 3, 4, 1, 4, 1, 4, 5, 2, 4, 2, 5, 3, 0},
	pyramid:     {5, 4, 0, 3, 2, 1, 3, 0, 1, 4, 3, 1, 2, 4, 3, 2, 3, 4, 3, 3, 0, 4},
}

// solidPoints has the number of the points of those solids.
var solidPoints = [256]int{tetrahedron: 4, voxel: 8, hexahedron: 8, wedge: 6, pyramid: 5}

// writeCells writes polyhedra in the layout that every version of VTK reads. Since meshio refuses polyhedra among
// other cells, the linear solids beside them become polyhedra too. It knows no pixels or voxels either, which
// become quads and hexahedra by swapping the last two of every four points.
func writeCells(out *bufio.Writer, m *mesh.Mesh) {
	c := cells{m.Types, m.Offsets, m.Connectivity}
	n := cmp.Or(len(m.Types), mesh.Points(m))
	polyhedral := slices.Contains(c.types, polyhedron)
	kind := func(i int) uint8 {
		switch {
		case len(c.types) == 0:
			return vertex
		case polyhedral && solidFaces[c.types[i]] != nil && solidPoints[c.types[i]] == len(c.list(i)):
			return polyhedron
		case c.types[i] == pixel:
			return quad
		case c.types[i] == voxel:
			return hexahedron
		}
		return c.types[i]
	}
	// each gives a list for every cell, which part appends to an empty one.
	each := func(part func(list []int32, i int) []int32) iter.Seq[[]int32] {
		return func(yield func([]int32) bool) {
			var list []int32
			for i := range n {
				if list = part(list[:0], i); !yield(list) {
					return
				}
			}
		}
	}
	points := each(func(list []int32, i int) []int32 {
		if len(c.types) == 0 {
			return append(list, int32(i))
		}
		eachList(c.types[i], c.list(i), func(points []int32) { list = append(list, points...) })
		if kind(i) == polyhedron {
			slices.Sort(list)
			return slices.Compact(list)
		}
		for k := 3; k < len(list) && kind(i) != c.types[i]; k += 4 {
			list[k-1], list[k] = list[k], list[k-1]
		}
		return list
	})
	writeArray(out, "connectivity", "Int32", 1, points)
	writeArray(out, "offsets", "Int32", 1, ends(points, false))
	kinds := each(func(list []int32, i int) []int32 { return append(list, int32(kind(i))) })
	writeArray(out, "types", "UInt8", 1, kinds)
	if !polyhedral {
		return
	}
	faces := each(func(list []int32, i int) []int32 {
		switch {
		case c.types[i] == polyhedron:
			list = append(list, c.list(i)...)
		case kind(i) == polyhedron:
			list = append(list, solidFaces[c.types[i]]...)
			cells{[]uint8{polyhedron}, []int32{0, int32(len(list))}, list}.renumber(c.list(i))
		}
		return list
	})
	writeArray(out, "faces", "Int32", 1, faces)
	writeArray(out, "faceoffsets", "Int32", 1, ends(faces, true))
}

// ends gives where each list ends among all of them, or -1 for an empty one if those are to be marked.
func ends(lists iter.Seq[[]int32], markEmpty bool) iter.Seq[[]int32] {
	return func(yield func([]int32) bool) {
		total, end := int32(0), []int32{0}
		for list := range lists {
			total += int32(len(list))
			end[0] = total
			if markEmpty && len(list) == 0 {
				end[0] = -1
			}
			if !yield(end) {
				return
			}
		}
	}
}
