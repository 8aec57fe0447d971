package space

import (
	"math"
	"testing"
)

func TestTheTaperIsGaspariAndCohnsPolynomial(t *testing.T) {
	for z := 0.0; z < 2.5; z += 1.0 / 64 {
		power, want := func(n float64) float64 { return math.Pow(z, n) }, 0.0
		if z <= 1 {
			want = -power(5)/4 + power(4)/2 + 5*power(3)/8 - 5*power(2)/3 + 1
		} else if z < 2 {
			want = power(5)/12 - power(4)/2 + 5*power(3)/8 + 5*power(2)/3 - 5*z + 4 - 2/(3*z)
		}
		if got := Taper(z / 2); math.Abs(got-want) > 1e-14 || got < 0 {
			t.Errorf("at %v it is %v, want %v", z/2, got, want)
		}
	}
}

func TestDistanceGoesTheShortWayRound(t *testing.T) {
	for _, c := range []struct {
		a, b, periods []float64
		want          float64
	}{
		{[]float64{0, 0}, []float64{6, 4}, nil, 5},
		{[]float64{-23, 0}, []float64{23, 4}, []float64{20, 0}, 5},
		{[]float64{0, 359}, []float64{0, 1}, []float64{0, 360}, 2},
		{[]float64{0, 1}, []float64{math.NaN(), 4}, []float64{7, 0}, 3},
	} {
		if got := Distance(c.a, c.b, []float64{2, 1}, c.periods); got != c.want {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
