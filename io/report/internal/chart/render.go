package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A chart is about as wide as a phone, so that its text is legible there.
const (
	width, plainHeight, rowHeight vg.Length = 360, 260, 28
	dotsPerInch                             = 288
)

func (c Chart) height() vg.Length {
	if c.Map != nil {
		return c.Map.height()
	}
	if c.Rows != nil {
		return 100 + rowHeight*vg.Length(max(len(c.Rows), 3))
	}
	return plainHeight
}

// Render draws a chart that is not empty as "svg", "pdf" or "png".
func (c Chart) Render(format string) ([]byte, error) {
	var canvas vg.CanvasWriterTo
	switch format {
	case "svg":
		canvas = &fittedCanvas{Canvas: vgsvg.New(width, c.height())}
	case "pdf":
		canvas = westernCanvas{vgpdf.New(width, c.height())}
	case "png":
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, c.height()), vgimg.UseDPI(dotsPerInch))}
	default:
		return nil, fmt.Errorf("there is no plot format %q", format)
	}
	c.drawable().draw(draw.New(canvas))
	var file bytes.Buffer
	if _, err := canvas.WriteTo(&file); err != nil {
		return nil, err
	}
	return file.Bytes(), nil
}

func (c Chart) draw(canvas draw.Canvas) {
	canvas.FillPolygon(color.White, []vg.Point{canvas.Min, {X: canvas.Max.X}, canvas.Max, {Y: canvas.Max.Y}})
	if c.Map != nil {
		c.drawMap(canvas)
		return
	}
	frame, grid := plot.New(), plotter.NewGrid()
	frame.BackgroundColor = nil
	grid.Horizontal.Color, grid.Horizontal.Width = color.Gray{0xe6}, 0.6
	grid.Vertical = grid.Horizontal
	for _, axis := range []*plot.Axis{&frame.X, &frame.Y} {
		axis.Tick.Label.Font, axis.Tick.Label.Color = textStyle().Font, Ink
		axis.Color, axis.Tick.Color, axis.Tick.Length, axis.Padding = Grey, Grey, 4, 0
	}
	xs, ys := c.extents()
	var across, up title
	if c.Rows == nil {
		across, up = c.X.apply(&frame.X, xs, width-80), c.Y.apply(&frame.Y, ys, 0)
	} else {
		across, grid.Horizontal.Color = c.Y.apply(&frame.X, ys, width-140), nil
		nameRows(&frame.Y, c.Rows)
	}
	canvas = draw.Crop(canvas, 4, -6, 4, -2)
	canvas = draw.Crop(canvas, 0, 0, 0, -c.drawLegend(canvas)-6)
	frame.Add(grid, painter{Chart: c})
	frame.Draw(drawAxisLabels(canvas, across, up))
}

// drawAxisLabels returns the room that is left. gonum's own labels would push the
// ends of a log axis inwards.
func drawAxisLabels(canvas draw.Canvas, across, up title) draw.Canvas {
	const line = fontSize + 7
	style, indent := textStyle(), vg.Length(0)
	style.XAlign = text.XCenter
	canvas.FillText(style, vg.Point{X: canvas.Center().X + 25, Y: canvas.Min.Y + 2}, across.fitted(width-90))
	if up != (title{}) {
		style.Rotation, style.YAlign, indent = math.Pi/2, text.YTop, line
		canvas.FillText(style, vg.Point{X: canvas.Min.X, Y: canvas.Center().Y + line},
			up.fitted(canvas.Size().Y-2*line))
	}
	return draw.Crop(canvas, indent, 0, line, 0)
}
