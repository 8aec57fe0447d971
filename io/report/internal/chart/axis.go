package chart

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// extents lists the values that each axis must reach.
func (c Chart) extents() (xs, ys []float64) {
	for _, s := range c.Series {
		for _, p := range s.Points {
			if c.shows(p) {
				xs, ys = append(xs, p.X-s.Width/2, p.X+s.Width/2), append(ys, p.Y, p.Low, p.High)
			}
		}
		if s.Style == Bars {
			ys = append(ys, 0)
		}
	}
	return xs, ys
}

const (
	// marginShare of the data's range is left free at each end of an axis.
	marginShare = 0.05
	// A log axis spans at least leastDecades, so that it has two ticks, and its margins at most a factor mostMargin.
	leastDecades, mostMargin = 1.1, 1e7
	// Values that differ by less than rounding times their size are drawn as equal.
	rounding = 1e-14
	// An axis has at most mostTicks, or mostWholeTicks of the shorter labels of integers.
	mostTicks, mostWholeTicks = 8, 12
	// Labels count from an origin once the values are offsetRatio times their range.
	offsetRatio = 1e4
)

// apply sets the range, scale and ticks of an axis. Labels that stand side by side
// must fit into room; with 0 they stand above each other. It returns the axis's title.
func (a Axis) apply(axis *plot.Axis, values []float64, room vg.Length) title {
	values = slices.DeleteFunc(slices.Concat(values, a.Include), func(v float64) bool { return !a.shows(v) })
	low, high := slices.Min(values), slices.Max(values)
	var ticks func(most int) []plot.Tick
	var origin float64
	if a.Log {
		from, to := math.Log10(low), math.Log10(high)
		margin := max(marginShare*(to-from), (leastDecades-(to-from))/2)
		axis.Scale = plot.LogScale{}
		axis.Min, axis.Max = max(math.Pow(10, from-margin), low/mostMargin), min(math.Pow(10, to+margin),
			high*mostMargin)
		ticks = func(most int) []plot.Tick { return logTicks(axis.Min, axis.Max, most) }
	} else {
		margin := marginShare * (high - low)
		if size := max(-low, high); margin <= rounding*size || size < 1/largest {
			margin = size / 10
			if a.Whole || size < 1/largest {
				margin = 0.5
			}
		}
		axis.Scale, axis.Min, axis.Max = plot.LinearScale{}, low-margin, high+margin
		if !a.Whole {
			origin = originOf(axis.Min, axis.Max)
		}
		ticks = func(most int) []plot.Tick {
			marks := linearTicks(axis.Min-origin, axis.Max-origin, most, a.Whole)
			for i := range marks {
				marks[i].Value += origin
			}
			return marks
		}
	}
	most := mostTicks
	if a.Whole {
		most = mostWholeTicks
	}
	for room > 0 && crowded(axis, ticks(most), room) && len(ticks(most-1)) >= 2 {
		most--
	}
	axis.Tick.Marker = plot.ConstantTicks(ticks(most))
	return title{a.Label, origin}
}

// originOf is a round number near a range that lies on a large offset, and otherwise 0. Labels
// count from there, since all their digits would not fit.
func originOf(low, high float64) float64 {
	size := max(-low, high)
	if size < offsetRatio*(high-low) {
		return 0
	}
	decimals := int(math.Floor(math.Log10(size)) - math.Ceil(math.Log10(high-low)))
	origin, _ := strconv.ParseFloat(scientific(low/2+high/2, decimals-1), 64) // it is a number
	return origin
}

// title names what the labels of an axis show: a quantity less an origin.
type title struct {
	name   string
	origin float64
}

// fitted shortens the name, and never the origin.
func (t title) fitted(room vg.Length) string {
	var origin string
	if t.origin != 0 {
		origin = " - "
		if t.origin < 0 {
			origin = " + "
		}
		origin += strings.Replace(strconv.FormatFloat(math.Abs(t.origin), 'g', -1, 64), "e+", "e", 1)
	}
	return shorten(t.name, room-widthOf(origin)) + origin
}

// crowded reports whether two neighbouring labels would have less than a letter between them.
func crowded(axis *plot.Axis, ticks []plot.Tick, room vg.Length) bool {
	for i := 1; i < len(ticks); i++ {
		distance := room * vg.Length(axis.Norm(ticks[i].Value)-axis.Norm(ticks[i-1].Value))
		if distance < max(widthOf(ticks[i].Label), widthOf(ticks[i-1].Label))+fontSize {
			return true
		}
	}
	return false
}

// linearTicks are multiples of 1, 2 or 5 times a power of ten, with just the digits
// that tell them apart.
func linearTicks(low, high float64, most int, whole bool) (ticks []plot.Tick) {
	least := (high - low) / float64(most)
	if whole {
		least = max(least, 1)
	}
	exponent := int(math.Floor(math.Log10(least)))
	step := math.Pow10(exponent)
	if i := slices.IndexFunc([]float64{1, 2, 5}, func(m float64) bool { return m*step >= least }); i >= 0 {
		step *= []float64{1, 2, 5}[i]
	} else {
		exponent, step = exponent+1, step*10
	}
	size := max(-low, high)
	for i := range most + 1 {
		value := (math.Ceil(low/step) + float64(i)) * step
		if value > high {
			break
		}
		label := strconv.FormatFloat(value, 'f', max(0, -exponent), 64)
		if value == 0 {
			label = "0"
		} else if size >= 1e6 && exponent > 3 || size < 1e-3 {
			label = scientific(value, int(math.Floor(math.Log10(size)))-exponent)
		}
		ticks = append(ticks, plot.Tick{Value: value, Label: label})
	}
	return ticks
}

// logTicks are powers of ten, with their doubles and fivefolds on a short axis.
func logTicks(low, high float64, most int) (ticks []plot.Tick) {
	decades := math.Log10(high) - math.Log10(low)
	stride, multiples := int(math.Ceil(decades/float64(most))), []float64{1}
	if 3*decades <= float64(max(most, 4)) {
		multiples = []float64{1, 2, 5}
	}
	for exponent := int(math.Floor(math.Log10(low))); math.Pow10(exponent) <= high; exponent++ {
		for _, multiple := range multiples {
			value := multiple * math.Pow10(exponent)
			if exponent%stride != 0 || value < low || value > high {
				continue
			}
			label := scientific(value, 0)
			if exponent == 0 || low > 1e-4 && high < 1e5 {
				label = strconv.FormatFloat(value, 'f', max(0, -exponent), 64)
			}
			ticks = append(ticks, plot.Tick{Value: value, Label: label})
		}
	}
	return ticks
}

// scientific writes 2e-5 where Go would write 2e-05.
func scientific(value float64, decimals int) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(value, 'e', max(decimals, 0), 64), "e")
	power, _ := strconv.Atoi(exponent) // it is an integer
	return mantissa + "e" + strconv.Itoa(power)
}

// nameRows lists names down an axis.
func nameRows(axis *plot.Axis, names []string) {
	var ticks plot.ConstantTicks
	for i, name := range names {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: shorten(name, width/3)})
	}
	axis.Min, axis.Max = -0.6, float64(len(names))-0.4
	axis.Scale, axis.Tick.Marker = plot.InvertedScale{Normalizer: plot.LinearScale{}}, ticks
}
