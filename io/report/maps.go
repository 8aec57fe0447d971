package report

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
	"github.com/mlmc/mlmc/io/report/internal/view"
)

// plotMaps draws a field's statistic and its error. The mean and the deviation of a vector are drawn as magnitudes.
// All else has a map for each component, and one of the largest error among them.
func plotMaps(s *section, r *run, e *record.Estimate, plane *view.Plane) {
	f := e.Field
	bySite := func(values []float64, combine func([]float64) float64) []float64 {
		combined := make([]float64, 0, f.Points)
		for site := range slices.Chunk(values, f.Components) {
			combined = append(combined, combine(site))
		}
		return combined
	}
	errors, caption := f.RMSE, "The root mean square error, of bias and sampling together."
	if sentence := samplingAlone(f); sentence != "" {
		errors, caption = f.HalfWidth, "Half the width of the "+r.intervalName()+". "+sentence
	}
	combine := slices.Max[[]float64]
	if (f.Components == 2 || f.Components == 3) && (e.Name == "mean" || e.Name == "std") {
		combine = func(vector []float64) float64 { return floats.Norm(vector, 2) }
		plotMap(s, nameOf(e, e.Output)+", magnitude",
			"The root of the sum of squares over the components.", "|"+nameOf(e, e.Output)+"|",
			plane, chart.BlueToYellow, bySite(f.Value, combine))
	} else {
		for _, c := range components(f) {
			name := componentName(e, c)
			plotMap(s, nameOf(e, name), "", nameOf(e, name), plane, chart.BlueToYellow,
				bySite(f.Value, func(site []float64) float64 { return site[c] }))
		}
		if f.Components > 1 {
			caption += " It is the largest among the components."
		}
	}
	plotMap(s, "Error of the "+nameOf(e, e.Output), caption, "error", plane, chart.SandToBrown, bySite(errors, combine))
}

// plotMap draws one value for each site. The colours span those in sight, and the caption gives the range of all.
func plotMap(s *section, title, caption, label string, plane *view.Plane, colours chart.Ramp, values []float64) {
	low, high := slices.Min(values), slices.Max(values)
	m := &chart.Map{Label: label, From: plane.Low, To: plane.High, Pixels: plane.Pixels, Values: plane.Sample(values),
		Low: low, High: high, Colours: colours}
	whole := "The values run from "
	if plane.Partial {
		m.Low, m.High, whole = high, low, "The whole field runs from "
		for _, value := range m.Values {
			if !math.IsNaN(value) {
				m.Low, m.High = min(m.Low, value), max(m.High, value)
			}
		}
	}
	text := func(value float64) string { return resolved(record.Number(value), record.Number(high-low), 3) }
	whole += text(low) + " to " + text(high) + "."
	if low == high {
		whole = "It is " + text(low) + " throughout."
	}
	s.plot(title, sentences(caption, plane.Note, whole),
		chart.Chart{X: axis(plane.Labels[0]), Y: axis(plane.Labels[1]), Map: m})
}
