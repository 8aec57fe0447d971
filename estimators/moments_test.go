package estimators

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

func statistic(t *testing.T, name string) Statistic {
	t.Helper()
	s, ok := Named(name)
	if !ok {
		t.Fatalf("no statistic %q", name)
	}
	return s
}

// estimate applies a statistic of output 0 to the terms of a telescoping sum.
func estimate(t *testing.T, s Statistic, terms ...Block) Result {
	t.Helper()
	layout := NewLayout(len(terms[0].Fine), Differences)
	s.Require(layout, 0)
	evidence := Evidence{Tolerance: func(float64) float64 { return 0 }}
	for _, block := range terms {
		evidence.Counted = append(evidence.Counted, gather(t, layout, block))
	}
	return s.Estimate(evidence)
}

func standardError(e Estimate) float64 {
	var variance float64
	for _, c := range e.Contributions {
		variance += c.Difference.Variance / float64(c.N)
	}
	return math.Sqrt(variance)
}

// checkScores wants standard normal scores, each figure within four standard errors.
func checkScores(t *testing.T, scores map[string][]float64) {
	t.Helper()
	for name, z := range scores {
		mean, variance := stat.MeanVariance(z, nil)
		if n := float64(len(z)); !(math.Abs(mean) <= 4/math.Sqrt(n) && math.Abs(variance-1) <= 4*math.Sqrt(2/n)) {
			t.Errorf("%s: scores have mean %.3f and variance %.3f", name, mean, variance)
		}
	}
}

// The fine level is x^2 for a uniform x, and the coarse level x^1.5. Its moments
// are strongly correlated: without their covariance, the variance of the
// kurtosis is over twice too large.
func TestDeltaMethodMatchesTheScatterOfRepeats(t *testing.T) {
	repeats := sweep.Choose(100, 400)
	mu2, mu3, mu4 := 4.0/45, 16.0/945, 16.0/945
	truth := map[string]float64{
		"mean": 1.0 / 3, "variance": mu2, "std": math.Sqrt(mu2),
		"skewness": mu3 / math.Pow(mu2, 1.5), "kurtosis": mu4 / (mu2 * mu2),
	}
	rng := rand.New(rand.NewPCG(5, 6))
	scores := map[string][]float64{}
	for range repeats {
		base, fine, coarse := make([]float64, 4000), make([]float64, 1000), make([]float64, 1000)
		for i := range base {
			base[i] = math.Pow(rng.Float64(), 1.5)
		}
		for i := range fine {
			x := rng.Float64()
			fine[i], coarse[i] = x*x, math.Pow(x, 1.5)
		}
		terms := []Block{blockOf(base, nil), blockOf(fine, coarse)}
		for name, want := range truth {
			e := estimate(t, statistic(t, name), terms...).Parts[0]
			scores[name] = append(scores[name], (e.Value-want)/standardError(e))
		}
	}
	checkScores(t, scores)
}

func TestConstantOutput(t *testing.T) {
	x := []float64{0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1}
	terms := []Block{blockOf(x, nil), blockOf(x, x)}
	for name, want := range map[string]float64{"mean": 0.1, "variance": 0, "std": 0} {
		e := estimate(t, statistic(t, name), terms...).Parts[0]
		if e.Value != want || e.Contributions[0].Difference.Variance != 0 ||
			e.Contributions[1].Difference.Variance != 0 {
			t.Errorf("%s: got %+v", name, e)
		}
	}
	if e := estimate(t, statistic(t, "skewness"), terms...).Parts[0]; !math.IsNaN(e.Value) {
		t.Errorf("the skewness of a constant is %v", e.Value)
	}
}

func TestNegativeVarianceFallsBackOnPlugIn(t *testing.T) {
	terms := []Block{blockOf([]float64{-1, -1.1, 1, 1.2}, nil)}
	sums := powerSumsOf(t, 4, terms[0].Fine[0], nil)
	if raw := sums.HStatistics([]int{2}).Difference.Covariance[0][0]; raw >= 0 {
		t.Fatalf("the unbiased variance is %v; the test needs a negative one", raw)
	}
	c := estimate(t, statistic(t, "variance"), terms...).Parts[0].Contributions[0]
	if !c.PlugIn || !(c.Difference.Variance > 0) {
		t.Errorf("got %+v", c)
	}
}

func TestKurtosisSeesSamplesPastTheFirst(t *testing.T) {
	x := make([]float64, 1000)
	x[999] = 5
	term := gather(t, NewLayout(1, Differences), blockOf(x, nil))
	term.Head = blockOf(x[:100], nil)
	got := statistic(t, "mean").Estimate(Evidence{Counted: []Weighted{term}}).Parts[0].Contributions[0].Kurtosis
	// A Bernoulli variable has kurtosis 1/(p q) - 3.
	if want := 1/(0.001*0.999) - 3; math.Abs(got/want-1) > 1e-12 {
		t.Errorf("got %v, want %v", got, want)
	}
}
