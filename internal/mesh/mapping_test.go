package mesh

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// kind is a family of meshes of the unit cube, with n cells along each axis.
type kind struct {
	name       string
	dimensions int
	field      func(n int) Field
}

func kinds() (all []kind) {
	for t := range uint8(Polyhedron + 1) {
		for _, onCells := range []bool{false, true} {
			d := shapes[t].dimension
			if splits[t] != nil {
				all = append(all, kind{fmt.Sprintf("%s, on cells %t", shapes[t].name, onCells), d, func(n int) Field {
					return Field{Mesh: cube(t, 0.2, d, n), OnCells: onCells}
				}})
			}
		}
	}
	for _, onCells := range []bool{false, true} {
		all = append(all, kind{fmt.Sprintf("bricks, on cells %t", onCells), 2, func(n int) Field {
			return Field{Mesh: bricks(n), OnCells: onCells}
		}})
	}
	for d := 1; d <= 3; d++ {
		table := func(name string, points func(n int) []float64) {
			all = append(all, kind{fmt.Sprintf("%s in %d-D", name, d), d, func(n int) Field {
				return Field{Mesh: &Mesh{Dimensions: d, Points: points(n)}}
			}})
		}
		centres := func(jitter float64, n int) []float64 {
			return Sites(Field{Mesh: cube([]uint8{3, 9, 12}[d-1], jitter, d, n), OnCells: true})
		}
		table("shuffled grid", func(n int) []float64 { return cube(0, 1e-300, d, n).Points })
		table("grid of centres", func(n int) []float64 {
			return each(cube(0, 0, d, n-1).Points, 1, func(x []float64) []float64 {
				return []float64{(x[0]*float64(n-1) + 0.5) / float64(n)}
			})
		})
		table("uneven centres", func(n int) []float64 { return centres(0.2, n) })
		table("repeated points", func(n int) []float64 { return slices.Repeat(cube(0, 0.3, d, n).Points, 15) })
		if d > 1 {
			table("random points", func(n int) []float64 { return uniform([]int{n * n, n * n * n}[d-2], d, 0, 1) })
		}
	}
	return all
}

// targets fill the unit cube, with its boundary and corners.
func targets(d int) []float64 { return append(uniform(600, d, 0, 1), cube(0, 0.3, d, 5).Points...) }

func TestLinearFieldsAreExactAndSmoothOnesOfSecondOrder(t *testing.T) {
	for _, k := range kinds() {
		t.Run(k.name, func(t *testing.T) {
			n, to := []int{16, 10, 5}[k.dimensions-1], targets(k.dimensions)
			if err := Check(k.field(n).Mesh); err != nil {
				t.Fatal(err)
			}
			largest, _, m := errorsOf(k.field(n), to, linear)
			if !(largest < 1e-12) || len(k.field(n).Mesh.Types) > 0 && m.Outside() > 0 {
				t.Errorf("a linear field is off by %g, with %d points outside", largest, m.Outside())
			}
			coarseMax, coarse, _ := errorsOf(k.field(n), to, smooth)
			fineMax, fine, _ := errorsOf(k.field(4*n), to, smooth)
			order, maxOrder := math.Log2(coarse/fine)/2, math.Log2(coarseMax/fineMax)/2
			t.Logf("orders %.2f and %.2f; error %.2g", order, maxOrder, fine)
			// The largest error among random sites is that of their largest gap, which is itself random.
			if !(order > 1.75 && (maxOrder > 1.4 || strings.HasPrefix(k.name, "random"))) {
				t.Errorf("the order is %.2f in the mean square and %.2f at worst", order, maxOrder)
			}
		})
	}
}

func TestUnitsAndOffsetsChangeNothing(t *testing.T) {
	fields := []Field{{Mesh: cube(9, 0, 2, 4), OnCells: true}, {Mesh: cube(10, 0, 3, 4), OnCells: true}}
	for _, k := range kinds() {
		fields = append(fields, k.field(4))
	}
	for i, from := range fields {
		d := from.Mesh.Dimensions
		to, values := append(uniform(100, d, -0.5, 1.5), cube(0, 0, d, 8).Points...), each(Sites(from), d, smooth)
		m := NewMapping(from, to, d)
		want := apply(m, values, len(to)/d)
		for _, c := range [][3]float64{{0x1p-600, 0, 0}, {1e200, 0, 1e-11}, {0.0254, -300, 1e-9}} {
			change := func(x []float64) []float64 { return []float64{c[0] * (x[0] + c[1])} }
			other := *from.Mesh
			other.Points = each(other.Points, 1, change)
			changed := NewMapping(Field{Mesh: &other, OnCells: from.OnCells}, each(to, 1, change), d)
			off := floats.Distance(apply(changed, values, len(to)/d), want, math.Inf(1))
			if !(off <= c[2]) || changed.Outside() != m.Outside() {
				t.Errorf("field %d, unit %g: off by %g, %d outside for %d",
					i, c[0], off, changed.Outside(), m.Outside())
			}
		}
	}
}

