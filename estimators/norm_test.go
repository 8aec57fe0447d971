package estimators

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/test/sweep"
)

// fieldTerms draws a vector on three levels, and sums it as a field, and its first 40 elements one by one.
func fieldTerms(t *testing.T, s Statistic, size int, samples []int, value func(level, p int, z []float64) float64,
	random *rand.Rand,
) (field Statistic, evidence Evidence) {
	t.Helper()
	field, err := OfField(s, size, pointwise.L2)
	if err != nil {
		t.Fatal(err)
	}
	layout := NewLayout(min(size, 40), Differences)
	field.Require(layout, 0)
	s.Require(layout, 0)
	for level, count := range samples {
		term := &Samples{Fields: make([]pointwise.Sums, len(layout.Fields))}
		term.Head.Fine = make([][]float64, size)
		if level > 0 {
			term.Head.Coarse = make([][]float64, size)
		}
		for range count {
			z := []float64{random.NormFloat64(), random.NormFloat64()}
			var fine, coarse []float64
			for p := range size {
				fine = append(fine, value(level, p, z))
				term.Head.Fine[p] = append(term.Head.Fine[p], fine[p])
				if level > 0 {
					coarse = append(coarse, value(level-1, p, z))
					term.Head.Coarse[p] = append(term.Head.Coarse[p], coarse[p])
				}
			}
			for i, spec := range layout.Fields {
				pointwise.Add(&term.Fields[i], spec, fine, coarse)
			}
		}
		first := Block{Fine: term.Head.Fine[:layout.Outputs]}
		if level > 0 {
			first.Coarse = term.Head.Coarse[:layout.Outputs]
		}
		term.Sums = NewSums(layout, first.solves(), ShiftsOf(layout, first))
		if err := term.Add(first, new([]float64)); err != nil {
			t.Fatal(err)
		}
		evidence.Counted = append(evidence.Counted, Weighted{Samples: term, Weight: 1})
	}
	return field, evidence
}

func skewedLevels(level, p int, z []float64) float64 {
	x := float64(p%7) / 7
	return math.Exp(0.3*z[0]*(1+x)) + x*z[1] + math.Pow(0.25, float64(level+1))*(1+z[0]*z[1]*x+z[1])
}

func atPoints(r Result) *pointwise.Field {
	biases, variance := pointwise.Errors(r.Field, nil, 0, pointwise.L2, nil)
	return pointwise.Finish(r.Field, biases, variance, math.Hypot)
}

// The exact sums and h-statistics of one output share no code with those of a field.
func TestAFieldHasTheValuesAndErrorsOfItsElements(t *testing.T) {
	const size = 259 // more than a block, of values that repeat after 7
	for i, name := range []string{"mean", "variance", "std", "skewness", "kurtosis", "mean_std_skewness"} {
		for k, unit := range []struct{ scale, offset float64 }{{1, 0}, {1e-120, 0}, {1e100, 0}, {1, 1e6}} {
			if !sweep.All() && k != 1+i%3 {
				continue
			}
			s, _ := Named(name)
			value := func(l, p int, z []float64) float64 { return unit.offset + unit.scale*skewedLevels(l, p, z) }
			field, evidence := fieldTerms(t, s, size, []int{500, 400, 300}, value, rand.New(rand.NewPCG(1, 2)))
			result, variances := field.Estimate(evidence), make([]float64, 3)
			values := atPoints(result).Value
			for p := size - 7; p < size; p++ {
				evidence.Output = p % 7
				scalar := s.Estimate(evidence)
				if want := scalar.Parts[0].Value; !(math.Abs(values[p]-want) <= 1e-8*math.Abs(want)) {
					t.Errorf("%s in %v at %d is %v, want %v", name, unit, p, values[p], want)
				}
				for l, c := range scalar.Parts[0].Contributions {
					variances[l] += math.Ldexp(c.Difference.Variance, 2*(scalar.Exponent-result.Exponent)) / 7
				}
			}
			// One is unbiased and the other a plug-in estimate, so they differ by some multiple of 1/N.
			for l, c := range result.Parts[0].Contributions {
				if ratio := c.Difference.Variance / variances[l]; !(math.Abs(ratio-1) < 0.1) {
					t.Errorf("%s in %v has %.3f times the variance of its elements on level %d", name, unit, ratio, l)
				}
			}
		}
	}
}

