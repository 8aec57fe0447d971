package costly

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// The quadrature shares only the solver with plain sampling.
func TestExactAnswersAgreeWithSampling(t *testing.T) {
	const samples, standardErrors = 50_000, 4
	for number := range 8 {
		s := Draw(number, Statistics[number%4], number%3 == 0)
		for m, want := range map[mesh]float64{{}: s.Truth, s.meshes[0]: s.Truth + s.Biases[0][0]} {
			rng, q := s.generator(0), make([]float64, samples)
			for i := range q {
				q[i] = s.solve(m, s.randomPoint(rng), rng.NormFloat64())
			}
			slices.Sort(q)
			tail := q[int(s.probability*samples):]
			got := []float64{stat.Mean(q, nil), stat.StdDev(q, nil), tail[0], stat.Mean(tail, nil)}[number%4]
			law := s.law(m)
			_, influence := law.statistic(s.Statistic, s.probability)
			if _, spread := law.moments(influence); !(math.Abs(got-want) < standardErrors*spread/math.Sqrt(samples)) {
				t.Errorf("study %d on %v gives %v by sampling, and %v by quadrature", number, m, got, want)
			}
		}
	}
}

func TestTheOracleTakesTheTextbookAllocationOfTheCheapestLevels(t *testing.T) {
	// Three levels leave a variance of 0.64, and sum(sqrt(V C)) is 100 + 40 + 20. The second figure asks for less.
	h := Hierarchy{
		Biases:    [][]float64{{9, 3, 0.6, 0.1}, {0, 0, 0, 0}},
		Variances: [][]float64{{1e4, 400, 25, 1}, {5e3, 200, 10, 1}},
		PairCosts: []float64{1, 4, 16, 1e5},
	}
	if got, want := h.WorkOf(h.Oracle(1)), 160*160/0.64; math.Abs(got/want-1) > 1e-6 {
		t.Errorf("the work is %v, not %v", got, want)
	}
}
