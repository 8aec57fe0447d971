package chart

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Map shows a value by the colour of square pixels.
type Map struct {
	// From and To are the corners, and Pixels the counts, each across and then up.
	From, To [2]float64
	Pixels   [2]int
	// Values go row by row from the bottom. NaN is left blank.
	Values []float64
	// Label names the colour bar, which runs from Low to High.
	Label     string
	Low, High float64
	Colours   Ramp
}

// Ramp lists colours at equal steps from the lowest value to the highest.
type Ramp []color.NRGBA

// Each ramp changes steadily in lightness, so that it reads in grey too, and none has the white of a hole.
var (
	BlueToYellow = Ramp{{0x2b, 0x1f, 0x66, 0xff}, Blue, {0x16, 0x9c, 0x8c, 0xff}, {0x86, 0xc6, 0x4e, 0xff},
		{0xf8, 0xe3, 0x3c, 0xff}}
	SandToBrown = Ramp{{0xfb, 0xe8, 0xbf, 0xff}, {0xf0, 0xa3, 0x2c, 0xff}, Red, {0x52, 0x12, 0x26, 0xff}}
)

// shades is the number of a ramp's colours in an image. More would look the same, and compress less.
const shades = 64

// palette has the shades, and then white.
func (r Ramp) palette() (colours color.Palette) {
	for shade := range shades {
		at := (float64(shade) + 0.5) / shades * float64(len(r)-1)
		from, to := r[int(at)], r[int(at)+1]
		mix := func(a, b uint8) uint8 { return uint8(float64(a) + (at-math.Floor(at))*(float64(b)-float64(a))) }
		colours = append(colours, color.NRGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 0xff})
	}
	return append(colours, color.White)
}

func (m *Map) empty() bool {
	return !slices.ContainsFunc(m.Values, Axis{}.shows) || !(Axis{}).shows(m.Low) || !(Axis{}).shows(m.High)
}

// uniform reports whether the values differ by no more than rounding.
func (m *Map) uniform() bool { return m.High-m.Low <= 100*rounding*max(-m.Low, m.High)+1/largest }

func (m *Map) image() image.Image {
	picture := image.NewPaletted(image.Rect(0, 0, m.Pixels[0], m.Pixels[1]), m.Colours.palette())
	uniform := m.uniform()
	for i, value := range m.Values {
		shade := float64(shades)
		if (Axis{}).shows(value) && uniform {
			shade = shades / 2
		} else if (Axis{}).shows(value) {
			shade = min(max((value-m.Low)/(m.High-m.Low)*shades, 0), shades-1)
		}
		picture.SetColorIndex(i%m.Pixels[0], m.Pixels[1]-1-i/m.Pixels[0], uint8(shade))
	}
	return picture
}

// The room round the image of a map: for the y axis, and below it for the x axis and for the colour bar.
const mapLeft, mapRight, mapTop, mapAxis, mapBar vg.Length = 66, 22, 10, 42, 56

func (m *Map) size() vg.Point {
	const tallest = 250
	scale := min((width-mapLeft-mapRight)/vg.Length(m.Pixels[0]), tallest/vg.Length(m.Pixels[1]))
	return vg.Point{X: scale * vg.Length(m.Pixels[0]), Y: scale * vg.Length(m.Pixels[1])}
}

func (m *Map) height() vg.Length { return mapTop + m.size().Y + mapAxis + mapBar }

// drawMap lays the map out itself, since gonum would fit the axes to the canvas and lose the aspect.
func (c Chart) drawMap(canvas draw.Canvas) {
	m, size := c.Map, c.Map.size()
	corner := vg.Point{X: mapLeft + (width-mapLeft-mapRight-size.X)/2, Y: mapAxis + mapBar}
	frame := vg.Rectangle{Min: corner, Max: corner.Add(size)}
	canvas.DrawImage(frame, m.image())
	drawScale(canvas, frame, c.X.Label, m.From[0], m.To[0], false)
	drawScale(canvas, frame, c.Y.Label, m.From[1], m.To[1], true)

	const barLength, barHeight = int(width - mapLeft - mapRight), 11
	bar := vg.Rectangle{Min: vg.Point{X: mapLeft, Y: mapBar - 3 - barHeight},
		Max: vg.Point{X: width - mapRight, Y: mapBar - 3}}
	ramp := Map{Pixels: [2]int{barLength, barHeight}, High: float64(barLength), Colours: m.Colours}
	for i := range barLength * barHeight {
		ramp.Values = append(ramp.Values, float64(i%barLength)+0.5)
	}
	low, high := m.Low, m.High
	if m.uniform() {
		margin := 0.5
		if math.Abs(low) > 1/largest {
			margin = math.Abs(low) / 10
		}
		low, high = low-margin, high+margin
	}
	canvas.DrawImage(bar, ramp.image())
	drawScale(canvas, bar, m.Label, low, high, false)
}

// drawScale marks the values from low to high below a frame, or up its left side.
func drawScale(canvas draw.Canvas, frame vg.Rectangle, name string, low, high float64, up bool) {
	const tick, line = 4, fontSize + 4
	origin := originOf(low, high)
	axis := &plot.Axis{Min: low - origin, Max: high - origin, Scale: plot.LinearScale{}}
	stroke, style := draw.LineStyle{Color: Grey, Width: 0.6}, textStyle()
	along, out := vg.Point{X: frame.Size().X}, vg.Point{Y: -1}
	style.XAlign, style.YAlign = text.XCenter, text.YTop
	most := mostTicks
	if up {
		along, out = vg.Point{Y: frame.Size().Y}, vg.Point{X: -1}
		style.XAlign, style.YAlign = text.XRight, text.YCenter
		most = min(most, max(1, int(along.Y/(1.5*fontSize))))
	}
	ticks := linearTicks(axis.Min, axis.Max, most, false)
	for ; !up && most > 1 && crowded(axis, ticks, along.X); most-- {
		ticks = linearTicks(axis.Min, axis.Max, most-1, false)
	}
	canvas.SetLineStyle(stroke)
	canvas.Stroke(frame.Path())
	var widest vg.Length
	for _, mark := range ticks {
		at := frame.Min.Add(along.Scale(vg.Length(axis.Norm(mark.Value))))
		canvas.StrokeLines(stroke, []vg.Point{at, at.Add(out.Scale(tick))})
		canvas.FillText(style, at.Add(out.Scale(tick+2)), mark.Label)
		widest = max(widest, widthOf(mark.Label))
	}
	distance := vg.Length(tick + 2 + line)
	style.XAlign = text.XCenter
	if up {
		style.Rotation, style.YAlign, distance = math.Pi/2, text.YBottom, min(tick+6+widest, frame.Min.X-line)
	}
	canvas.FillText(style, frame.Min.Add(along.Scale(0.5)).Add(out.Scale(distance)),
		title{name, origin}.fitted(width-mapLeft-mapRight))
}
