package view

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/mesh"
)

// block is a mesh of hexahedra, or of quadrilaterals if n[2] is 0, whose points place moves from the unit cube.
func block(n [3]int, place func(v vector) vector) *mesh.Mesh {
	m := &mesh.Mesh{Dimensions: 3, Offsets: []int32{0}}
	row, layer := int32(n[0]+1), int32((n[0]+1)*(n[1]+1))
	for p := range layer * int32(n[2]+1) {
		i, j, k := int(p%row), int(p%layer/row), int(p/layer)
		v := place(vector{float64(i) / float64(n[0]), float64(j) / float64(n[1]), float64(k) / float64(max(n[2], 1))})
		m.Points = append(m.Points, v[:]...)
		if i == n[0] || j == n[1] || k == n[2] && k > 0 {
			continue
		}
		kind := uint8(9)
		m.Connectivity = append(m.Connectivity, p, p+1, p+1+row, p+row)
		if n[2] > 0 {
			q := p + layer
			kind, m.Connectivity = 12, append(m.Connectivity, q, q+1, q+1+row, q+row)
		}
		m.Types, m.Offsets = append(m.Types, kind), append(m.Offsets, int32(len(m.Connectivity)))
	}
	return m
}

func scaled(x, y, z float64) func(vector) vector {
	return func(v vector) vector { return vector{x * v[0], y * v[1], z * v[2]} }
}

func withoutCells(m *mesh.Mesh) *mesh.Mesh { return &mesh.Mesh{Dimensions: 3, Points: m.Points} }

func TestPlanesShowALinearFieldWhereItLies(t *testing.T) {
	linear := func(v vector) float64 { return v.dot(vector{1, 10, 100}) }
	for name, c := range map[string]struct {
		mesh *mesh.Mesh
		// at is the point that a pixel should show.
		at     func(across, up float64) vector
		labels string
		pixels [2]int
		note   string
	}{
		"a plane in x and z": {block([3]int{5, 4, 0}, func(v vector) vector { return vector{2 * v[0], 7, v[1]} }),
			func(x, z float64) vector { return vector{x, 7, z} }, "xz", [2]int{480, 240}, ""},
		"one cell, thicker than the case is wide": {block([3]int{5, 4, 1}, scaled(1, 2, 8)),
			func(x, y float64) vector { return vector{x, y, 4} }, "xy", [2]int{240, 480}, "slice at z = 4."},
		"a solid": {block([3]int{4, 4, 4}, scaled(1, 4, 2)),
			func(y, z float64) vector { return vector{0.5, y, z} }, "yz", [2]int{480, 240}, "slice at x = 0.5."},
		"a long channel": {block([3]int{5, 4, 0}, scaled(100, 1, 1)),
			func(x, y float64) vector { return vector{x, y, 0} }, "xy", [2]int{480, 48}, "stretched 10 times."},
		"a folded sheet": {block([3]int{2, 3, 0}, func(v vector) vector {
			return vector{1 - math.Abs(2*v[0]-1), v[1], 0.2 - 0.2*v[0]}
		}), func(x, y float64) vector { return vector{x, y, 0.2 - 0.1*x} }, "xy", [2]int{480, 480}, "from +z."},
	} {
		p := Of(c.mesh, false).Plane
		if p == nil || p.Labels[0]+p.Labels[1] != c.labels || p.Pixels != c.pixels ||
			!strings.HasSuffix(p.Note, c.note) || (p.Note == "") != (c.note == "") {
			t.Errorf("%s has the plane %+v", name, p)
			continue
		}
		var values []float64
		for point := range slices.Chunk(c.mesh.Points, 3) {
			values = append(values, linear(vector(point)))
		}
		for i, got := range p.Sample(values) {
			across := p.Low[0] + p.side(0)*(float64(i%c.pixels[0])+0.5)/float64(c.pixels[0])
			up := p.Low[1] + p.side(1)*(float64(i/c.pixels[0])+0.5)/float64(c.pixels[1])
			if want := linear(c.at(across, up)); !(math.Abs(got-want) < 1e-6) {
				t.Errorf("%s has %v at %v, %v instead of %v", name, got, across, up, want)
				break
			}
		}
	}
}

