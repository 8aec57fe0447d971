package mesh

import (
	"math"
	"slices"
	"strings"
	"testing"
)

// quadraticTypes gives each type's linear one, and the corners at the ends of its edges in VTK's order.
var quadraticTypes = map[uint8]struct {
	linear uint8
	edges  string
}{
	21: {3, "01"}, 22: {5, "01 12 20"}, 23: {9, "01 12 23 30"}, 24: {10, "01 12 20 03 13 23"},
	25: {12, "01 12 23 30 45 56 67 74 04 15 26 37"}, 26: {13, "01 12 20 34 45 53 03 14 25"},
}

// quadraticCube fills the unit cube with cells that have a node in the middle of each edge.
func quadraticCube(t uint8, jitter float64, n int) *Mesh {
	d := shapes[t].dimension
	plain := cube(quadraticTypes[t].linear, jitter, d, n)
	m := &Mesh{Dimensions: d, Points: plain.Points}
	for i := range plain.Types {
		nodes := slices.Clone(plain.Connectivity[plain.Offsets[i]:plain.Offsets[i+1]])
		for edge := range strings.FieldsSeq(quadraticTypes[t].edges) {
			a, b := int(nodes[edge[0]-'0']), int(nodes[edge[1]-'0'])
			nodes = append(nodes, int32(Points(m)))
			for k := range d {
				m.Points = append(m.Points, (m.Points[a*d+k]+m.Points[b*d+k])/2)
			}
		}
		addCell(m, t, nodes...)
	}
	return m
}

func TestQuadraticCellsKeepAParabola(t *testing.T) {
	parabola := func(x []float64) []float64 { return []float64{math.Pow(linear(x)[0], 2)} }
	for kind := range quadraticTypes {
		m := moved(quadraticCube(kind, 0, 3), turn)
		d := m.Dimensions
		if off, _, _ := errorsOf(Field{Mesh: m}, each(targets(d), d, turn), parabola); !(off < 1e-11) {
			t.Errorf("%s: off by %g", shapes[kind].name, off)
		}
	}
}

// A quarter of a ring bulges beyond the corners of its cells.
func TestCurvedCellsAreOfThirdOrderAndHoldTheirBulge(t *testing.T) {
	bend := func(x []float64) []float64 {
		s, c := math.Sincos(x[1] * math.Pi / 2)
		return append([]float64{(1 + x[0]) * c, (1 + x[0]) * s}, x[2:]...)
	}
	for kind := uint8(22); kind <= 26; kind++ {
		d := shapes[kind].dimension
		to := each(targets(d), d, bend)
		_, coarse, _ := errorsOf(Field{Mesh: moved(quadraticCube(kind, 0, 4), bend)}, to, smooth)
		from := Field{Mesh: moved(quadraticCube(kind, 0, 8), bend)}
		_, fine, m := errorsOf(from, to, smooth)
		exact, _, _ := errorsOf(from, to, linear)
		// Only the cell with the nearest corners is tried, and among tetrahedra its neighbour may hold the point.
		strays := map[uint8]int{24: 2}[kind]
		if order := math.Log2(coarse / fine); !(order > 2.7) || !(exact < 1e-11) || m.Outside() > strays {
			t.Errorf("%s: order %.2f, linear off by %g, %d outside", shapes[kind].name, order, exact, m.Outside())
		}
		beyond := each([]float64{1.05, 0.3, 0.5}[:d], d, bend)
		if off, _, m := errorsOf(from, beyond, linear); !(off < 1e-11) || m.Outside() != 1 {
			t.Errorf("%s: beyond the ring it is off by %g, with %d outside", shapes[kind].name, off, m.Outside())
		}
	}
}
