package estimators

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/internal/test/sweep"

	"github.com/mlmc/mlmc/internal/kernel"
)

func TestCellsAreOrderedAndNarrow(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 10000 {
		x, y := math.Ldexp(rng.NormFloat64(), rng.IntN(1800)-900), math.Ldexp(rng.NormFloat64(), rng.IntN(1800)-900)
		middle := middleOf(kernel.Cell(x, fineBits), fineBits)
		if math.Abs(middle/x-1) > 0x1p-13 || x < y && kernel.Cell(x, fineBits) > kernel.Cell(y, fineBits) ||
			kernel.Cell(x, fineBits)>>(fineBits-jointValueBits) != kernel.Cell(x, jointValueBits) {
			t.Fatalf("%v is in the cell of %v, beside %v", x, middle, y)
		}
	}
}

// Halving the bandwidth must divide the error on a normal distribution by 2^order.
func TestSmoothersHaveTheirOrder(t *testing.T) {
	const x = 0.4
	for _, c := range []struct {
		name  string
		k     *smoother
		order float64
	}{
		{"spline", cdfSmoothers()[MethodSpline], 4}, {"polynomial", cdfSmoothers()[MethodPolynomial], 4},
		{"gaussian", cdfSmoothers()[MethodGaussian], 2},
		{"spline density", pdfSmoothers()[MethodSpline], 4}, {"gaussian density", pdfSmoothers()[MethodGaussian], 2},
	} {
		errorAt := func(h float64) float64 {
			mean := c.k.values[0] * distuv.UnitNormal.CDF(x-kernelReach*h)
			for i := range c.k.values[1:] {
				mean += quad.Fixed(
					func(s float64) float64 { return h * c.k.at(s) * distuv.UnitNormal.Prob(x+h*s) },
					c.k.knot(i),
					c.k.knot(i+1),
					8,
					nil,
					0,
				)
			}
			if c.k.density {
				return mean/h - distuv.UnitNormal.Prob(x)
			}
			return mean - distuv.UnitNormal.CDF(x)
		}
		if order := math.Log2(errorAt(0.2) / errorAt(0.1)); math.Abs(order-c.order) > 0.5 {
			t.Errorf("%s: order %.2f, with an error of %.1e", c.name, order, errorAt(0.1))
		}
	}
}

// normalTerms telescope from 0.9 x + 0.3 y to a standard normal x, about an offset.
func normalTerms(rng *rand.Rand, offset float64) []Block {
	base, fine, coarse := make([]float64, 2000), make([]float64, 1000), make([]float64, 1000)
	for i := range base {
		base[i] = offset + 0.9*rng.NormFloat64() + 0.3*rng.NormFloat64()
	}
	for i := range fine {
		x := rng.NormFloat64()
		fine[i], coarse[i] = offset+x, offset+0.9*x+0.3*rng.NormFloat64()
	}
	return []Block{blockOf(base, nil), blockOf(fine, coarse)}
}

func TestDistributionStatisticsMatchTheScatterOfRepeats(t *testing.T) {
	const offset = 1e6
	normal, grid := distuv.UnitNormal, Grid{offset + 0.5, offset + 9, 2}
	z := normal.Quantile(0.9)
	type known struct {
		Statistic
		truth float64
	}
	cases := map[string]known{
		"quantile": {Quantile(0.9), offset + z}, "cvar": {CVaR(0.9), offset + normal.Prob(z)/0.1},
		"failure": {FailureProbability(offset+1.5, MethodSpline), normal.Survival(1.5)},
	}
	for _, method := range CDFMethods {
		cases["cdf "+method] = known{CDF(grid, method), normal.CDF(0.5)}
	}
	for _, method := range []string{MethodSpline, MethodGramCharlier} {
		cases["pdf "+method] = known{PDF(grid, method), normal.Prob(0.5)}
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(2, 2))
			var scores []float64
			for range sweep.Choose(30, 80) {
				e := estimate(t, c, normalTerms(rng, offset)...).Parts[0]
				scores = append(scores, (e.Value-c.truth)/standardError(e))
			}
			checkScores(t, map[string][]float64{name: scores})
		})
	}
}

