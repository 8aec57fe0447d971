package filter_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/record"
)

// walk is a random walk from an offset, copied into each of a level's cells.
type walk struct {
	offset float64
	// spoil may ruin an advance.
	spoil func(s *mlmc.Sample, state []float64, to float64) error
}

func (w walk) Start(s *mlmc.Sample) ([]float64, error) {
	return slices.Repeat([]float64{w.offset + s.Rand().NormFloat64()}, s.Int("cells")), nil
}

func (w walk) Advance(s *mlmc.Sample, state []float64, from, to float64) error {
	step := math.Sqrt(to-from) * s.Rand().NormFloat64()
	for i := range state {
		state[i] += step
	}
	if w.spoil != nil {
		return w.spoil(s, state, to)
	}
	return nil
}

func (walk) Project(_ *mlmc.Sample, from, to []float64) error {
	for i := range to {
		to[i] = from[0]
	}
	return nil
}

func (walk) Observe(_ *mlmc.Sample, state, outputs []float64) error {
	outputs[0], outputs[1] = state[0], state[len(state)-1]
	return nil
}

func (c trial) with(w mlmc.Dynamics) trial {
	var err error
	c.model, err = mlmc.Model{Name: "walk", Outputs: []string{"middle", "sum"}, Dynamics: w}.Builtin()
	check(c.t, err)
	c.text = `
model.name = "walk"
level = [{cells = 1, cost = 1}, {cells = 3, cost = 3}]
observation = [{output = "middle", noise = 0.5}]
filter = {file = "y.csv", ensembles = 8}
run = {samples = [200, 4], finest_is_exact = true}`
	return c
}

func TestALargeMeanCostsNoDigits(t *testing.T) {
	c := newTrial(t)
	c.observe("1,0.5,", "3,-1,")
	small := c.with(walk{}).run().Filtering.Outputs[1]
	c.observe("1,1000000000.5,", "3,999999999,")
	large := c.with(walk{offset: 1e9}).run().Filtering.Outputs[1]
	mean, variance := 0.0, 1.0
	for n, y := range []float64{0.5, -1} {
		variance += float64(n + 1)
		gain := variance / (variance + 0.25)
		mean, variance = mean+gain*(y-mean), (1-gain)*variance
		if m, v := small.Mean[n], small.Variance[n]; math.Abs(float64(m.Value)-mean) > 4*float64(m.RMSE) ||
			math.Abs(float64(v.Value)-variance) > 4*float64(v.RMSE) {
			t.Errorf("got %+v and %+v, want %v and %v", m, v, mean, variance)
		}
		// The states themselves are rounded to 1e-7.
		if math.Abs(float64(large.Mean[n].Value-1e9-small.Mean[n].Value)) > 1e-5 ||
			math.Abs(float64(large.Variance[n].Value-small.Variance[n].Value)) > 1e-6 {
			t.Errorf("got %+v around 1e9, and %+v around 0", large, small)
		}
	}
}

func TestAFailureIsNamedAndLosesNothing(t *testing.T) {
	c := newTrial(t, "run.samples=[20,4]").with(walk{}).kept()
	c.run()
	want := c.bits()
	c = c.kept()
	c.ranks, c.workers = 3, 2
	for says, spoil := range map[string]func([]float64) error{
		"no convergence":         func(state []float64) error { state[0] = 7; return errors.New("no convergence") },
		"it panicked":            func(state []float64) error { state[3] = 0; return nil },
		"it gave state[2] = NaN": func(state []float64) error { state[2] = math.NaN(); return nil },
	} {
		result, err := c.with(walk{spoil: func(s *mlmc.Sample, state []float64, to float64) error {
			if s.Level() == 1 && to == 0.035 && s.Seed()%4 == 0 {
				return spoil(state)
			}
			return nil
		}}).try(t.Context())
		if err == nil || !strings.Contains(err.Error(), says) ||
			!strings.Contains(err.Error(), "at time 0.035 (y.csv:5): advancing particle") {
			t.Fatalf("got %v, want %q", err, says)
		}
		if saved := c.saved().Result; result.Status != record.Failed || saved.Error != err.Error() ||
			saved.Iterations != 3 {
			t.Errorf("saved %+v", saved)
		}
	}
	c.run()
	if c.bits() != want {
		t.Error("the mended run has other bits")
	}
}
