package estimators

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

func TestCovarianceOfAnOutputWithItselfIsTheHStatistic(t *testing.T) {
	fine, coarse := randomPairs(rand.New(rand.NewPCG(1, 1)), 9, 1)
	got := estimate(t, Covariance(Column{}, Column{}, [2]string{}), blockOf(fine, coarse)).Parts[0].Contributions[0]
	want := estimate(t, statistic(t, "variance"), blockOf(fine, coarse)).Parts[0].Contributions[0]
	pairs := [][2]Component{{got.Fine, want.Fine}, {got.Coarse, want.Coarse}, {got.Difference, want.Difference}}
	for i, pair := range pairs {
		if !scalar.EqualWithinRel(pair[0].Mean, pair[1].Mean, 1e-10) ||
			!scalar.EqualWithinRel(pair[0].Variance, pair[1].Variance, 1e-10) {
			t.Errorf("side %d: got %v, want %v", i, pair[0], pair[1])
		}
	}
}

// The second variable is an output with other values, or an input.
func TestCovarianceAndItsVarianceAreUnbiasedByEnumeration(t *testing.T) {
	secondFine, secondCoarse := map[float64]float64{0: 2, 1: -1, 3: 4}, map[float64]float64{0: 1, 1: 0, 3: 4.5}
	population := func(x []float64, y map[float64]float64) (covariance float64) {
		mean := populationMoment(x, 1)
		for i, p := range outcomeProbability {
			covariance += p * (x[i] - mean) * y[outcomeFine[i]]
		}
		return covariance
	}
	for _, input := range []bool{false, true} {
		second, coarseValues := Column{Index: 1}, secondCoarse
		if input {
			second, coarseValues = Column{Input: true}, secondFine
		}
		s := Covariance(Column{}, second, [2]string{}).(twoVariables)
		layout := NewLayout(2, Differences)
		s.Require(layout, 0)
		truth := population(outcomeFine, secondFine) - population(outcomeCoarse, coarseValues)
		var mean, variance, estimated float64
		everySample(5, func(fine, coarse []float64, probability float64) {
			var y, yCoarse []float64
			for _, x := range fine {
				y, yCoarse = append(y, secondFine[x]), append(yCoarse, secondCoarse[x])
			}
			block := Block{[][]float64{y}, [][]float64{fine, y}, [][]float64{coarse, yCoarse}}
			g := newGram(&gather(t, layout, block).products[0], 5, true)
			c, _ := g.unbiased(g.form([]float64{1}, differenceSide))
			mean, variance, estimated = mean+probability*c.Mean, variance+probability*math.Pow(
				c.Mean-truth,
				2,
			), estimated+probability*c.Variance/5
		})
		if !scalar.EqualWithinRel(mean, truth, 1e-12) || !scalar.EqualWithinRel(estimated, variance, 1e-11) {
			t.Errorf("input %v: mean %v, want %v; variance %v, want %v", input, mean, truth, estimated, variance)
		}
	}
}

// pickAndFreeze samples q = offset + x + 2y + c x y, with c = 2 on the fine level and 1 on the coarse.
// The outputs are at A, at B, at A with x and with y from B, and at B with x from A.
func pickAndFreeze(rng *rand.Rand, n int, paired bool, offset float64) Block {
	b := Block{Fine: make([][]float64, 5)}
	if paired {
		b.Coarse = make([][]float64, 5)
	}
	for range n {
		xa, ya, xb, yb := rng.NormFloat64(), 2*rng.Float64()-1, rng.NormFloat64(), 2*rng.Float64()-1
		for j, p := range [][2]float64{{xa, ya}, {xb, yb}, {xb, ya}, {xa, yb}, {xa, yb}} {
			q := offset + p[0] + 2*p[1] + p[0]*p[1]
			if paired {
				b.Coarse[j], q = append(b.Coarse[j], q), q+p[0]*p[1]
			}
			b.Fine[j] = append(b.Fine[j], q)
		}
	}
	return b
}

func TestSobolIndicesAndCorrelationsMatchTheScatterOfRepeats(t *testing.T) {
	sobol := Sobol(0, 1, []Factor{{"x", 2, 4}, {"y", 3, 0}}, true)
	// The variances of x, 2y and 2xy are 1, 4/3 and 4/3.
	truth := map[string]float64{
		"first x":    3. / 11,
		"first y":    4. / 11,
		"total x":    7. / 11,
		"total y":    8. / 11,
		"second x,y": 4. / 11,
	}
	rng, scores := rand.New(rand.NewPCG(2, 2)), map[string][]float64{}
	for range sweep.Choose(60, 300) {
		terms := []Block{pickAndFreeze(rng, 3000, false, 0), pickAndFreeze(rng, 3000, true, 0)}
		for _, e := range estimate(t, sobol, terms...).Parts {
			name := e.Kind + " " + e.Name
			scores[name] = append(scores[name], (e.Value-truth[name])/standardError(e))
		}
		// Two outputs that share only y have its index as their correlation.
		e := estimate(t, Correlation(Column{}, Column{Index: 2}, [2]string{}), terms...).Parts[0]
		scores["correlation"] = append(scores["correlation"], (e.Value-truth["first y"])/standardError(e))
	}
	checkScores(t, scores)
	if len(scores) != 6 {
		t.Errorf("scored %d statistics", len(scores))
	}
}

func TestAnOffsetDoesNotChangeSobolIndices(t *testing.T) {
	indices := func(offset float64) []Estimate {
		rng := rand.New(rand.NewPCG(3, 3))
		return estimate(
			t,
			Sobol(0, 1, []Factor{{"x", 2, 4}, {"y", 3, 0}}, true),
			pickAndFreeze(rng, 500, false, offset),
			pickAndFreeze(rng, 50, true, offset),
		).Parts
	}
	want := indices(0)
	for i, got := range indices(1e6) {
		if math.Abs(got.Value-want[i].Value) > 1e-9 || math.Abs(standardError(got)-standardError(want[i])) > 1e-9 {
			t.Errorf(
				"%v: %v ± %v, want %v ± %v",
				got.Label,
				got.Value,
				standardError(got),
				want[i].Value,
				standardError(want[i]),
			)
		}
	}
}
