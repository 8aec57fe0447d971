package method

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestIntervals(t *testing.T) {
	for _, c := range []struct {
		options Intervals
		freedom float64
		want    float64
	}{
		{Intervals{Confidence: 0.95}, math.Inf(1), 3 + 4*1.959963985},
		{Intervals{Confidence: 0.99}, math.NaN(), 3 + 4*2.575829304},
		{Intervals{Confidence: 0.95}, 10, 3 + 4*2.228138852},
		{Intervals{Confidence: 0.75, Chebyshev: true}, 10, 10},
	} {
		c.options.AtConfidence = true
		m := c.options.measure(c.freedom)
		if got := m.HalfWidth(3, 4); math.Abs(got-c.want) > 1e-8 || math.Abs(m.Allowance(got, 3)-16) > 1e-9 {
			t.Errorf("%+v: half-width %v, want %v; allowance %v, want 16",
				c.options, got, c.want, m.Allowance(got, 3))
		}
	}
}

func TestStudentsQuantileHasItsProbability(t *testing.T) {
	for _, freedom := range []float64{3, 3.7, 9, 60, 999, 1001, 9e4} {
		for _, tail := range []float64{0.45, 0.25, 0.025, 1e-4, 1e-9} {
			p := 1 - tail
			got := distuv.StudentsT{Sigma: 1, Nu: freedom}.Survival(studentsQuantile(p, freedom))
			if !(math.Abs(got/(1-p)-1) < 1e-8) {
				t.Errorf("with %v degrees of freedom the tail is %v, not %v", freedom, got, tail)
			}
		}
	}
}