func TestSitesKeepTheirValuesAndConstantsStay(t *testing.T) {
	for _, k := range kinds() {
		from, d := k.field(3), k.dimensions
		sites := Sites(from)
		values := each(sites, d, func(x []float64) []float64 { return append(smooth(x), 1e15+0.5, linear(x)[0]) })
		same := NewMapping(from, slices.Clone(sites), d)
		if same.blocks != nil || !slices.Equal(apply(same, values, Len(from)), values) {
			t.Errorf("%s: the mapping to the sites is not the identity", k.name)
		}
		to := append(slices.Clone(sites), uniform(50, d, -1, 2)...)
		got := apply(NewMapping(from, to, d), values, len(to)/d)
		if !slices.Equal(got[:len(values)], values) {
			t.Errorf("%s: the sites lose their values", k.name)
		}
		for i := 1; i < len(got); i += 3 {
			if got[i] != 1e15+0.5 {
				t.Fatalf("%s: a constant became %v", k.name, got[i])
			}
		}
	}
}

func TestStretchedMeshes(t *testing.T) {
	thin := func(x []float64) []float64 { return append(slices.Clone(x[:len(x)-1]), 1e-5*x[len(x)-1]) }
	for _, k := range kinds() {
		for name, stretch := range map[string]function{"layers": layers, "thin": thin} {
			from, d := k.field(6), k.dimensions
			if name == "layers" && len(from.Mesh.Types) > 0 && !strings.HasPrefix(k.name, "bricks") {
				from.Mesh = cube(from.Mesh.Types[0], 0, d, 6)
			}
			from.Mesh = moved(from.Mesh, stretch)
			to := each(uniform(200, d, 0.2, 0.8), d, stretch)
			if largest, _, _ := errorsOf(from, to, linear); !(largest < 1e-11) {
				t.Errorf("%s, %s: off by %g", k.name, name, largest)
			}
			if len(from.Mesh.Types) > 0 {
				from.Mesh = moved(from.Mesh, turn)
				if largest, _, m := errorsOf(from, each(to, d, turn), linear); !(largest < 1e-11) || m.Outside() > 0 {
					t.Errorf("%s, %s, turned: off by %g, %d outside", k.name, name, largest, m.Outside())
				}
			}
		}
	}
}

func TestTableWithRowsFarApart(t *testing.T) {
	for _, n := range [][]int{{4, 400}, {4, 4, 200}, {4, 40, 40}} {
		d := len(n)
		var errors [2]float64
		for i := range errors {
			from, to := Field{Mesh: moved(boxes(0, 0, n...), turn)}, each(uniform(300, d, 0, 1), d, turn)
			if largest, _, m := errorsOf(from, to, linear); !(largest < 1e-11) || m.Outside() > 0 {
				t.Errorf("%v: off by %g, %d outside", n, largest, m.Outside())
			}
			_, errors[i], _ = errorsOf(from, to, smooth)
			for a := range n {
				n[a] *= 2
			}
		}
		if !(errors[0] > 3.3*errors[1]) {
			t.Errorf("%v: errors %v", n, errors)
		}
	}
}