func TestABodyInItsFarFieldIsInSightAndBlank(t *testing.T) {
	ring := func(v vector) vector {
		sin, cos := math.Sincos(2 * math.Pi * v[1])
		radius := math.Pow(100, v[0]*v[0]*v[0])
		return vector{radius * cos, radius * sin, v[2]}
	}
	m := block([3]int{20, 40, 1}, ring)
	p := Of(m, true).Plane
	if !p.Partial || p.side(0) > 20 || p.side(0) < 2 {
		t.Fatalf("%+v", p)
	}
	var blank float64
	for _, value := range p.Sample(make([]float64, len(m.Types))) {
		if math.IsNaN(value) {
			blank += p.side(0) * p.side(1) / float64(p.Pixels[0]*p.Pixels[1])
		}
	}
	if math.Abs(blank-math.Pi) > 0.1 {
		t.Errorf("the unit circle has the area %v", blank)
	}
}

func TestShuffledPointsOfACurveAreFollowed(t *testing.T) {
	const n = 200
	for _, c := range []struct {
		name          string
		turn          float64
		cells, closed bool
	}{{"points", 4, false, false}, {"cells", 6, true, false}, {"a loop", 2 * math.Pi * (n - 1) / n, true, true}} {
		m := &mesh.Mesh{Dimensions: 2, Points: make([]float64, 2*n), Offsets: []int32{0}}
		order := rand.New(rand.NewPCG(3, 4)).Perm(n)
		for k, i := range order {
			m.Points[2*i], m.Points[2*i+1] = math.Sincos(c.turn * float64(k) / (n - 1))
			if c.cells && (k > 0 || c.closed) {
				m.Connectivity = append(m.Connectivity, int32(order[(k+n-1)%n]), int32(i))
				m.Types, m.Offsets = append(m.Types, 3), append(m.Offsets, int32(len(m.Connectivity)))
			}
		}
		for _, onCells := range slices.Compact([]bool{false, c.cells}) {
			line := Of(m, onCells).Line
			if line == nil {
				t.Fatalf("%s: there is no line", c.name)
			}
			for k := 1; k < len(line.Order); k++ {
				if step := line.At[line.Order[k]] - line.At[line.Order[k-1]]; math.Abs(step*(n-1)/c.turn-1) > 1e-3 {
					t.Fatalf("%s: step %d is %v", c.name, k, step)
				}
			}
		}
	}
}

func TestRowsOfCellsAreLinesAndSmallGridsAreNot(t *testing.T) {
	if line := Of(block([3]int{1, 9, 1}, scaled(5, 1, 5)), true).Line; line == nil || line.Label != "y" {
		t.Errorf("a row of hexahedra has the line %+v", line)
	}
	if Of(block([3]int{1, 9, 1}, scaled(5, 1, 5)), false).Line != nil {
		t.Error("the points of a row of hexahedra, whose values may differ across it, are taken for a line")
	}
	for n := range 8 {
		if Of(withoutCells(block([3]int{n + 1, n/2 + 1, 0}, scaled(1, 1, 1))), false).Plane == nil {
			t.Errorf("a grid of %d columns is taken for a curve", n+2)
		}
	}
	if line := Of(&mesh.Mesh{Dimensions: 3, Points: []float64{1, 2, 3}}, false).Line; line == nil {
		t.Error("one point has no line")
	}
}

func TestPointsWithoutCellsFillOnlyWhereTheyLie(t *testing.T) {
	ball := func(v vector) vector {
		sin, cos := math.Sincos(2 * math.Pi * v[0])
		across, up := math.Sincos(math.Pi * v[1])
		return vector{up, across * cos, across * sin}
	}
	for _, c := range []struct {
		mesh *mesh.Mesh
		note string
		// share is that of the square of side 2 which is filled, and height the mean of z there.
		share, height float64
	}{
		{block([3]int{30, 30, 0}, scaled(2, 2, 0)), "", 1, 0},
		{block([3]int{14, 14, 14}, scaled(2, 2, 2)), "This is the slice at z = 1.", 1, 1},
		{block([3]int{200, 100, 0}, ball), "The view is from +z.", math.Pi / 4, 2.0 / 3},
	} {
		p := Of(withoutCells(c.mesh), false).Plane
		var heights []float64
		for point := range slices.Chunk(c.mesh.Points, 3) {
			heights = append(heights, point[2])
		}
		filled := slices.DeleteFunc(p.Sample(heights), math.IsNaN)
		share := float64(len(filled)) / float64(p.Pixels[0]*p.Pixels[1]) * p.side(0) * p.side(1) / 4
		if p.Note != c.note || math.Abs(share-c.share) > 0.1 || math.Abs(stat.Mean(filled, nil)-c.height) > 0.1 {
			t.Errorf("%q fills %v with %v", p.Note, share, stat.Mean(filled, nil))
		}
	}
}
