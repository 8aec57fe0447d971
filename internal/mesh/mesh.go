// Package mesh holds the meshes on which solvers give fields, and maps a field from one to the points of another.
//
// Values at points are interpolated linearly within each cell, or by the shape functions of a quadratic one; a Lagrange
// cell or a quadratic pyramid counts by its corners. Values in cells get a least-squares gradient from their
// neighbours, with no limiter. Points without cells are interpolated linearly from those nearby. All are exact for a
// linear field. Only the cells of the highest dimension count.
package mesh

// Mesh is a set of points, with cells between them or with none.
type Mesh struct {
	// Dimensions is the number of coordinates of a point, from 1 to 3. Points holds them, point after point.
	Dimensions int
	Points     []float64
	// Types gives the shape of each cell by its number in VTK, such as 5 for a triangle and 12 for a hexahedron.
	Types []uint8
	// Cell i has the points Connectivity[Offsets[i]:Offsets[i+1]], in VTK's order. A polyhedron, of type 42, has
	// instead its number of faces, and then for each face its number of points and those points.
	Offsets, Connectivity []int32
}

// Field is a scalar, a vector or a tensor at each point of a mesh, or in each of its cells.
type Field struct {
	Mesh    *Mesh
	OnCells bool
	// Values holds the components of the first point or cell, then those of the second, and so on.
	Values []float64
}

// The largest meshes and fields.
const (
	MaxPoints     = 50_000_000
	MaxCells      = 50_000_000
	MaxComponents = 9
)

// Points is the number of a mesh's points.
func Points(m *Mesh) int { return len(m.Points) / m.Dimensions }

// Len is the number of the points or cells at which a field has its values.
func Len(f Field) int {
	if f.OnCells {
		return len(f.Mesh.Types)
	}
	return Points(f.Mesh)
}

// Components is the number of a field's values at one point or cell.
func Components(f Field) int { return len(f.Values) / Len(f) }
