package mesh

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// vec is a point or a direction. With fewer than three dimensions its last coordinates are 0.
type vec = r3.Vec

// along is p + s d.
func along(p vec, s float64, d vec) vec { return vec{X: p.X + s*d.X, Y: p.Y + s*d.Y, Z: p.Z + s*d.Z} }

func length(v vec) float64 { return math.Sqrt(r3.Norm2(v)) }

func array(v vec) [3]float64 { return [3]float64{v.X, v.Y, v.Z} }

func vector(a [3]float64) vec { return vec{X: a[0], Y: a[1], Z: a[2]} }

func unitVector(axis int) vec {
	var a [3]float64
	a[axis] = 1
	return vector(a)
}

// cloud reads coordinates as points. Its scale is a power of two, which rounds nothing and keeps the products of
// lengths in range in any unit.
type cloud struct {
	coordinates []float64
	dimensions  int
	scale       float64
}

func newCloud(m *Mesh) cloud {
	largest := 0x1p-1000
	for _, x := range m.Points {
		if x = math.Abs(x); x > largest {
			largest = x
		}
	}
	_, exponent := math.Frexp(largest)
	return cloud{m.Points, m.Dimensions, math.Ldexp(1, -exponent)}
}

func (c *cloud) len() int32 { return int32(len(c.coordinates) / c.dimensions) }

func (c *cloud) at(i int32) vec {
	x := c.coordinates[int(i)*c.dimensions:]
	switch c.dimensions {
	case 1:
		return vec{X: x[0] * c.scale}
	case 2:
		return vec{X: x[0] * c.scale, Y: x[1] * c.scale}
	}
	return vec{X: x[0] * c.scale, Y: x[1] * c.scale, Z: x[2] * c.scale}
}

func (c *cloud) bounds() box {
	b := emptyBox
	for i := range c.len() {
		b.add(c.at(i))
	}
	return b
}

// basis is a set of up to three directions.
type basis struct {
	axes [3]vec
	rank int
}

// reject is the part of v that is normal to the axes, which must be orthonormal.
func (b *basis) reject(v vec) vec {
	for _, a := range b.axes[:b.rank] {
		v = along(v, -r3.Dot(v, a), a)
	}
	return v
}

// extend adds the axis that brings v into the span. The second rejection removes the rounding of the first.
func (b *basis) extend(v vec) {
	v = b.reject(b.reject(v))
	b.axes[b.rank] = r3.Scale(1/length(v), v)
	b.rank++
}

// farthest finds the vector that is farthest from the span, and its distance.
func (b *basis) farthest(vs []vec) (index int, distance float64) {
	for i, v := range vs {
		if d := r3.Norm2(b.reject(v)); d > distance*(1+tie) {
			index, distance = i, d
		}
	}
	return index, math.Sqrt(distance)
}

// coordinates gives the products of v with the axes.
func (b *basis) coordinates(v vec) vec {
	return vec{X: r3.Dot(b.axes[0], v), Y: r3.Dot(b.axes[1], v), Z: r3.Dot(b.axes[2], v)}
}

// combine sums the axes with the coordinates of v as weights.
func (b *basis) combine(v vec) vec {
	return along(along(r3.Scale(v.X, b.axes[0]), v.Y, b.axes[1]), v.Z, b.axes[2])
}

// whitened combines the axes into others, in which the coordinates of vs form orthonormal columns.
func (b *basis) whitened(vs []vec) basis {
	w := *b
	product := func(p, q vec) (sum float64) {
		for _, v := range vs {
			sum += r3.Dot(p, v) * r3.Dot(q, v)
		}
		return sum
	}
	for i, a := range w.axes[:w.rank] {
		for _, earlier := range w.axes[:i] {
			a = along(a, -product(a, earlier), earlier)
		}
		w.axes[i] = r3.Scale(1/math.Sqrt(product(a, a)), a)
	}
	return w
}

// tie is the relative difference below which two distances count as equal. Regular meshes are full of equal ones, and
// rounding, which changes with the unit, must not choose between them.
const tie = 1e-6

// choice keeps the candidate of least cost, and among equals the one of the lowest index.
type choice struct {
	index int32
	cost  float64
}

var noChoice = choice{-1, math.MaxFloat64 / 2}

// limit is the cost above which no candidate wins.
func (c choice) limit() float64 { return c.cost * (1 + tie) }

func (c choice) losesTo(index int32, cost float64) bool {
	return cost <= c.limit() && (cost < c.cost*(1-tie) || index < c.index)
}

func (c *choice) offer(index int32, cost float64) bool {
	wins := c.losesTo(index, cost)
	if wins {
		*c = choice{index, cost}
	}
	return wins
}
