package estimators

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

// applyTo applies a statistic to terms whose solves are the columns of a table.
func applyTo(t *testing.T, name string, combination Combination, groups []Group, terms ...[][]float64) Estimate {
	t.Helper()
	s, layout := statistic(t, name), NewLayout(1, combination)
	s.Require(layout, 0)
	var evidence Evidence
	for i, solves := range terms {
		block := Block{Fine: solves[:1]}
		if len(solves) > 1 {
			block.Coarse = solves[1:]
		}
		evidence.Counted = append(evidence.Counted, gather(t, layout, block))
		if groups != nil {
			evidence.Counted[i].Group = groups[i]
		}
	}
	return s.Estimate(evidence).Parts[0]
}

func solvesOf(rng *rand.Rand, samples int, solves ...func(x, y float64) float64) [][]float64 {
	table := make([][]float64, len(solves))
	for range samples {
		x, y := rng.Float64(), rng.Float64()
		for k, solve := range solves {
			table[k] = append(table[k], solve(x, y))
		}
	}
	return table
}

// squareMoments are those of x^2 for a uniform x.
var squareMoments = map[string]float64{
	"mean":     1.0 / 3,
	"variance": 4.0 / 45,
	"skewness": 16.0 / 945 / math.Pow(4.0/45, 1.5),
	"kurtosis": 16.0 / 945 / math.Pow(4.0/45, 2),
}

func TestMixedDifferencesGiveTheFinestCorner(t *testing.T) {
	corner := func(a, b float64) func(x, y float64) float64 {
		return func(x, y float64) float64 { return x*x + 0.2*(1-a)*x + 0.1*(1-b)*y + 0.3*(1-a)*(1-b)*x*y }
	}
	rng, scores := rand.New(rand.NewPCG(1, 1)), map[string][]float64{}
	for range sweep.Choose(60, 200) {
		terms := [][][]float64{
			solvesOf(
				rng,
				3000,
				corner(0, 0),
			),
			solvesOf(rng, 1000, corner(1, 0), corner(0, 0)),
			solvesOf(rng, 1000, corner(0, 1), corner(0, 0)),
			solvesOf(rng, 300, corner(1, 1), corner(0, 1), corner(1, 0), corner(0, 0)),
		}
		for name, truth := range squareMoments {
			for _, combination := range []Combination{Mixed, MixedDivided} {
				e, key := applyTo(t, name, combination, nil, terms...), name+" of "+string(combination)
				scores[key] = append(scores[key], (e.Value-truth)/standardError(e))
			}
		}
	}
	checkScores(t, scores)
}

func TestMixedMomentsDoNotDependOnTheCornersMeans(t *testing.T) {
	corner := func(scale, offset float64) func(x, y float64) float64 {
		return func(x, y float64) float64 { return offset + scale*x + y }
	}
	term := solvesOf(rand.New(rand.NewPCG(5, 1)), 50, corner(1, 0), corner(2, 100), corner(3, -7), corner(5, 1e4))
	var want float64
	for k, values := range term {
		want += cornerSign(k) * stat.Variance(values, nil)
	}
	if got := applyTo(
		t,
		"variance",
		Mixed,
		nil,
		term,
	); !scalar.EqualWithinRel(got.Value, want, 1e-10) ||
		standardError(got) > 0.3*want {
		t.Errorf("got %v with an error of %v, want %v", got.Value, standardError(got), want)
	}
}

// The coarse level is far off, which must not add to the error of a central moment.
func TestStrataGiveTheMomentsOfTheFineLevel(t *testing.T) {
	const strata = 4
	rng, scores, errors := rand.New(rand.NewPCG(6, 1)), map[string][]float64{}, map[float64]float64{}
	for repeat := range 200 {
		offset := float64(repeat % 2 * 100)
		for name, truth := range squareMoments {
			s, layout := statistic(t, name), NewLayout(1, Divided)
			s.Require(layout, 0)
			var evidence Evidence
			for k := range 2 * strata {
				within := func(x float64) float64 { return (float64(k%strata) + x) / strata }
				table := solvesOf(
					rng,
					300,
					func(x, _ float64) float64 { return offset + math.Pow(within(x), 1.5) },
					func(x, _ float64) float64 { return within(x) * within(x) },
				)
				block := blockOf(table[0], nil)
				if k >= strata {
					block = blockOf(table[1], table[0])
				}
				evidence.Counted = append(evidence.Counted, gather(t, layout, block))
				evidence.Counted[k].Weight = 1.0 / strata
			}
			e := s.Estimate(evidence).Parts[0]
			scores[name] = append(scores[name], (e.Value-truth)/standardError(e)*strata)
			errors[offset] += standardError(e)
		}
	}
	checkScores(t, scores)
	if !scalar.EqualWithinRel(errors[0], errors[100], 0.05) {
		t.Errorf("the errors by offset are %v", errors)
	}
}

