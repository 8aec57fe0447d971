package mesh

import (
	"math"
	"math/rand/v2"
	"slices"
)

func addCell(m *Mesh, t uint8, nodes ...int32) {
	if len(m.Offsets) == 0 {
		m.Offsets = []int32{0}
	}
	m.Types, m.Connectivity = append(m.Types, t), append(m.Connectivity, nodes...)
	m.Offsets = append(m.Offsets, int32(len(m.Connectivity)))
}

// splits gives the cells of each type that fill a box, whose corner i lies at the bits of i.
var splits = map[uint8][][]int32{
	3:  {{0, 1}},
	5:  {{0, 1, 3}, {0, 3, 2}},
	6:  {{0, 1, 2, 3}},
	7:  {{0, 1, 3, 2}},
	8:  {{0, 1, 2, 3}},
	9:  {{0, 1, 3, 2}},
	10: {{0, 1, 3, 7}, {0, 1, 5, 7}, {0, 2, 3, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 4, 6, 7}},
	11: {{0, 1, 2, 3, 4, 5, 6, 7}},
	12: {{0, 1, 3, 2, 4, 5, 7, 6}},
	13: {{0, 1, 3, 4, 5, 7}, {0, 3, 2, 4, 7, 6}},
	14: {{0, 1, 3, 2, 7}, {0, 1, 5, 4, 7}, {0, 2, 6, 4, 7}},
	42: {{0, 2, 3, 1}, {4, 5, 7, 6}, {0, 1, 5, 4}, {1, 3, 7, 5}, {3, 2, 6, 7}, {2, 0, 4, 6}},
}

// boxes fills the unit cube with n boxes along each axis, split into cells of one type, or of none for 0. The points
// move at random by up to jitter of a box, but not off the boundary. With any jitter they are numbered at random.
func boxes(t uint8, jitter float64, n ...int) *Mesh {
	d, rng, count := len(n), rand.New(rand.NewPCG(1, uint64(n[0]))), 1
	var strides []int
	for _, k := range n {
		strides, count = append(strides, count), count*(k+1)
	}
	m, numbers := &Mesh{Dimensions: d, Points: make([]float64, d*count)}, rng.Perm(count)
	if jitter == 0 {
		slices.Sort(numbers)
	}
	for i := range count {
		first := true
		for a, k := range n {
			x := float64(i / strides[a] % (k + 1))
			first = first && x < float64(k)
			if x > 0 && x < float64(k) {
				x += jitter * (2*rng.Float64() - 1)
			}
			m.Points[numbers[i]*d+a] = x / float64(k)
		}
		if !first {
			continue
		}
		faces := []int32{6}
		for _, corners := range splits[t] {
			var nodes []int32
			for _, corner := range corners {
				at := i
				for a := range d {
					bit := int(corner >> a & 1)
					// Pyramids fit face to face only if every other box is mirrored.
					if t == 14 {
						bit ^= i / strides[a] % (n[a] + 1) & 1
					}
					at += bit * strides[a]
				}
				nodes = append(nodes, int32(numbers[at]))
			}
			if t == Polyhedron {
				faces = append(append(faces, 4), nodes...)
			} else {
				addCell(m, t, nodes...)
			}
		}
		if t == Polyhedron {
			addCell(m, t, faces...)
		}
	}
	return m
}

func cube(t uint8, jitter float64, d, n int) *Mesh {
	return boxes(t, jitter, slices.Repeat([]int{n}, d)...)
}

// bricks fills the unit square with staggered rows of polygons, which have up to six neighbours.
func bricks(n int) *Mesh {
	m, row := boxes(0, 0, 2*n, n), int32(2*n+1)
	for y := range int32(n) {
		for x := -y % 2; x < row-1; x += 2 {
			var below, above []int32
			for i := max(x, 0); i <= min(x+2, row-1); i++ {
				below, above = append(below, y*row+i), append(above, (y+1)*row+i)
			}
			slices.Reverse(above)
			addCell(m, polygon, append(below, above...)...)
		}
	}
	return m
}

// uniform draws n points between low and high along each of d axes.
func uniform(n, d int, low, high float64) []float64 {
	rng, x := rand.New(rand.NewPCG(2, uint64(n))), make([]float64, n*d)
	for i := range x {
		x[i] = low + (high-low)*rng.Float64()
	}
	return x
}

type function = func(x []float64) []float64

// each applies f to points of d coordinates.
func each(points []float64, d int, f function) (out []float64) {
	for x := range slices.Chunk(points, d) {
		out = append(out, f(x)...)
	}
	return out
}

func moved(m *Mesh, f function) *Mesh {
	out := *m
	out.Points = each(m.Points, m.Dimensions, f)
	out.Dimensions = len(out.Points) / Points(m)
	return &out
}

func linear(x []float64) []float64 {
	sum := 0.7
	for a := range x {
		sum += x[a] * []float64{1.3, -2.1, 0.9}[a]
	}
	return []float64{sum}
}

func smooth(x []float64) []float64 { return []float64{math.Sin(linear(x)[0]) + x[0]*x[len(x)-1]} }

// turn rotates about z by half a radian, and then likewise about x if there are three coordinates.
func turn(x []float64) []float64 {
	x = slices.Clone(x)
	s, c := math.Sincos(0.5)
	for a := range len(x) - 1 {
		x[a], x[a+1] = c*x[a]-s*x[a+1], s*x[a]+c*x[a+1]
	}
	return x
}

// layers crowds the last coordinate towards 0, so that the cells' heights span a ratio of 1e4.
func layers(x []float64) []float64 {
	x = slices.Clone(x)
	x[len(x)-1] = (math.Pow(1e4, x[len(x)-1]) - 1) / (1e4 - 1)
	return x
}

func apply(m *Mapping, values []float64, points int) []float64 {
	dst := make([]float64, points*len(values)/m.sites)
	m.Apply(dst, values)
	return dst
}

// errorsOf maps f to points of the mesh's dimensions, and gives the largest error and the root mean square.
func errorsOf(from Field, to []float64, f function) (largest, rms float64, m *Mapping) {
	d := from.Mesh.Dimensions
	m = NewMapping(from, to, d)
	got := apply(m, each(Sites(from), d, f), len(to)/d)
	for i, want := range each(to, d, f) {
		largest, rms = max(largest, math.Abs(got[i]-want)), rms+math.Pow(got[i]-want, 2)
	}
	return largest, math.Sqrt(rms / float64(len(got))), m
}