func TestCurvesAndSurfaces(t *testing.T) {
	arc := func(x []float64) []float64 { return []float64{math.Cos(3 * x[0]), math.Sin(3 * x[0])} }
	for name, c := range map[string]struct {
		cell  uint8
		embed function
	}{
		"line":  {3, func(x []float64) []float64 { return turn([]float64{x[0], 1, 2}) }},
		"arc":   {3, arc},
		"helix": {3, func(x []float64) []float64 { return append(arc(x), x[0]) }},
		"floor": {9, func(x []float64) []float64 { return []float64{x[0], 0.1, x[1]} }},
		"plane": {5, func(x []float64) []float64 { return turn([]float64{x[0], x[1], 2}) }},
		"pipe":  {9, func(x []float64) []float64 { return append(arc(x), 2*x[1]) }},
		"dome":  {5, func(x []float64) []float64 { return []float64{x[0], x[1], math.Sqrt(3 - floats.Dot(x, x))} }},
	} {
		d := shapes[c.cell].dimension
		to := each(targets(d), d, c.embed)
		for _, data := range []string{"points", "cells", "table"} {
			var errors [2]float64
			for i, n := range []int{10, 40} {
				from := Field{Mesh: moved(cube(c.cell, 0.2, d, n), c.embed), OnCells: data == "cells"}
				if data == "table" {
					from.Mesh.Types = nil
				}
				var m *Mapping
				if _, errors[i], m = errorsOf(from, to, smooth); data != "table" && m.Outside() > 0 {
					t.Errorf("%s, %s: %d points are outside", name, data, m.Outside())
				}
			}
			if order := math.Log2(errors[0]/errors[1]) / 2; !(order > 1.75) {
				t.Errorf("%s, %s: the order is %.2f, from %v", name, data, order, errors)
			}
		}
	}
}

// The cells at the wall are thinner than the gap between a chord and its arc.
func TestLayersAroundACylinder(t *testing.T) {
	ring := func(x []float64) []float64 {
		r := 1 + 0.01*layers(x)[1]
		return []float64{r * math.Cos(2*x[0]), r * math.Sin(2*x[0])}
	}
	for _, onCells := range []bool{false, true} {
		var errors [2]float64
		for i, n := range []int{16, 64} {
			_, errors[i], _ = errorsOf(Field{Mesh: moved(cube(9, 0, 2, n), ring), OnCells: onCells},
				each(targets(2), 2, ring), smooth)
		}
		if order := math.Log2(errors[0]/errors[1]) / 2; !(order > 1.75) {
			t.Errorf("on cells %t: the order is %.2f, from %v", onCells, order, errors)
		}
	}
}

// A profile across such cells is not flattened by the neighbours along the wall, which lie far off the tangent.
func TestProfileAtACurvedWall(t *testing.T) {
	ring := func(x []float64) []float64 {
		return []float64{(1 + 1e-3*x[1]) * math.Cos(x[0]), (1 + 1e-3*x[1]) * math.Sin(x[0])}
	}
	from, fine := Field{Mesh: moved(boxes(9, 0, 10, 10), ring), OnCells: true}, boxes(9, 0, 10, 30)
	height := func(m *Mesh) []float64 {
		return each(Sites(Field{Mesh: m, OnCells: true}), 2, func(x []float64) []float64 { return x[1:] })
	}
	m := NewMapping(from, Sites(Field{Mesh: moved(fine, ring), OnCells: true}), 2)
	if off := floats.Distance(apply(m, height(boxes(9, 0, 10, 10)), 300), height(fine), math.Inf(1)); !(off < 1e-3) {
		t.Errorf("off by %g", off)
	}
}

// On a grid, the least-squares gradient is the central difference.
func TestGradientIsCentral(t *testing.T) {
	from := Field{Mesh: boxes(9, 0, 3, 3), OnCells: true}
	got := apply(NewMapping(from, []float64{0.6, 0.45}, 2), []float64{9, 1, 9, 2, 7, 4, 9, 11, 9}, 1)[0]
	if want := 7 + 0.1*(4-2)*1.5 - 0.05*(11-1)*1.5; math.Abs(got-want) > 1e-12 {
		t.Errorf("%v, not %v", got, want)
	}
}

