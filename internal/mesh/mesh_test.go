package mesh

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestCheckNamesTheFault(t *testing.T) {
	for _, c := range []struct {
		cell  uint8
		spoil func(m *Mesh)
		want  string
	}{
		{12, func(m *Mesh) { m.Points[4] = math.NaN() }, "point 1 of the mesh has the coordinate NaN"},
		{12, func(m *Mesh) { m.Offsets = m.Offsets[1:] }, "8 offsets for 8 cells"},
		{12, func(m *Mesh) { m.Offsets[0] = -1 }, "offsets run from -1"},
		{12, func(m *Mesh) { m.Connectivity = m.Connectivity[1:] }, "from 0 to 63"},
		{12, func(m *Mesh) { m.Offsets[1] = 99 }, "cell 0 of the mesh has the offsets 0 and 99"},
		{12, func(m *Mesh) { m.Offsets[2] = 3 }, "cell 1 of the mesh has the offsets 8 and 3"},
		{12, func(m *Mesh) { m.Types[2] = 41 }, "cell 2 of the mesh has the VTK type 41"},
		{12, func(m *Mesh) { m.Types[2] = 10 }, "cell 2 of the mesh (tetrahedron) has 8 points; give 4"},
		{10, func(m *Mesh) { m.Types[2] = 72 }, "has 4 points; give at least 8"},
		{12, func(m *Mesh) { m.Connectivity[9] = 27 }, "cell 1 of the mesh (hexahedron) has the point 27"},
		{12, func(m *Mesh) { m.Connectivity[9] = -1 }, "has the point -1"},
		{42, func(m *Mesh) { m.Connectivity[2] = 27 }, "(polyhedron) has the point 27"},
		{42, func(m *Mesh) { m.Connectivity[0] = 5 }, "does not list its faces"},
		{42, func(m *Mesh) { m.Connectivity[0] = math.MaxInt32 }, "does not list its faces"},
		{42, func(m *Mesh) { m.Connectivity[1] = math.MaxInt32 }, "does not list its faces"},
		{42, func(m *Mesh) { m.Connectivity[1] = -1 }, "does not list its faces"},
	} {
		m := cube(c.cell, 0, 3, 2)
		c.spoil(m)
		if err := Check(m); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v, not %q", err, c.want)
		}
	}
}

// A box of sides 2 has the size 2^d and its centroid in the middle, however it is split.
func TestSizesAndCentroidsAddUp(t *testing.T) {
	for _, k := range kinds() {
		from, d := k.field(3), k.dimensions
		from.Mesh = moved(from.Mesh, func(x []float64) []float64 {
			return floats.ScaleTo(make([]float64, d), 2, x)
		})
		sizes := Sizes(from)
		if len(from.Mesh.Types) == 0 {
			if sizes != nil {
				t.Errorf("%s has sizes", k.name)
			}
			continue
		}
		size := math.Pow(2, float64(d))
		moment := floats.Dot(sizes, each(Sites(from), d, linear))
		if math.Abs(floats.Sum(sizes)-size) > 1e-12 ||
			from.OnCells && math.Abs(moment-size*linear([]float64{1, 1, 1}[:d])[0]) > 1e-12 {
			t.Errorf("%s: size %v, moment %v", k.name, floats.Sum(sizes), moment)
		}
	}
}

func TestMeasuresOfSingleCells(t *testing.T) {
	// An L with arms of 9 is so concave that the mean of its corners lies outside.
	ell := []float64{9, 0, 9, 1, 1, 1, 1, 9, 0, 9, 0, 0}
	lift := func(z float64) []float64 {
		return each(ell, 2, func(x []float64) []float64 { return []float64{x[0], x[1], z} })
	}
	const middle = (9*4.5 + 8*0.5) / 17
	box := cube(0, 0, 3, 1).Points
	for _, c := range []struct {
		cell     uint8
		points   []float64
		nodes    []int32
		size     float64
		centroid []float64
	}{
		{polygon, lift(3), []int32{0, 1, 2, 3, 4, 5}, 17, []float64{middle, middle, 3}},
		{polyLine, lift(3), []int32{0, 1, 2}, 9, []float64{49.0 / 9, 8.5 / 9, 3}},
		{16, append(lift(0), lift(2)...), []int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, 34,
			[]float64{middle, middle, 1}},
		{14, box, []int32{0, 1, 3, 2, 4}, 1.0 / 3, []float64{0.375, 0.375, 0.25}},
		// One face turns the wrong way, and then three.
		{Polyhedron, box, []int32{6, 4, 0, 1, 3, 2, 4, 4, 5, 7, 6, 4, 0, 1, 5, 4, 4, 1, 3, 7, 5, 4, 3, 2, 6, 7, 4, 2, 0,
			4, 6}, 1, []float64{0.5, 0.5, 0.5}},
		{Polyhedron, box, []int32{6, 4, 0, 1, 3, 2, 4, 4, 5, 7, 6, 4, 0, 1, 5, 4, 4, 2, 3, 7, 6, 4, 0, 2, 6, 4, 4, 1, 3,
			7, 5}, 1, []float64{0.5, 0.5, 0.5}},
	} {
		f := Field{Mesh: &Mesh{Dimensions: 3, Points: c.points}, OnCells: true}
		addCell(f.Mesh, c.cell, c.nodes...)
		if math.Abs(Sizes(f)[0]-c.size) > 1e-12 || !floats.EqualApprox(Sites(f), c.centroid, 1e-12) {
			t.Errorf("%s: size %v at %v", shapes[c.cell].name, Sizes(f), Sites(f))
		}
	}
}

func TestPointsShareTheirCells(t *testing.T) {
	m := &Mesh{Dimensions: 1, Points: []float64{0, 1, 4, 9}}
	addCell(m, 1, 3)
	if Sizes(Field{Mesh: m}) != nil {
		t.Error("a vertex has a size")
	}
	addCell(m, polyLine, 0, 1, 2)
	if got := Sizes(Field{Mesh: m}); !slices.Equal(got, []float64{0.5, 2, 1.5, 0}) {
		t.Error(got)
	}
	clear(m.Points)
	if Sizes(Field{Mesh: m}) != nil {
		t.Error("a collapsed mesh has sizes")
	}
}

func TestFingerprintSeesEveryChange(t *testing.T) {
	for i, change := range []func(f *Field){
		func(f *Field) { f.Values = []float64{1} },
		func(f *Field) { f.OnCells = true },
		func(f *Field) { f.Mesh.Dimensions = 1 },
		func(f *Field) { f.Mesh.Points[17] = math.Nextafter(1, 2) },
		func(f *Field) { f.Mesh.Types[3] = polygon },
		func(f *Field) { f.Mesh.Offsets[3]++ },
		func(f *Field) { f.Mesh.Connectivity[15]++ },
	} {
		f := Field{Mesh: cube(9, 0, 2, 2)}
		change(&f)
		if same := Fingerprint(f) == Fingerprint(Field{Mesh: cube(9, 0, 2, 2)}); same != (i == 0) {
			t.Errorf("change %d: the same is %t", i, same)
		}
	}
}
