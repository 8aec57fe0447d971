package filter_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// measured is a decaying random walk, whose rate errs by 1/cells^2. Its state and its two
// outputs each have a unit of their own, and all sit on an offset in that unit. A third output is NaN.
type measured struct{ state, observed, other, offset float64 }

func (m measured) fill(state []float64, x float64) {
	for i := range state {
		state[i] = m.state * (m.offset + x)
	}
}

func (m measured) Start(s *mlmc.Sample) ([]float64, error) {
	state := make([]float64, s.Int("cells"))
	m.fill(state, s.Rand().NormFloat64())
	return state, nil
}

func (m measured) Advance(s *mlmc.Sample, state []float64, from, to float64) error {
	rate := 1 + 0.2/float64(len(state)*len(state))
	m.fill(state, (state[0]/m.state-m.offset)*math.Exp(rate*(from-to))+s.Rand().NormFloat64())
	return nil
}

func (measured) Project(s *mlmc.Sample, from, to []float64) error { return walk{}.Project(s, from, to) }

func (m measured) Observe(_ *mlmc.Sample, state, outputs []float64) error {
	outputs[0], outputs[1] = state[0]/m.state*m.observed, state[0]/m.state*m.other
	outputs[2] = math.NaN()
	return nil
}

var measuredObservations = []float64{0.5, -1, 0.25}

// run stops short of the last observation first, so that the units pass through a file.
func (m measured) run(t *testing.T, estimator string) (*record.Result, *record.Assimilation) {
	c := newTrial(t, "run.estimator="+estimator).kept()
	var err error
	c.model, err = mlmc.Model{Name: "measured", Outputs: []string{"middle", "sum", "unused"}, Dynamics: m}.Builtin()
	check(t, err)
	c.text = fmt.Sprintf(`
model.name = "measured"
level = [{cells = 1, cost = 1}, {cells = 2, cost = 2}, {cells = 4, cost = 4}]
observation = [{output = "middle", noise = %e}]
filter = {file = "y.csv", ensembles = 8, pilot_times = 2}
estimate = [{statistic = "variance", output = "sum", relative_tolerance = 0.05},
	{statistic = "mean", output = "sum", tolerance = %e}]`,
		0.5*m.observed, 0.05*m.other)
	var rows []string
	for n, y := range measuredObservations {
		rows = append(rows, fmt.Sprint(n+1, ",", m.observed*(m.offset+y), ","))
	}
	c.observe(rows[:2]...)
	c.run()
	c.observe(rows...)
	return c.run(), c.saved().Assimilation
}

func TestNoResultDependsOnUnits(t *testing.T) {
	// This is the Kalman filter of the walk with the exact rate.
	mean, variance := 0.0, 1.0
	for _, y := range measuredObservations {
		mean, variance = mean/math.E, variance/math.E/math.E+1
		gain := variance / (variance + 0.25)
		mean, variance = mean+gain*(y-mean), (1-gain)*variance
	}
	for _, estimator := range []string{"multilevel", "single-level"} {
		want, wantState := measured{1, 1, 1, 0}.run(t, estimator)
		for i, exact := range []float64{variance, mean} {
			if e := want.Estimates[i]; !(math.Abs(float64(e.Value)-exact) < 4*float64(e.RMSE)) {
				t.Errorf("%s: got %+v, want %v", estimator, e.Figure, exact)
			}
		}
		for _, m := range []measured{
			{1e100, 1e100, 1e100, 0}, {1e-100, 1e-100, 1e-100, 0}, {1e100, 1e-100, 1e70, 0}, {1e-100, 1e100, 1e-70, 0},
			{1, 1, 1, -1e9}, {1e100, 1e100, 1e100, 1e9}, {1e-100, 1e-100, 1e-100, 1e9},
		} {
			got, state := m.run(t, estimator)
			agree := func(what string, got, want record.Number, unit float64) {
				if !(math.Abs(float64(got)/unit/float64(want)-1) < 1e-3) {
					t.Errorf("%s, %+v: the %s is %v, want %v times %v", estimator, m, what, got, want, unit)
				}
			}
			if got.Status != decomposition.Converged || got.Work != want.Work {
				t.Errorf("%s, %+v: %s with work %v, want %v: %v",
					estimator, m, got.Status, got.Work, want.Work, codes(got))
			}
			got.Estimates[1].Value -= record.Number(m.offset * m.other)
			for i, unit := range []float64{m.other * m.other, m.other} {
				agree("value", got.Estimates[i].Value, want.Estimates[i].Value, unit)
				agree("last error", got.Estimates[i].RMSE, want.Estimates[i].RMSE, unit)
				agree("error", got.Filtering.Errors[i].RMSE, want.Filtering.Errors[i].RMSE, unit)
				agree("tolerance", got.Filtering.Errors[i].Tolerance, want.Filtering.Errors[i].Tolerance, unit)
			}
			agree("spread", got.Filtering.Outputs[0].Spread, want.Filtering.Outputs[0].Spread, m.other)
			state.Fields[0][2][0] -= m.offset * m.state
			for i, unit := range []float64{m.state, m.state * m.state, m.state, m.state * m.state} {
				agree(record.FieldNames[i], record.Number(state.Fields[i][2][0]),
					record.Number(wantState.Fields[i][2][0]), unit)
			}
		}
	}
}
