package report

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// shape is the first four moments of an output, with NaN for those not estimated.
type shape struct{ mean, std, skewness, kurtosis float64 }

// shapes derives each output's shape from whichever moments the study has.
func (r *run) shapes() func(output string) shape {
	values := map[[2]string]float64{}
	for _, e := range r.Result.Estimates {
		if e.Value.Known() && e.Norm == "" {
			values[[2]string{e.Output, e.String()}] = float64(e.Value)
		}
	}
	return func(output string) shape {
		or := func(statistic string, derived float64) float64 {
			if value, found := values[[2]string{output, statistic}]; found {
				return value
			}
			return record.Number(derived).Float()
		}
		nan := math.NaN()
		std := or("std", math.Sqrt(or("variance", or("moment 2", nan))))
		return shape{or("mean", nan), std, or("skewness", or("moment 3", nan)/math.Pow(std, 3)),
			or("kurtosis", or("moment 4", nan)/math.Pow(std, 4))}
	}
}

func (h shape) around(x, centre float64) chart.Point {
	return chart.Point{X: x, Y: centre, Low: centre - 2*h.std, High: centre + 2*h.std}
}

func fillMoments(s *section, r *run) {
	shapeOf := r.shapes()
	for _, e := range r.scalars() {
		if h := shapeOf(e.Output); e.Name == "mean" && e.Value.Known() && h.std > 0 {
			s.plot("Moments of "+e.Output, h.caption(), h.bars(e.Output))
		}
	}
}

// bars follows Figure 7 of MATHICSE report 23.2017, on multilevel central moments.
// The skewness is scaled by the deviation, so that units do not change the picture.
func (h shape) bars(output string) chart.Chart {
	c := chart.Chart{Y: axis(output), Rows: []string{"symmetric"}}
	outer := h.around(0, h.mean)
	c.Series = []chart.Series{chart.Span.Of("mean ± 2 std", chart.Ink, []chart.Point{outer})}
	if !math.IsNaN(h.skewness) {
		outer = h.around(1, h.mean+h.skewness*h.std)
		c.Rows = append(c.Rows, "skewed")
		c.Series = append(c.Series, chart.Span.Of("shifted by skewness × std", chart.Red, []chart.Point{outer}))
	}
	low, high := []chart.Point{chart.At(outer.X, outer.Low)}, []chart.Point{chart.At(outer.X, outer.High)}
	name, colour := "kurtosis over 3: heavy tails", chart.Red
	if h.kurtosis < 3 {
		name, colour, low, high = "kurtosis under 3: light tails", chart.Orange, high, low
	}
	if !math.IsNaN(h.kurtosis) {
		c.Series = append(c.Series, chart.Rising.Of(name, colour, high), chart.Falling.Of("", colour, low))
	}
	return c
}

func (h shape) caption() string {
	caption := fmt.Sprintf("Mean %s, standard deviation %.3g",
		toError(record.Number(h.mean), record.Number(h.std/10)), h.std)
	if !math.IsNaN(h.skewness) {
		caption += fmt.Sprintf(", skewness %.3g", h.skewness)
	}
	if !math.IsNaN(h.kurtosis) {
		caption += fmt.Sprintf(", kurtosis %.3g (3 for a normal)", h.kurtosis)
	}
	return caption + ". The bars show how the output scatters, not the error of its estimates."
}
