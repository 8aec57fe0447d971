package view

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Plane is a rectangle of pixels, in rows from the bottom up.
type Plane struct {
	// Labels, Low, High and Pixels are each across, and then up.
	Labels    [2]string
	Low, High [2]float64
	Pixels    [2]int
	// Note says what part of the field is shown, unless that is all of it.
	Note string
	// Partial is set where some sites are out of sight.
	Partial bool
	// axes are those of the mesh that run across, up and through the plane.
	axes [3]int
	// shown has what each pixel shows.
	shown []blend
}

const (
	// longSide is the number of pixels, which bounds the size of a page whatever that of the mesh.
	longSide = 480
	// A plane that is over mostAspect times as long as it is wide is stretched to that.
	mostAspect = 10
	// Up to mostProbes points without cells are too few to fill an area.
	mostProbes = 60
)

func (g *geometry) plane() *Plane {
	var p *Plane
	switch g.cells {
	case 2:
		p = g.surface()
	case 3:
		p = g.slice()
	}
	if p == nil || !slices.ContainsFunc(p.shown, blend.visible) {
		return g.dots()
	}
	return p
}

// thinnest is the axis to look along: one that is flat or one cell thick, or else the last of the shortest.
func (g *geometry) thinnest() int {
	best := 2
	for axis := 2; axis >= 0; axis-- {
		if !slices.Contains(g.spanned, axis) || g.oneCellThick(axis) {
			return axis
		} else if g.extent(axis) < 0.99*g.extent(best) {
			best = axis
		}
	}
	return best
}

// newPlane covers the mesh as it is seen along an axis, with a margin that is a share of its longer side.
// It is nil where that leaves no area.
func (g *geometry) newPlane(through int, margin float64) *Plane {
	p := &Plane{axes: [3][3]int{{1, 2, 0}, {0, 2, 1}, {0, 1, 2}}[through]}
	margin *= max(g.extent(p.axes[0]), g.extent(p.axes[1]))
	for k, axis := range p.axes[:2] {
		p.Labels[k], p.Low[k], p.High[k] = axisNames[axis], g.low[axis]-margin, g.high[axis]+margin
	}
	if p.side(0) == 0 || p.side(1) == 0 {
		return nil
	}
	g.zoom(p)
	longer := max(p.side(0), p.side(1))
	for k := range p.Pixels {
		p.Pixels[k] = int(math.Round(longSide * p.side(k) / longer))
		if least := longSide / mostAspect; p.Pixels[k] < least {
			p.Pixels[k] = least
			p.say(fmt.Sprintf("The %s axis is stretched %.2g times.", p.Labels[k], longer/p.side(k)/mostAspect))
		}
	}
	p.shown = slices.Repeat([]blend{nothing}, p.Pixels[0]*p.Pixels[1])
	return p
}

// zoom narrows a plane to where most sites lie if that is a small part of it, as round an airfoil in its far field.
func (g *geometry) zoom(p *Plane) {
	const mostSorted, smallPart = 10_000, 0.25
	if g.count() <= mostProbes {
		return
	}
	var centre [2]float64
	var reach float64
	for k, axis := range p.axes[:2] {
		var xs []float64
		// Multiples of the golden ratio pick sites evenly, and out of step with the rows of any grid.
		for i := range min(g.count(), mostSorted) {
			if g.count() > mostSorted {
				i = int(math.Mod(float64(i)*math.Phi, 1) * float64(g.count()))
			}
			xs = append(xs, g.site(i)[axis])
		}
		slices.Sort(xs)
		low, high := xs[len(xs)/4], xs[3*len(xs)/4]
		centre[k], reach = low/2+high/2, max(reach, 1.25*(high-low))
	}
	if reach == 0 || 2*reach > smallPart*max(p.side(0), p.side(1)) {
		return
	}
	for k := range centre {
		p.Low[k], p.High[k] = max(p.Low[k], centre[k]-reach), min(p.High[k], centre[k]+reach)
	}
	p.Partial = true
	p.say("This is the part where the mesh is finest.")
}

func (p *Plane) side(k int) float64 { return p.High[k] - p.Low[k] }

func (p *Plane) say(sentence string) { p.Note = strings.TrimSpace(p.Note + " " + sentence) }

// facing says which side of a body in space a plane shows.
func (g *geometry) facing(p *Plane) {
	if len(g.spanned) == 3 {
		p.say("The view is from " + [3]string{"+x", "-y", "+z"}[p.axes[2]] + ".")
	}
}

// cutting gives the height of the middle of the mesh, and says that a plane shows the slice there.
func (g *geometry) cutting(p *Plane) (height float64) {
	middle := g.low.plus(g.high).times(0.5)
	if len(g.spanned) == 3 {
		through := p.axes[2]
		p.Partial = true
		p.say(fmt.Sprintf("This is the slice at %s = %s.", axisNames[through], g.coordinate(middle[through])))
	}
	return p.place(middle)[2]
}

// coordinate writes a number down to a thousandth of the mesh's size.
func (g *geometry) coordinate(x float64) string {
	unit := math.Pow10(int(math.Floor(math.Log10(g.high.minus(g.low).length()))) - 3)
	return strconv.FormatFloat(math.Round(x/unit)*unit+0, 'g', 12, 64)
}

func (g *geometry) describe(point vector) string {
	var coordinates []string
	for _, x := range point[:g.Dimensions] {
		coordinates = append(coordinates, g.coordinate(x))
	}
	return "(" + strings.Join(coordinates, ", ") + ")"
}
