package chart

import (
	"cmp"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// painter draws the series of a chart, as a plot.Plotter.
type painter struct {
	Chart
	canvas draw.Canvas
	place  func(x, y float64) vg.Point
	// floor is the low end of Y.
	floor float64
}

// Plot draws every series.
func (p painter) Plot(canvas draw.Canvas, frame *plot.Plot) {
	across, up := frame.Transforms(&canvas)
	p.canvas, p.floor = canvas, frame.Y.Min
	p.place = func(x, y float64) vg.Point { return vg.Point{X: across(x), Y: up(y)} }
	if p.Rows != nil {
		p.floor = frame.X.Min
		p.place = func(x, y float64) vg.Point { return vg.Point{X: across(y), Y: up(x)} }
	}
	for _, s := range p.Series {
		// A point that cannot be shown breaks the line, rather than being bridged.
		start := 0
		for i := 0; i <= len(s.Points); i++ {
			if i == len(s.Points) || !p.shows(s.Points[i]) {
				p.paint(s, s.Points[start:i])
				start = i + 1
			}
		}
	}
}

func (p painter) paint(s Series, points []Point) {
	if len(points) == 0 {
		return
	}
	var path, outline []vg.Point
	for _, point := range points {
		path = append(path, p.place(point.X, point.Y))
	}
	switch s.Style {
	case Band:
		outline = make([]vg.Point, 2*len(points))
		for i, point := range points {
			outline[i], outline[len(outline)-1-i] = p.interval(point)
		}
		p.canvas.FillPolygon(pale(s.Colour), outline)
		return
	case Line, Dashed, Joined:
		p.canvas.StrokeLines(s.stroke(), path)
		if s.Style != Joined && len(points) > 1 {
			return
		}
	}
	for i, point := range points {
		whisker := draw.LineStyle{Color: s.Colour, Width: 1.2}
		if s.Style == Span {
			whisker.Width = 5
		}
		if s.Style == Bars {
			left, right, base := point.X-s.Width/2, point.X+s.Width/2, max(p.floor, 0)
			p.canvas.FillPolygon(s.Colour,
				[]vg.Point{p.place(left, base), p.place(left, point.Y), p.place(right, point.Y), p.place(right, base)})
			whisker.Color = Ink
		} else {
			s.mark(p.canvas, path[i], p.Rows != nil)
		}
		if low, high := p.interval(point); low != high {
			p.canvas.StrokeLines(whisker, []vg.Point{low, high})
		}
	}
}

// interval places the ends of a point's interval. On a log scale, one that reaches
// zero runs to the edge.
func (p painter) interval(point Point) (low, high vg.Point) {
	end := func(value float64) vg.Point {
		if p.Y.Log && value <= 0 {
			value = p.floor
		} else if !p.Y.shows(value) {
			value = point.Y
		}
		return p.place(point.X, value)
	}
	return end(point.Low), end(point.High)
}

// pale mixes a colour with white. vgpdf would darken a translucent one.
func pale(colour color.NRGBA) color.NRGBA {
	mix := func(channel uint8) uint8 { return 0xff - (0xff-channel)/3 }
	return color.NRGBA{mix(colour.R), mix(colour.G), mix(colour.B), 0xff}
}

func (s Series) stroke() draw.LineStyle {
	if s.Style == Dashed {
		return draw.LineStyle{Color: s.Colour, Width: 1.2, Dashes: []vg.Length{5, 3}}
	}
	return draw.LineStyle{Color: s.Colour, Width: 1.7}
}

const dotRadius vg.Length = 3.2

var markRadii = map[Style]vg.Length{Span: 6, Cloud: 2}

func (s Series) mark(canvas draw.Canvas, at vg.Point, sideways bool) {
	switch s.Style {
	case Rising, Falling:
		along, aside := vg.Point{Y: 6}, vg.Point{X: 7}
		if sideways {
			along, aside = vg.Point{X: 6}, vg.Point{Y: 7}
		}
		if s.Style == Falling {
			along = along.Scale(-1)
		}
		canvas.FillPolygon(s.Colour, []vg.Point{at.Add(along), at.Sub(along).Add(aside), at.Sub(along).Sub(aside)})
	default:
		radius := cmp.Or(markRadii[s.Style], dotRadius)
		canvas.DrawGlyphNoClip(draw.GlyphStyle{Color: s.Colour, Radius: radius, Shape: draw.CircleGlyph{}}, at)
	}
}