func TestGroupsGiveTheLastModel(t *testing.T) {
	high := func(x, _ float64) float64 { return x * x }
	near := func(x, y float64) float64 { return 1e6 - 50*(math.Pow(x, 1.8)+0.03*y) }
	far := func(x, y float64) float64 { return x + 0.3*y }
	rng, scores, gains := rand.New(rand.NewPCG(2, 1)), map[string][]float64{}, map[string]float64{}
	for range sweep.Choose(60, 200) {
		terms := [][][]float64{
			solvesOf(rng, 200, high, near, far),
			solvesOf(rng, 2000, near, far),
			solvesOf(rng, 2000, far),
		}
		for name, truth := range squareMoments {
			e := applyTo(t, name, Groups, []Group{0b111, 0b011, 0b001}, terms...)
			scores[name] = append(scores[name], (e.Value-truth)/standardError(e))
			gains[name] = standardError(applyTo(t, name, Mixed, nil, terms[0][:1])) / standardError(e)
		}
	}
	checkScores(t, scores)
	for name, gain := range gains {
		if gain < 2 {
			t.Errorf("%s: the error is only %.2f times smaller than that of the last model alone", name, gain)
		}
	}
}

func TestLinearisedMomentsArePlugInOnesAtAnyOffset(t *testing.T) {
	rounded := func(x, _ float64) float64 { return math.Round(1024*x*x) / 1024 }
	x := solvesOf(rand.New(rand.NewPCG(3, 1)), 100, rounded)[0]
	variance := stat.Moment(2, x, nil)
	want := map[string]float64{"variance": variance, "kurtosis": stat.Moment(4, x, nil) / variance / variance}
	for i := range x {
		x[i] += 1 << 30
	}
	for name, value := range want {
		for _, combination := range []Combination{Divided, MixedDivided} {
			s, layout := statistic(t, name), NewLayout(1, combination)
			s.Require(layout, 0)
			// Weights in proportion to the samples make the three parts one sample.
			var evidence Evidence
			for _, part := range [][]float64{x[:20], x[20:60], x[60:]} {
				tally := gather(t, layout, blockOf(part, nil))
				tally.Weight = float64(len(part)) / float64(len(x))
				evidence.Counted = append(evidence.Counted, tally)
			}
			if got := s.Estimate(evidence).Parts[0].Value; !scalar.EqualWithinRel(got, value, 1e-9) {
				t.Errorf("%s of %s is %v, want %v", name, combination, got, value)
			}
		}
	}
}

func TestAnUndividedLevelOfFourSamplesHasAnUnbiasedVariance(t *testing.T) {
	fine, coarse := []float64{1, 2, 4, 9}, []float64{1, 3, 3, 6}
	want := stat.Variance(fine, nil) - stat.Variance(coarse, nil)
	got := applyTo(t, "variance", Divided, nil, [][]float64{fine, coarse}).Value
	if !scalar.EqualWithinRel(got, want, 1e-12) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRecentredJointsAddUp(t *testing.T) {
	layout, rng := NewLayout(1, Groups), rand.New(rand.NewPCG(4, 1))
	statistic(t, "kurtosis").Require(layout, 0)
	table := solvesOf(
		rng,
		300,
		func(x, _ float64) float64 { return 5 + x },
		func(x, y float64) float64 { return x*y - 3 },
	)
	block := blockOf(table[0], table[1])
	whole, first, second := gather(
		t,
		layout,
		block,
	), gather(
		t,
		layout,
		block.Slice(Block{}, 0, 100),
	), gather(
		t,
		layout,
		block.Slice(Block{}, 100, 300),
	)
	pooled := NewSums(layout, 2, whole.Shifts())
	pooled.Joints[0].AddRecentred(&first.Joints[0], 100)
	pooled.Joints[0].AddRecentred(&second.Joints[0], 200)
	for i, sum := range pooled.Joints[0].sums {
		if got, want := sum.Float64(), whole.Joints[0].sums[i].Float64(); math.Abs(got-want) > 1e-11 {
			t.Errorf("sum %d is %v, want %v", i, got, want)
		}
	}
}
