// Package chart draws the plots of a report with gonum/plot, in one style. It takes
// any numbers and names: what an axis cannot show is left out, and long names are cut.
package chart

import (
	"image/color"
	"math"
	"slices"
)

// Chart describes a plot.
type Chart struct {
	X, Y Axis
	// Rows, if given, name the positions 0, 1, ... of X. These then run down the
	// side, and Y runs across.
	Rows   []string
	Series []Series
	// Map, if given, takes the place of series.
	Map *Map
}

// Axis describes one direction of a chart.
type Axis struct {
	Label string
	// Log falls back to a linear scale where no value is positive.
	Log bool
	// Whole puts ticks on integers only.
	Whole bool
	// Include lists values that the axis reaches whatever the data.
	Include []float64
}

// Style is how a series is drawn.
type Style int

// The styles. Band fills from Low to High; Dots, Joined and Bars draw those as whiskers.
const (
	Line Style = iota
	Dashed
	Dots
	Joined
	Cloud
	Band
	Bars
	// Span is a thick interval with a mark at its value.
	Span
	// Rising and Falling are triangles that point along Y.
	Rising
	Falling
)

// Series is one set of points. With a name, it is in the legend.
type Series struct {
	Name   string
	Style  Style
	Colour color.NRGBA
	// Width is that of a bar, in units of X.
	Width  float64
	Points []Point
}

// Of returns a series in the style.
func (s Style) Of(name string, colour color.NRGBA, points []Point) Series {
	return Series{Name: name, Style: s, Colour: colour, Points: points}
}

// BarsOf returns a series of bars.
func BarsOf(name string, colour color.NRGBA, width float64, points []Point) Series {
	return Series{name, Bars, colour, width, points}
}

// Point is a value, with an interval unless Low equals High.
type Point struct{ X, Y, Low, High float64 }

// At is a point with no interval.
func At(x, y float64) Point { return Point{x, y, y, y} }

// The colours, which colour-blind readers can tell apart.
var (
	Blue   = color.NRGBA{0x1f, 0x66, 0xb0, 0xff}
	Orange = color.NRGBA{0xe0, 0x8a, 0x00, 0xff}
	Green  = color.NRGBA{0x00, 0x91, 0x6e, 0xff}
	Red    = color.NRGBA{0xc8, 0x37, 0x2d, 0xff}
	Grey   = color.NRGBA{0x8b, 0x95, 0xa1, 0xff}
	Ink    = color.NRGBA{0x24, 0x2c, 0x36, 0xff}
)

// largest keeps the span of an axis finite.
const largest = 1e300

func (a Axis) shows(value float64) bool {
	return math.Abs(value) < largest && (!a.Log || value > 1/largest)
}

// Empty reports whether the chart has no point to draw.
func (c Chart) Empty() bool {
	if c.Map != nil {
		return c.Map.empty()
	}
	return len(c.drawable().Series) == 0
}

// drawable settles the scales, and drops the series that they cannot show.
func (c Chart) drawable() Chart {
	visible := func() (kept []Series) {
		for _, s := range c.Series {
			if slices.ContainsFunc(s.Points, c.shows) {
				kept = append(kept, s)
			}
		}
		return kept
	}
	if len(visible()) == 0 {
		c.Y.Log = false
	}
	c.Series = visible()
	return c
}

func (c Chart) shows(p Point) bool { return c.X.shows(p.X) && c.Y.shows(p.Y) }