func TestOutsideIsLinearForOneCellAndThenConstant(t *testing.T) {
	// These are x, y, z, the value of x + 2y, and 1 for a point outside.
	cases := [][5]float64{
		{0.3, 0.4, 0, 1.1, 0}, {1 + 1e-7, 0.4, 0, 1.8 + 1e-7, 0}, {1.2, 0.4, 0, 2, 1}, {1.5, 0.4, 0, 2.05, 1},
		{1e300, 0.4, 0, 2.05, 1}, {0.3, -4, 0, -0.2, 1}, {-0.1, -0.1, 0, -0.3, 1},
		{0.3, 0.4, 0.1, 1.1, 0}, {0.3, 0.4, 2, 1.1, 1},
	}
	floor := moved(cube(9, 0, 2, 4), func(x []float64) []float64 { return []float64{x[0], x[1], 0} })
	for i, from := range []Field{
		{Mesh: floor}, {Mesh: floor, OnCells: true}, {Mesh: &Mesh{Dimensions: 3, Points: floor.Points}},
	} {
		values := each(Sites(from), 3, func(x []float64) []float64 { return []float64{x[0] + 2*x[1]} })
		for _, c := range cases {
			m := NewMapping(from, c[:3], 3)
			got := apply(m, values, 1)[0]
			if !(math.Abs(got-c[3]) < 1e-11) || m.Outside() != int(c[4]) || m.IsOutside(0) != (c[4] == 1) {
				t.Errorf("field %d at %v: %v, with %d outside", i, c, got, m.Outside())
			}
		}
	}
}

func TestScatteredPointsEndSomewhere(t *testing.T) {
	from := Field{Mesh: &Mesh{Dimensions: 2}}
	for x := range slices.Chunk(cube(0, 0.3, 2, 40).Points, 2) {
		if math.Hypot(x[0]-0.5, x[1]-0.5) > 0.3 {
			from.Mesh.Points = append(from.Mesh.Points, x...)
		}
	}
	m := NewMapping(from, []float64{0.1, 0.1, 0.5, 0.45, 1.01, 0.5, 9, 0.5}, 2)
	got := apply(m, each(from.Mesh.Points, 2, func(x []float64) []float64 { return x[:1] }), 4)
	if m.IsOutside(0) || m.Outside() != 3 || math.Abs(got[2]-1.01) > 1e-12 || got[3] < 1 || got[3] > 1.2 {
		t.Errorf("%v, with %d outside", got, m.Outside())
	}
}

func TestMeshOneCellThick(t *testing.T) {
	to := targets(2)
	flat := func(x []float64) []float64 { return linear(x[:2]) }
	slab := moved(boxes(12, 0, 6, 8, 1), func(x []float64) []float64 {
		return append(layers([]float64{x[0] + 0.1*math.Sin(math.Pi*x[0])*x[1], x[1]}), 0.1*x[2])
	})
	for _, onCells := range []bool{false, true} {
		from := Field{Mesh: slab, OnCells: onCells}
		if largest, _, m := errorsOf(from, slab.Points[3:], flat); !(largest < 1e-11) || m.Outside() > 0 {
			t.Errorf("at the points: off by %g, %d outside", largest, m.Outside())
		}
		got := apply(NewMapping(from, to, 2), each(Sites(from), 3, linear), len(to)/2)
		want := each(to, 2, func(x []float64) []float64 { return linear([]float64{x[0], x[1], 0.05}) })
		if !floats.EqualApprox(got, want, 1e-11) {
			t.Errorf("on cells %t: points without z are not in the middle", onCells)
		}
	}
	square := Field{Mesh: cube(5, 0.2, 2, 3)}
	m := NewMapping(square, slab.Points, 3)
	got := apply(m, each(square.Mesh.Points, 2, linear), Points(slab))
	if !floats.EqualApprox(got, each(slab.Points, 3, flat), 1e-12) || m.Outside() > 0 {
		t.Error("z is not ignored")
	}
}

func TestNothingCrossesAThinWall(t *testing.T) {
	m := cube(9, 0.2, 2, 4)
	count, cells := int32(Points(m)), len(m.Types)
	m.Points = append(m.Points, each(m.Points, 2, func(x []float64) []float64 { return []float64{x[0] + 1, x[1]} })...)
	for i := range cells {
		n := m.Connectivity[4*i:]
		addCell(m, 9, n[0]+count, n[1]+count, n[2]+count, n[3]+count)
	}
	jump := func(x []float64) []float64 { return []float64{linear(x)[0] + 100*math.Floor(x[0])} }
	largest, _, _ := errorsOf(Field{Mesh: m, OnCells: true}, []float64{0.999, 0.3, 1.001, 0.6}, jump)
	if !(largest < 1e-11) {
		t.Errorf("off by %g", largest)
	}
}

