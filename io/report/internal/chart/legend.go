package chart

import (
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const swatchWidth, legendLine vg.Length = 16, 16

// drawLegend flows the names along the top, where they cover no data, and returns
// the height that they took.
func (c Chart) drawLegend(canvas draw.Canvas) (used vg.Length) {
	style := textStyle()
	style.YAlign = text.YCenter
	left := canvas.Max.X
	for _, s := range c.Series {
		if s.Name == "" {
			continue
		}
		name := shorten(s.Name, width-4*swatchWidth)
		entry := swatchWidth + 4 + widthOf(name)
		if left+entry > canvas.Max.X {
			left, used = canvas.Min.X, used+legendLine
		}
		at := vg.Point{X: left, Y: canvas.Max.Y - used + legendLine/2}
		s.drawSwatch(canvas, at, c.Rows != nil)
		canvas.FillText(style, at.Add(vg.Point{X: swatchWidth + 4, Y: 1}), name)
		left += entry + 12
	}
	return used
}

func (s Series) drawSwatch(canvas draw.Canvas, at vg.Point, sideways bool) {
	stroke := s.stroke()
	switch s.Style {
	case Band:
		stroke.Color, stroke.Width = pale(s.Colour), 10
	case Bars:
		stroke.Width = 10
	case Line, Dashed:
	default:
		s.mark(canvas, at.Add(vg.Point{X: swatchWidth / 2}), sideways)
		if s.Style != Joined {
			return
		}
	}
	canvas.StrokeLine2(stroke, at.X, at.Y, at.X+swatchWidth, at.Y)
}
