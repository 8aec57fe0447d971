package filter_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// misled has a pilot of one time, at which the heat equation has hardly any variance yet.
func misled(t *testing.T, keys ...string) trial {
	c := newTrial(t, append([]string{"filter.pilot_times=1", "filter.ensembles=4", "estimate.tolerance=0.002"},
		keys...)...).kept()
	c.observe("0.002,1.3,1.45", "0.01,1.21,1.17", "0.03,1.11,", "0.06,,", "0.1,0.62,0.41")
	return c
}

func samplesOf(result *record.Result) (samples string) {
	for _, level := range result.Levels {
		samples += fmt.Sprint(level.Samples/int64(result.Filtering.Ensembles), ",")
	}
	return "run.samples=[" + samples + "]"
}

func TestAddedEnsemblesCountAsIfTheyHadBeenThereFromTheStart(t *testing.T) {
	for _, keep := range []string{"filter.keep_states=true", "filter.keep_states=false"} {
		c := misled(t, keep)
		grown := c.run()
		if grown.Status != decomposition.Converged || grown.Filtering.Ensembles < 8 {
			t.Fatalf("%s with %d ensembles", grown.Status, grown.Filtering.Ensembles)
		}
		fixed := c.kept()
		fixed.keys = []string{keep, samplesOf(grown), fmt.Sprint("filter.ensembles=", grown.Filtering.Ensembles)}
		fixed.run()
		numbers := func(s *record.State) (all []float64) {
			for _, o := range s.Result.Filtering.Outputs {
				for _, f := range slices.Concat(o.Mean, o.Variance) {
					all = append(all, float64(f.Value), float64(f.StandardError), float64(f.Bias))
				}
			}
			for _, rows := range append(s.Assimilation.Fields[:], s.Assimilation.Deviations) {
				all = append(all, slices.Concat(rows...)...)
			}
			return append(all, float64(s.Result.Filtering.Innovation))
		}
		got, want := numbers(c.saved()), numbers(fixed.saved())
		if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-7*math.Abs(b)+1e-15 }) {
			t.Errorf("%s: got %v, want %v", keep, got, want)
		}
	}
}

func TestAFilterThatGrowsHasTheSameBitsAfterAnyStopOrAppending(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, ensembles := range []string{"filter.ensembles=4", "filter.ensembles=1"} {
		c := misled(t, ensembles)
		if result := c.run(); result.Status != decomposition.Converged {
			t.Fatalf("%s: %s", ensembles, result.Status)
		}
		want, catchingUp := c.bits(), false
		c = c.kept()
		c.observe("0.002,1.3,1.45", "0.01,1.21,1.17")
		c.run()
		c.observe("0.002,1.3,1.45", "0.01,1.21,1.17", "0.03,1.11,", "0.06,,", "0.1,0.62,0.41")
		for calls := int64(40); c.stopAfter(calls).Status == record.Interrupted; calls += calls / 2 {
			c.ranks, c.workers = 1+random.IntN(4), 1+random.IntN(2)
			catchingUp = catchingUp || c.saved().Assimilation.Plan.Added > 0
		}
		if c.bits() != want || catchingUp != (ensembles == "filter.ensembles=4") {
			t.Errorf("%s: other bits, or no stop met added ensembles", ensembles)
		}
	}
}

func TestGrowthKeepsToTheBudget(t *testing.T) {
	c := misled(t)
	free := c.run()
	perTime := func(r *record.Result) float64 { return (float64(r.Work) - r.Filtering.PilotWork) / 5 }
	budget := perTime(free) / 2
	c.out = ""
	if result := c.run(fmt.Sprint("filter.budget_per_time=", budget)); perTime(result) > budget ||
		!slices.Contains(codes(result), "budget_exhausted") {
		t.Errorf("a work of %v for each time, with %v", perTime(result), codes(result))
	}
}

// drifting has a bias of time^2 / (100 cells).
type drifting struct{ walk }

func (d drifting) Advance(s *mlmc.Sample, state []float64, from, to float64) error {
	for i := range state {
		state[i] += (to*to - from*from) / 100 / s.Float("cells")
	}
	return d.walk.Advance(s, state, from, to)
}

func TestABiasThatGrowsGetsFinerLevels(t *testing.T) {
	c := newTrial(t, "run={}", "filter.pilot_times=1", "estimate=[{statistic='mean', output='sum', tolerance=0.2}]",
		"level=[{cells=1, cost=1}, {cells=2, cost=2}, {cells=4, cost=4}, {cells=8, cost=8}, {cells=16, cost=16}]")
	c = c.with(drifting{})
	c.observe("1,,", "10,,", "20,,")
	// The root mean square of the bias is 2.4 / cells.
	if result := c.run(); result.Status != decomposition.Converged || len(result.Levels) != 5 {
		t.Errorf("%s on %d levels: %+v", result.Status, len(result.Levels), result.Filtering.Errors)
	}
}