func TestCellsWithPointsOfTheirOwn(t *testing.T) {
	m := cube(5, 0.2, 2, 4)
	var points []float64
	for i, p := range m.Connectivity {
		points, m.Connectivity[i] = append(points, m.Points[2*p:2*p+2]...), int32(i)
	}
	m.Points = points
	if largest, _, _ := errorsOf(Field{Mesh: m, OnCells: true}, targets(2), linear); !(largest < 1e-12) {
		t.Errorf("off by %g", largest)
	}
}

func TestPatchesAreIgnored(t *testing.T) {
	m := cube(12, 0, 3, 3)
	addCell(m, 9, 0, 1, 5, 4)
	addCell(m, 1, 0)
	addCell(m, 0)
	from, to := Field{Mesh: m, OnCells: true}, []float64{0.1, 0.2, 0, 0, 0, 0}
	values := append(each(Sites(from)[:3*27], 3, linear), 1e9, 1e9, 1e9)
	if got := apply(NewMapping(from, to, 3), values, 2); !floats.EqualApprox(got, each(to, 3, linear), 1e-12) {
		t.Error(got)
	}
}

func TestPolyLineAndConcavePolygon(t *testing.T) {
	m := &Mesh{Dimensions: 2, Points: []float64{2, 0, 2, 1, 1, 1, 1, 2, 0, 2, 0, 0}}
	addCell(m, polygon, 0, 1, 2, 3, 4, 5)
	from := Field{Mesh: m}
	largest, _, mapping := errorsOf(from, []float64{1.2, 1.2, 0.5, 1.9, 1.9, 0.5}, linear)
	if !(largest < 1e-12) || !mapping.IsOutside(0) || mapping.Outside() != 1 {
		t.Errorf("off by %g, %d outside", largest, mapping.Outside())
	}
	m.Types[0] = polyLine
	got := apply(NewMapping(from, []float64{1.5, 1.1, 0, 0.5}, 2), []float64{0, 1, 4, 9, 16, 25}, 2)
	if !floats.EqualApprox(got, []float64{2.5, 22.75}, 1e-12) {
		t.Error(got)
	}
}

func TestCellsOfHigherOrder(t *testing.T) {
	for t2, t1 := range map[uint8]uint8{21: 3, 22: 5, 23: 9, 24: 10, 25: 12, 26: 13, 27: 14, 29: 12, 71: 10, 72: 12} {
		d := shapes[t1].dimension
		plain := cube(t1, 0.2, d, 3)
		m := &Mesh{Dimensions: d, Points: plain.Points}
		for i := range plain.Types {
			nodes := slices.Clone(plain.Connectivity[plain.Offsets[i]:plain.Offsets[i+1]])
			for len(nodes) < max(shapes[t2].points, 10*int(t2/68)) {
				nodes, m.Points = append(nodes, int32(Points(m))), append(m.Points, uniform(Points(m), d, 0, 1)[:d]...)
			}
			addCell(m, t2, nodes...)
		}
		if err := Check(m); err != nil {
			t.Fatal(err)
		}
		inside, _, _ := errorsOf(Field{Mesh: m}, uniform(50, d, 0, 1), linear)
		atNodes, _, _ := errorsOf(Field{Mesh: m}, m.Points[d:], smooth)
		if !(inside < 1e-12) || atNodes != 0 {
			t.Errorf("%s: off by %g, and by %g at its nodes", shapes[t2].name, inside, atNodes)
		}
	}
}

func TestSitesWithHighNumbers(t *testing.T) {
	var b block
	b.add(&stencil{0, []term{{MaxPoints - 1, 0.25}}})
	if site := int(b.highs[0])<<lowBits | int(b.terms[0]&lowMask); site != MaxPoints-1 {
		t.Error(site)
	}
}

// kept is the memory of a mapping, in bytes.
func kept(m *Mapping) (bytes int) {
	for _, b := range m.blocks {
		bytes += 4*cap(b.bases) + cap(b.counts) + 8*cap(b.terms) + 2*cap(b.highs)
	}
	return bytes + 8*cap(m.outside)
}

func TestMemory(t *testing.T) {
	for _, k := range kinds() {
		const n = blockSize + 1
		m := NewMapping(k.field(6), uniform(n, k.dimensions, 0, 1), k.dimensions)
		if bytes := kept(m) / n; bytes > 5+20*k.dimensions {
			t.Errorf("%s: %d bytes a point", k.name, bytes)
		}
	}
}

