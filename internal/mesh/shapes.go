package mesh

// Polyhedron is the type of a cell that lists its faces.
const Polyhedron = 42

// The other types whose points are not simply corners followed by further nodes.
const (
	polyLine         = 4
	triangleStrip    = 6
	polygon          = 7
	pixel            = 8
	quadraticPolygon = 36
)

// shape describes a type of cell. Its corners come first among its points.
type shape struct {
	name      string
	dimension int
	// A cell has this many points, or more if the shape is open.
	points int
	open   bool
	// corners is 0 where it differs from cell to cell.
	corners int
	// faces gives the corners of a solid's faces, which all turn the same way.
	faces [][]int32
}

var (
	tetraFaces   = [][]int32{{0, 2, 1}, {0, 1, 3}, {1, 2, 3}, {2, 0, 3}}
	pyramidFaces = [][]int32{{0, 3, 2, 1}, {0, 1, 4}, {1, 2, 4}, {2, 3, 4}, {3, 0, 4}}
	voxelFaces   = [][]int32{{0, 2, 3, 1}, {4, 5, 7, 6}, {0, 1, 5, 4}, {1, 3, 7, 5}, {3, 2, 6, 7}, {2, 0, 4, 6}}
)

// shapes is indexed by VTK's numbers.
var shapes = [256]shape{
	0:                {"empty cell", 0, 0, false, 0, nil},
	1:                {"vertex", 0, 1, false, 1, nil},
	2:                {"poly vertex", 0, 1, true, 0, nil},
	3:                {"line", 1, 2, false, 2, nil},
	polyLine:         {"poly line", 1, 2, true, 0, nil},
	5:                {"triangle", 2, 3, false, 3, nil},
	triangleStrip:    {"triangle strip", 2, 3, true, 0, nil},
	polygon:          {"polygon", 2, 3, true, 0, nil},
	pixel:            {"pixel", 2, 4, false, 4, nil},
	9:                {"quad", 2, 4, false, 4, nil},
	10:               {"tetrahedron", 3, 4, false, 4, tetraFaces},
	11:               {"voxel", 3, 8, false, 8, voxelFaces},
	12:               prism("hexahedron", 4, 8, false),
	13:               prism("wedge", 3, 6, false),
	14:               {"pyramid", 3, 5, false, 5, pyramidFaces},
	15:               prism("pentagonal prism", 5, 10, false),
	16:               prism("hexagonal prism", 6, 12, false),
	21:               {"quadratic edge", 1, 3, false, 2, nil},
	22:               {"quadratic triangle", 2, 6, false, 3, nil},
	23:               {"quadratic quad", 2, 8, false, 4, nil},
	24:               {"quadratic tetrahedron", 3, 10, false, 4, tetraFaces},
	25:               prism("quadratic hexahedron", 4, 20, false),
	26:               prism("quadratic wedge", 3, 15, false),
	27:               {"quadratic pyramid", 3, 13, false, 5, pyramidFaces},
	28:               {"biquadratic quad", 2, 9, false, 4, nil},
	29:               prism("triquadratic hexahedron", 4, 27, false),
	30:               {"quadratic-linear quad", 2, 6, false, 4, nil},
	31:               prism("quadratic-linear wedge", 3, 12, false),
	32:               prism("biquadratic-quadratic wedge", 3, 18, false),
	33:               prism("biquadratic-quadratic hexahedron", 4, 24, false),
	34:               {"biquadratic triangle", 2, 7, false, 3, nil},
	35:               {"cubic line", 1, 4, false, 2, nil},
	quadraticPolygon: {"quadratic polygon", 2, 6, true, 0, nil},
	37:               {"triquadratic pyramid", 3, 19, false, 5, pyramidFaces},
	Polyhedron:       {"polyhedron", 3, 1, true, 0, nil},
	68:               {"Lagrange curve", 1, 2, true, 2, nil},
	69:               {"Lagrange triangle", 2, 3, true, 3, nil},
	70:               {"Lagrange quadrilateral", 2, 4, true, 4, nil},
	71:               {"Lagrange tetrahedron", 3, 4, true, 4, tetraFaces},
	72:               prism("Lagrange hexahedron", 4, 8, true),
	73:               prism("Lagrange wedge", 3, 6, true),
	74:               {"Lagrange pyramid", 3, 5, true, 5, pyramidFaces},
}

// prism is the shape between two polygons of n corners.
func prism(name string, n int32, points int, open bool) shape {
	faces := make([][]int32, 2)
	for i := range n {
		faces[0], faces[1] = append(faces[0], n-1-i), append(faces[1], n+i)
		faces = append(faces, []int32{i, (i + 1) % n, (i+1)%n + n, i + n})
	}
	return shape{name, 3, points, open, int(2 * n), faces}
}

// cellDimension is the highest dimension of a mesh's cells, and 0 without any.
func cellDimension(m *Mesh) int {
	highest := 0
	for _, t := range m.Types {
		highest = max(highest, shapes[t].dimension)
	}
	return highest
}