func TestTheIndicatorCountsSamples(t *testing.T) {
	fine, coarse := []float64{1, 2, 3, 4, 5, 6}, []float64{1.5, 3.5, 2, 2.5, 5, 7}
	c := estimate(t, CDF(Grid{2.75, 9, 2}, MethodIndicator), blockOf(fine, coarse)).Parts[0].Contributions[0]
	// The differences of the indicators are 0, 1, -1, -1, 0, 0.
	if math.Abs(c.Difference.Mean+1./6) > 1e-15 || math.Abs(c.Difference.Variance-17./30) > 1e-15 {
		t.Errorf("got %+v", c)
	}
}

func TestACDFIsMonotoneWithinZeroAndOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for i := range 40 {
		base, _ := randomPairs(rng, 20, 1)
		fine, _ := randomPairs(rng, 5, 1)
		coarse, _ := randomPairs(rng, 5, 3)
		var values []float64
		cdf := CDF(Grid{Points: 30}, CDFMethods[i%4])
		for _, part := range estimate(t, cdf, blockOf(base, nil), blockOf(fine, coarse)).Parts {
			values = append(values, part.Value)
		}
		if !slices.IsSorted(values) || !(values[0] >= 0 && values[29] <= 1) {
			t.Fatalf("got %v", values)
		}
	}
}

func TestAnAtomIsReportedAndNotSmoothed(t *testing.T) {
	rng, x := rand.New(rand.NewPCG(4, 4)), make([]float64, 40000)
	for i := range x {
		x[i] = max(0, rng.NormFloat64()+0.2)
	}
	result := estimate(t, CDF(Grid{-0.02, 0.04, 4}, MethodSpline), blockOf(x, nil))
	for _, part := range result.Parts {
		want := distuv.UnitNormal.CDF(part.X - 0.2)
		if part.X < -1e-9 {
			want = 0
		}
		if math.Abs(part.Value-want) > 0.01 {
			t.Errorf("F(%v) = %v, want %v", part.X, part.Value, want)
		}
	}
	inside, beside := estimate(t, Quantile(0.3), blockOf(x, nil)), estimate(t, Quantile(0.9), blockOf(x, nil))
	if len(result.Notes) != 1 || len(inside.Notes) != 1 || len(beside.Notes) != 0 || inside.Parts[0].Value != 0 ||
		standardError(inside.Parts[0]) != 0 {
		t.Errorf("got %+v, %+v and %+v", result.Notes, inside, beside.Notes)
	}
	if density := estimate(
		t,
		PDF(Grid{0, 1, 2}, MethodSpline),
		blockOf(x, nil),
	).Parts; !math.IsNaN(density[0].Value) ||
		math.Abs(density[1].Value-distuv.UnitNormal.Prob(0.8)) > 0.03 {
		t.Errorf("the density is %v and %v", density[0].Value, density[1].Value)
	}
}

func TestGramCharlierHasItsMomentsAndItsGradient(t *testing.T) {
	m := []float64{1, 0.8, 0.5, 2.5}
	for order := 2; order <= 4; order++ {
		got := quad.Fixed(func(x float64) float64 {
			density, _ := gramCharlierSeries(x, m)
			return density * math.Pow(x-m[0], float64(order))
		}, -12, 14, 200, nil, 0)
		if math.Abs(got-m[order-1]) > 1e-9 {
			t.Errorf("moment %d is %v", order, got)
		}
	}
	value, gradient := gramCharlierSeries(1.7, m)
	for i := range m {
		moved := slices.Clone(m)
		moved[i] += 1e-7
		if other, _ := gramCharlierSeries(1.7, moved); math.Abs((other-value)/1e-7-gradient[i]) > 1e-5 {
			t.Errorf("derivative %d is %v, want %v", i, gradient[i], (other-value)/1e-7)
		}
	}
	skewed, _ := randomPairs(rand.New(rand.NewPCG(5, 5)), 5000, 1)
	if notes := estimate(
		t,
		PDF(Grid{Points: 51}, MethodGramCharlier),
		blockOf(skewed, nil),
	).Notes; len(notes) != 1 ||
		notes[0].Code != "negative_density" {
		t.Errorf("got %v", notes)
	}
}