// Fine levels have few samples, where the plain plug-in variance is several times too low.
func TestTheVarianceOfAFieldHoldsWithFewSamples(t *testing.T) {
	// Each element has numbers of its own, and so stands for one run.
	const runs = 4000
	normal := func(level, p int, z []float64) float64 {
		own := rand.New(rand.NewPCG(math.Float64bits(z[0]), uint64(p)))
		return own.NormFloat64() + 0.05*float64(level)*own.NormFloat64()
	}
	for _, c := range [][2]int{{1, 2}, {2, 4}, {3, 6}, {4, 8}, {4, 20}} {
		order, samples := c[0], c[1]
		s, _ := Moment(order)
		field, evidence := fieldTerms(t, s, runs, []int{samples, samples}, normal, rand.New(rand.NewPCG(1, 3)))
		// The true difference is at most 0.015, and its square is nothing beside the noise.
		d := field.Estimate(evidence).Parts[0].Contributions[1].Difference
		// It is exact up to order 2, where so many runs leave about 5%. Higher orders are held to a factor of 1.5.
		ratio, most := d.Variance/float64(samples)/(d.Mean*d.Mean), []float64{1.15, 1.15, 1.5, 1.5}[order-1]
		if ratio > most || ratio < 1/most {
			t.Errorf("order %d with %d samples claims %.2f times its variance", order, samples, ratio)
		}
	}
}

func TestAFieldHasNoNaNWhereItsVarianceIsNegativeOrZero(t *testing.T) {
	// Element 0 is constant. The others vary only on level 0, so their variances add up to noise about 0.
	value := func(level, p int, z []float64) float64 {
		return 3 + float64(min(p, 1)*(1-level))*(z[0]*math.Cos(float64(p))+z[1]*math.Sin(float64(p)))
	}
	for _, name := range []string{"variance", "std", "skewness", "kurtosis"} {
		s, _ := Named(name)
		field, evidence := fieldTerms(t, s, 40, []int{50, 50}, value, rand.New(rand.NewPCG(5, 1)))
		result, negative := field.Estimate(evidence), 0
		f := atPoints(result)
		for p, got := range f.Value {
			evidence.Output = p
			variance := named[1].Estimate(evidence).Parts[0].Value
			if variance < 0 {
				negative++
			}
			if !finite(got) || (p == 0 || variance < 0 && s.(ofMoments).dimension > 0) && got != 0 {
				t.Errorf("%s is %v at %d, where the variance is %v", name, got, p, variance)
			}
		}
		v := result.Parts[0].Contributions[1].Difference.Variance
		if negative == 0 || f.NegativeVariances != negative || !finite(v) {
			t.Errorf("%s counts %d negative variances of %d, and V is %v", name, f.NegativeVariances, negative, v)
		}
	}
}

func TestAFieldExceedsAThresholdAsOftenAsItsSamplesDo(t *testing.T) {
	s := FailureProbability(1.5, MethodSpline)
	field, evidence := fieldTerms(t, s, 7, []int{400, 100}, skewedLevels, rand.New(rand.NewPCG(7, 1)))
	share := func(values []float64) (above float64) {
		for _, x := range values {
			if x > 1.5 {
				above++
			}
		}
		return above / float64(len(values))
	}
	first, second := evidence.Counted[0].Head, evidence.Counted[1].Head
	for p, got := range atPoints(field.Estimate(evidence)).Value {
		if want := share(first.Fine[p]) + share(second.Fine[p]) - share(second.Coarse[p]); math.Abs(got-want) > 1e-14 {
			t.Errorf("the probability at %d is %v, want %v", p, got, want)
		}
	}
}
