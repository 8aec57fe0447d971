package record

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
)

// numbered has the samples from to to-1. The input of each is its index, and its outputs are 2 and 3 times that.
// Every seventh has failed.
func numbered(from, to int64) *Chunk {
	c := &Chunk{From: from, To: to}
	for n := from; n < to; n++ {
		x := float64(n)
		c.Inputs, c.Fine, c.Coarse = append(c.Inputs, x), append(c.Fine, 2*x), append(c.Coarse, 3*x)
		if n%7 == 6 {
			c.Failures = append(c.Failures, Failure{Index: n})
		}
	}
	return c
}

func pairTerm() *Term {
	return NewTerm(decomposition.Term{Level: 1}, 1, estimators.NewLayout(1, estimators.Differences))
}

func TestSamplesInAnyOrderTakeFewChunksAndCountInTheirOwn(t *testing.T) {
	const samples = 5000
	term := pairTerm()
	for _, n := range rand.New(rand.NewPCG(1, 1)).Perm(samples) {
		chunk := numbered(int64(n), int64(n+1))
		own := chunk.Rows
		term.Insert(chunk)
		if !slices.Contains(term.Ahead, chunk) {
			own.Inputs[0], own.Fine[0], own.Coarse[0] = -1, -1, -1 // as if the memory had been recycled
		}
	}
	if len(term.Ahead) > samples/50 {
		t.Errorf("%d samples wait in %d chunks", samples, len(term.Ahead))
	}
	var next int64
	for _, term.Planned = range []int64{10, 1001, samples} {
		err := term.Advance(1, samples, func(s Samples) error {
			for i, n := range s.Index {
				next += next % 7 / 6
				if x := float64(next); n != next || s.Inputs[i] != x || s.Fine[i] != 2*x || s.Coarse[i] != 3*x {
					t.Fatalf("sample %d came as %d: %v, %v, %v", next, n, s.Inputs[i], s.Fine[i], s.Coarse[i])
				}
				next++
			}
			return nil
		})
		if err != nil || term.Done != term.Planned || term.Failed != term.Done/7 || term.N() != term.Done-term.Failed {
			t.Fatalf("%v: %d of %d count, and %d failed", err, term.Done, term.Planned, term.Failed)
		}
	}
}

func TestAPreviewHasTheFinishedSamplesAndLeavesTheTermAlone(t *testing.T) {
	const limit = 250
	for _, counted := range []int64{0, 5, 100} {
		term := pairTerm()
		var want []float64
		for _, r := range [][2]int64{{0, counted}, {110, 130}, {200, 300}, {400, 500}} {
			if r[1] > 0 {
				term.Insert(numbered(r[0], r[1]))
			}
			for n := r[0]; n < min(r[1], limit); n++ {
				if n%7 != 6 {
					want = append(want, float64(n))
				}
			}
		}
		term.Planned = counted
		if err := term.Advance(1, 0, nil); err != nil {
			t.Fatal(err)
		}
		tally, err := Preview(term, 1, limit)
		if err != nil || tally.N() != int64(len(want)) || !slices.Equal(tally.Head.Inputs[0], want) {
			t.Fatalf("%v: %d samples, with the inputs %v", err, tally.N(), tally.Head.Inputs)
		}
		mean, _ := estimators.Named("mean")
		evidence := estimators.Evidence{Counted: []estimators.Weighted{{Samples: tally.Samples, Weight: 1}}}
		if got := mean.Estimate(evidence).Parts[0].Value; math.Abs(got+stat.Mean(want, nil)) > 1e-9 {
			t.Errorf("the mean difference is %v", got)
		}
		if o := tally.Origin; o.Attempted != limit || len(o.Skipped) != limit-len(want) || !slices.IsSorted(o.Skipped) {
			t.Errorf("got %+v", o)
		}
		if good := counted - counted/7; term.N() != good || int64(term.Head.Len()) != good || len(term.Ahead) != 3 {
			t.Errorf("the term now has %d samples, %d in its head, and %d chunks", term.N(), term.Head.Len(),
				len(term.Ahead))
		}
	}
}
