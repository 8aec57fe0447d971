package series

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/integrate"
	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/solvers"
)

// replay records one series, unless it has no values at all.
type replay struct{ times, values []float64 }

func (r replay) Solve(_ context.Context, batch *solvers.Batch) error {
	batch.Outputs[0][0][0] = 7
	if r.values == nil {
		return nil
	}
	if err := batch.Record(0, 0, 0, r.times, r.values); err != nil {
		batch.Fail(0, err)
	}
	return nil
}

// reduce returns the outputs of one sample.
func reduce(t *testing.T, o Options, times, values []float64) (outputs []float64, c Columns, err error) {
	t.Helper()
	model, err := Wrap(solvers.Model{
		Outputs: []string{"mass"}, Series: []string{"drag"},
		NewSolver: func() (solvers.Solver, error) { return replay{times, values}, nil },
	}, o)
	found, named := Find(model.Outputs)
	if err != nil || !slices.Equal(model.Outputs[:named], []string{"mass", "drag"}) || len(found) != 1 {
		t.Fatal(err, model.Outputs[:named], found)
	}
	outputs = make([]float64, len(model.Outputs))
	batch := &solvers.Batch{Levels: []int{0}, Size: 1, Outputs: [][][]float64{slices.Collect(slices.Chunk(outputs, 1))}}
	solver, _ := model.NewSolver()
	err = solver.Solve(t.Context(), batch)
	return outputs, found[1], errors.Join(err, errors.Join(batch.Failures...))
}

func near(got, want float64) bool { return math.Abs(got-want) <= 1e-8*(1+math.Abs(want)) }

func TestWindowsAndBinsAreThoseOfTheValues(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 40 {
		perBin, skipped, o := 1+rng.IntN(20), 0, Options{Duration: 0.1 + 10*rng.Float64(), Automatic: rng.IntN(2) == 0}
		plain, values := make([]float64, perBin*Bins), make([]float64, perBin*Bins)
		for i := range values {
			values[i] = 1e6 + rng.ExpFloat64()
			plain[i] = values[i] - 1e6
		}
		if !o.Automatic {
			skipped = 2 * rng.IntN(len(values)/2)
			o.BurnIn = o.Duration * float64(skipped) / float64(len(values))
		}
		outputs, c, err := reduce(t, o, nil, values)
		if err != nil || outputs[0] != 7 || outputs[c.Opening] != o.BurnIn || outputs[c.End] != o.Duration {
			t.Fatal(err, o, outputs)
		}
		for bin, column := range c.Bins {
			if want := stat.Mean(plain[bin*perBin:][:perBin], nil); !near(outputs[column]-1e6, want) {
				t.Errorf("%+v: bin %d is %v, want %v", o, bin, outputs[column], want)
			}
		}
		for _, w := range c.Windows {
			x := plain[skipped+int(w.From*float64(len(values)-skipped)):]
			got := []float64{outputs[w.Mean] - 1e6, outputs[w.Moments[0]], outputs[w.Moments[1]], outputs[w.Moments[2]]}
			if want := []float64{stat.Mean(x, nil), stat.Moment(2, x, nil), stat.Moment(3, x, nil),
				stat.Moment(4, x, nil)}; !slices.EqualFunc(got, want, near) {
				t.Errorf("%+v from %v: got %v, want %v", o, w.From, got, want)
			}
		}
	}
}

func TestUnevenStepsFollowTheTrapezoidalRule(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 40 {
		times, values := []float64{rng.NormFloat64()}, []float64{rng.NormFloat64()}
		for i := range 1 + rng.IntN(600) {
			times, values = append(times, times[i]+math.Exp(2*rng.NormFloat64())), append(values, rng.NormFloat64())
		}
		from, o := rng.IntN(len(times)-1), Options{}
		if o.BurnIn = times[from]; o.BurnIn <= 0 {
			from, o.BurnIn = 0, 0
		}
		outputs, _, err := reduce(t, o, times, values)
		if want := integrate.Trapezoidal(times[from:],
			values[from:]) / (times[len(times)-1] - times[from]); err != nil || !near(outputs[1], want) {
			t.Errorf("got %v and %v, want %v", outputs[1], err, want)
		}
	}
}

// For x_n = a x_(n-1) + b x_(n-2) + z_n, n times the variance of the mean tends to
// 1/(1 - a - b)^2. The last case oscillates.
func TestTheVarianceOfTheMeanCountsAutocorrelation(t *testing.T) {
	const length, realisations = 4096, 100
	rng := rand.New(rand.NewPCG(5, 6))
	for _, c := range []struct{ a, b, naive float64 }{{0, 0, 1}, {0.95, 0, 0.026}, {1.97, -0.98, 0.25}} {
		var estimates []float64
		var naive float64
		for range realisations {
			x := make([]float64, 500+length)
			for i := 2; i < len(x); i++ {
				x[i] = c.a*x[i-1] + c.b*x[i-2] + rng.NormFloat64()
			}
			outputs, columns, _ := reduce(t, Options{}, nil, x[500:])
			unit := math.Pow(1-c.a-c.b, 2)
			estimates, naive = append(estimates, outputs[columns.Windows[0].VarianceOfMean]*length*unit),
				naive+outputs[columns.Windows[0].Moments[0]]*unit/realisations
		}
		// An autoregression of finite order may be 10% off.
		mean, std := stat.MeanStdDev(estimates, nil)
		if !(math.Abs(mean-1) < 0.1+3*std/math.Sqrt(realisations) && std < 0.5 && math.Abs(naive/c.naive-1) < 0.1) {
			t.Errorf("%+v: %v ± %v of the truth; the naive formula gives %v", c, mean, std, naive)
		}
	}
}

func TestABadSeriesNamesItsFault(t *testing.T) {
	for want, c := range map[string]struct {
		Options
		replay
	}{
		"gave no series drag":  {},
		"it has 0 points":      {replay: replay{values: []float64{}}},
		"2 times for 1":        {replay: replay{[]float64{0, 1}, []float64{1}}},
		"a single time":        {replay: replay{[]float64{0}, []float64{1}}},
		"give each time once":  {replay: replay{[]float64{1, 1}, []float64{1, 2}}},
		"the time NaN":         {replay: replay{[]float64{1, math.NaN()}, []float64{1, 2}}},
		"point 2 of 2 is +Inf": {replay: replay{values: []float64{1, math.Inf(1)}}},
		"its square":           {replay: replay{values: []float64{1e200, 0}}},
		"not finite":           {replay: replay{[]float64{0, 1e-320}, []float64{1, 2}}},
		"within its burn-in":   {Options{BurnIn: 2}, replay{[]float64{0, 2}, []float64{1, 2}}},
		"set duration":         {Options{BurnIn: 0.5}, replay{values: []float64{1, 2}}},
	} {
		if _, _, err := reduce(t, c.Options, c.times, c.values); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Wrap(solvers.Model{Outputs: []string{"drag: bin 3"}, Series: []string{"drag"}},
		Options{}); err == nil {
		t.Error("two columns have one name")
	}
}