func FuzzMapping(f *testing.F) {
	for t := range splits {
		m := cube(t, 0, shapes[t].dimension, 1)
		var points, cells []byte
		for _, x := range m.Points {
			points = append(points, byte(8*x))
		}
		for i := range m.Types {
			cells = append(cells, t, byte(m.Offsets[i+1]-m.Offsets[i]))
			for _, p := range m.Connectivity[m.Offsets[i]:m.Offsets[i+1]] {
				cells = append(cells, byte(p))
			}
		}
		f.Add(m.Dimensions, points, cells)
		f.Add(m.Dimensions, points, []byte{})
	}
	f.Fuzz(func(t *testing.T, d int, points, cells []byte) {
		m := &Mesh{Dimensions: d}
		for _, x := range points {
			// The high bytes are coordinates of extreme sizes.
			m.Points = append(m.Points, math.Ldexp(float64(x%16), map[byte]int{13: -40, 14: -1070, 15: 1019}[x/16]))
		}
		for len(cells) >= 2 {
			end := min(2+int(cells[1]), len(cells))
			var nodes []int32
			for _, p := range cells[2:end] {
				nodes = append(nodes, int32(int8(p)))
			}
			addCell(m, cells[0], nodes...)
			cells = cells[end:]
		}
		if Check(m) != nil {
			return
		}
		to := append(uniform(12, 3, -3, 12), 0, 0, 0, 4, 4, 4, 1e-12, 1e-12, 0, 1e308, math.Inf(-1), math.NaN())
		for _, from := range []Field{{Mesh: m}, {Mesh: m, OnCells: len(m.Types) > 0}} {
			got := apply(NewMapping(from, to, 3), uniform(Len(from), 1, 0, 1), len(to)/3)
			if slices.ContainsFunc(got, notFinite) || floats.HasNaN(Sizes(from)) || floats.HasNaN(Sites(from)) {
				t.Errorf("on cells %t: values %v, sizes %v, sites %v", from.OnCells, got, Sizes(from), Sites(from))
			}
		}
	})
}

// BenchmarkMapping maps from about a million sites to as many points, in the order of another mesh.
func BenchmarkMapping(b *testing.B) {
	same := func(x []float64) []float64 { return x }
	slanted := func(x []float64) []float64 { return turn(layers(x)) }
	for _, c := range []struct {
		name    string
		cell    uint8
		d, n    int
		onCells bool
		move    function
	}{
		{"quads", 9, 2, 999, false, same}, {"quad cells", 9, 2, 999, true, same}, {"layers", 9, 2, 999, false, layers},
		{"slanted layers", 9, 2, 999, false, slanted}, {"slanted hexahedra", 12, 3, 99, false, slanted},
		{"surface", 9, 2, 999, false, func(x []float64) []float64 { return append(turn(x), x[0]*x[0]) }},
		{"hexahedra", 12, 3, 99, false, same}, {"hexahedral cells", 12, 3, 99, true, same},
		{"tetrahedra", 10, 3, 55, false, same}, {"tetrahedral cells", 10, 3, 55, true, same},
		{"grid", 0, 3, 99, false, same},
		{"scatter 2-D", 0, 2, 999, false, turn}, {"scatter 3-D", 0, 3, 99, false, turn},
	} {
		b.Run(c.name, func(b *testing.B) {
			from := Field{Mesh: moved(cube(c.cell, 0, c.d, c.n), c.move), OnCells: c.onCells}
			to := moved(cube(0, 0, c.d, []int{1000, 100}[c.d-2]), c.move)
			n, values := Points(to), make([]float64, Len(from))
			var m *Mapping
			measure := func(name string, f func()) {
				b.Run(name, func(b *testing.B) {
					runtime.GC()
					start := cpuTime()
					for b.Loop() {
						f()
					}
					b.ReportMetric(float64(cpuTime()-start)/float64(b.N*n), "cpu-ns/point")
					b.ReportMetric(float64(kept(m))/float64(n), "B/point")
				})
			}
			measure("new", func() { m = NewMapping(from, to.Points, to.Dimensions) })
			if m == nil {
				m = NewMapping(from, to.Points, to.Dimensions)
			}
			dst := make([]float64, n)
			measure("apply", func() { m.Apply(dst, values) })
			measure("check", func() { _ = Check(from.Mesh) })
			measure("fingerprint", func() { Fingerprint(from) })
		})
	}
}

func cpuTime() int64 {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return usage.Utime.Nano() + usage.Stime.Nano()
}
