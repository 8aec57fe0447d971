package view

import "math"

// vertex is a place on a plane, whose value lies a share of the way from that of one site to that of another.
type vertex struct {
	// at has a column and a row, which are whole at the centres of pixels, and a height towards the viewer.
	at       vector
	from, to int32
	share    float64
}

// blend is what a pixel shows: a weighted mean of the values of three vertices.
type blend struct {
	corners *[3]vertex
	// The weights are those of the second corner and the third.
	weights [2]float64
	height  float64
}

var nothing = blend{height: math.Inf(-1)}

func (b blend) visible() bool { return b.corners != nil }

// Sample takes a value for each site, and gives one for each pixel: NaN where the field does not reach.
func (p *Plane) Sample(values []float64) []float64 {
	value := func(v vertex) float64 { return values[v.from] + v.share*(values[v.to]-values[v.from]) }
	pixels := make([]float64, len(p.shown))
	for i, b := range p.shown {
		pixels[i] = math.NaN()
		if b.visible() {
			first := value(b.corners[0])
			pixels[i] = first + b.weights[0]*(value(b.corners[1])-first) + b.weights[1]*(value(b.corners[2])-first)
		}
	}
	return pixels
}

// place gives a point in the units of a vertex.
func (p *Plane) place(point vector) (v vector) {
	for k := range p.Pixels {
		v[k] = (point[p.axes[k]]-p.Low[k])/p.side(k)*float64(p.Pixels[k]) - 0.5
	}
	// With x across and z up, y points away from the viewer.
	v[2] = point[p.axes[2]] * [3]float64{1, -1, 1}[p.axes[2]] / max(p.side(0), p.side(1)) * longSide
	return v
}

// cover offers the corners to each pixel in a box, which keeps what is highest. The height -Inf passes a pixel by.
func (p *Plane) cover(corners [3]vertex, low, high vector, at func(x, y float64) (weights [2]float64, height float64)) {
	var kept *[3]vertex
	for y := max(0, math.Ceil(low[1])); y <= min(high[1], float64(p.Pixels[1]-1)); y++ {
		for x := max(0, math.Ceil(low[0])); x <= min(high[0], float64(p.Pixels[0]-1)); x++ {
			held := &p.shown[int(y)*p.Pixels[0]+int(x)]
			if weights, height := at(x, y); height > held.height {
				if kept == nil {
					kept = new(corners)
				}
				*held = blend{kept, weights, height}
			}
		}
	}
}

func (p *Plane) triangle(corners [3]vertex) {
	const edge = 1e-9 // so that rounding opens no gap between two triangles
	a, b, c := corners[0].at, corners[1].at, corners[2].at
	u, v := b.minus(a), c.minus(a)
	area := u[0]*v[1] - u[1]*v[0]
	var low, high vector
	for k := range 2 {
		low[k], high[k] = min(a[k], b[k], c[k])-edge, max(a[k], b[k], c[k])+edge
	}
	p.cover(corners, low, high, func(x, y float64) ([2]float64, float64) {
		x, y = x-a[0], y-a[1]
		s, t := (x*v[1]-y*v[0])/area, (u[0]*y-u[1]*x)/area
		if s >= -edge && t >= -edge && s+t <= 1+edge {
			return [2]float64{s, t}, a[2] + s*u[2] + t*v[2]
		}
		return [2]float64{}, nothing.height
	})
}

// disc is highest at its centre, so that where two overlap a pixel shows the nearer one.
func (p *Plane) disc(centre vertex, radius float64) {
	reach := vector{radius, radius}
	p.cover([3]vertex{centre, centre, centre}, centre.at.minus(reach), centre.at.plus(reach),
		func(x, y float64) ([2]float64, float64) {
			if distance := (vector{x - centre.at[0], y - centre.at[1]}).length(); distance <= radius {
				return [2]float64{}, centre.at[2] - distance
			}
			return [2]float64{}, nothing.height
		})
}
