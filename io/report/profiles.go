package report

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
	"github.com/mlmc/mlmc/io/report/internal/view"
)

// plotProfiles draws each component of a field along its line.
func plotProfiles(s *section, r *run, e *record.Estimate, line *view.Line) {
	f, x := e.Field, axis(line.Label)
	if f.Vector {
		x = wholeAxis("element")
	}
	band, caption := r.intervalName(), "The blue band is the error of the estimate. It holds point by point."
	if e.Norm == "max" {
		band, caption = r.bandName(), "The blue band is the error of the estimate. It holds at all points at once."
	}
	for _, c := range components(f) {
		along := func(at func(i int) (y, low, high float64)) []chart.Point {
			return profile(line, func(site int) (y, low, high float64) { return at(site*f.Components + c) })
		}
		points := along(func(i int) (y, low, high float64) {
			low, high = record.FieldInterval(e, i)
			return f.Value[i], low, high
		})
		series, scatter := banded(band, "estimate", points), ""
		if deviation := r.deviationOf(e); deviation != nil {
			spread := along(func(i int) (y, low, high float64) {
				return f.Value[i], f.Value[i] - deviation(i), f.Value[i] + deviation(i)
			})
			series = withSpread("mean ± std", spread, series)
			scatter = "The orange band is how the output scatters."
		}
		name := nameOf(e, componentName(e, c))
		s.graph("Profile: "+name, sentences(scatter, caption, samplingAlone(f), line.Note), x, axis(name), series...)
	}
}

// deviationOf gives the standard deviation that goes with each value of a mean. It is nil if the run has none.
func (r *run) deviationOf(mean *record.Estimate) func(i int) float64 {
	for _, e := range r.Result.Estimates {
		switch {
		case mean.Name != "mean" || e.Output != mean.Output || e.Field == nil:
		case e.Name == "std":
			return func(i int) float64 { return e.Field.Value[i] }
		case e.Name == "variance", e.Name == "moment" && e.Order == 2:
			return func(i int) float64 { return math.Sqrt(max(e.Field.Value[i], 0)) }
		}
	}
	return nil
}

// profile lists the points of a line in order. Where several fall in one column of a plot, the lowest and the
// highest stand for them, with an interval that holds all of theirs, so that no peak is lost.
func profile(line *view.Line, at func(site int) (y, low, high float64)) (points []chart.Point) {
	const columns = 300
	order := line.Order
	step := (line.At[order[len(order)-1]] - line.At[order[0]]) / columns
	for len(order) > 0 {
		point := func(k int) chart.Point {
			y, low, high := at(order[k])
			return chart.Point{X: line.At[order[k]], Y: y, Low: low, High: high}
		}
		least, most := point(0), point(0)
		low, high, n := least.Low, least.High, 1
		for ; n < len(order) && line.At[order[n]] <= line.At[order[0]]+step; n++ {
			p := point(n)
			low, high = min(low, p.Low), max(high, p.High)
			if p.Y < least.Y {
				least = p
			} else if p.Y >= most.Y {
				most = p
			}
		}
		if most.X < least.X {
			least, most = most, least
		}
		if n > 2 {
			least.Low, least.High, most.Low, most.High = low, high, low, high
		}
		points, order = append(points, slices.Compact([]chart.Point{least, most})...), order[n:]
	}
	return points
}
