package filter_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/advectiontest"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// ring is a twin experiment with "advection", with a gauge at every even position.
func ring(t *testing.T, length int, keys ...string) trial {
	c := newTrial(t, keys...)
	models := builtin.Models()
	c.model = models[slices.IndexFunc(models, func(b solvers.Builtin) bool { return b.Name == "advection" })]
	c.text = fmt.Sprintf(`
model = {name = "advection", parameters = {length = %d}}
estimate = [{statistic = "mean", output = "probe"}]
twin = {times = 4, interval = 1}
filter = {period = %[1]d, ensembles = 8}
`, length)
	for j := range length / 2 {
		c.text += fmt.Sprintf("[[observation]]\noutput = 'gauge[%d]'\nnoise = 0.5\nat = %d\n", j, 2*j)
	}
	return c
}

// exactRing has errors whose correlation falls by e over a reach.
func exactRing(length int, reach float64) advectiontest.Ring {
	return advectiontest.Ring{Length: length, Memory: 8, Noise: func(i, j int) float64 {
		return 0.25 * math.Exp(-math.Abs(math.Remainder(float64(2*(i-j)), float64(length)))/reach)
	}}
}

// withGaps replaces a twin experiment by a file of its observations, of which every third is missing.
func (c trial) withGaps() trial {
	f, text := c.run().Filtering, "time"
	for _, sensor := range f.Sensors {
		text += "," + sensor.Column
	}
	for n, time := range f.Times {
		text += fmt.Sprint("\n", time)
		for i, sensor := range f.Sensors {
			text += ","
			if (i+n)%3 > 0 {
				text += fmt.Sprint(sensor.Values[n])
			}
		}
	}
	check(c.t, os.WriteFile(filepath.Join(c.folder, "y.csv"), []byte(text), 0o666))
	c.text = strings.Replace(c.text, "twin = {times = 4, interval = 1}\nfilter = {", "filter = {file = 'y.csv', ", 1)
	return c
}

func TestCorrelatedNoiseGivesTheExactKalmanFilter(t *testing.T) {
	c := ring(t, 20, "level=[{cells=128}, {cells=256}]", "run.samples=[4,4]", "filter.noise_correlation_length=8")
	results := []*record.Result{c.withGaps().run("run.samples=[400,40]")}
	means, variances := exactRing(20, 8).Kalman(results[0].Filtering).Judge(results, "")
	// Some 20 independent errors give their root mean square to 16%.
	if means.Ratio() > 1.5 || variances.Ratio() > 1.5 {
		t.Errorf("the errors are %.2f and %.2f times the claimed ones", means.Ratio(), variances.Ratio())
	}
	if wrong, _ := exactRing(20, 1e-9).Kalman(results[0].Filtering).Judge(results, ""); wrong.Ratio() < 4 {
		t.Errorf("the filter of independent noise is only %.2f claimed errors away", wrong.Ratio())
	}
}

func TestATwinDrawsCorrelatedNoise(t *testing.T) {
	c := newTrial(t, "run={samples=[8], max_level=0}", "filter={ensembles=1, noise_correlation=[[1,-0.6],[-0.6,1]]}",
		"twin={times=600, interval=0.1}")
	f, sum := c.run().Filtering, 0.0
	for n := range f.Times {
		sum += (float64(f.Sensors[0].Values[n]) - f.Outputs[1].Truth[n]) / 0.03 *
			(float64(f.Sensors[1].Values[n]) - f.Outputs[0].Truth[n]) / 0.05
	}
	// Its standard error is sqrt(1.36 / 600) = 0.048.
	if got := sum / 600; math.Abs(got+0.6) > 0.15 {
		t.Errorf("the correlation is %v", got)
	}
}

func TestAnEndlessRadiusGivesTheFilterWithoutLocalisation(t *testing.T) {
	c := ring(t, 20, "level=[{cells=128}, {cells=256}]", "run.samples=[60,30]", "filter.period=0",
		"filter.ensembles=2", "filter.noise_correlation_length=1").withGaps()
	want, got := c.run().Filtering, c.run("filter.localisation_radius=1e9").Filtering
	for j, o := range want.Outputs {
		for n, f := range o.Mean {
			if own := got.Outputs[j].Mean[n]; math.Abs(float64(own.Value-f.Value)) > 1e-9 {
				t.Errorf("%s at time %d is %v, want %v", o.Name, n, own.Value, f.Value)
			}
		}
	}
}

func TestLocalisationHelpsSmallEnsemblesAndStatesItsBias(t *testing.T) {
	c := ring(t, 64, "level=[{cells=256}]", "run={samples=[16], finest_is_exact=true}", "twin.times=6")
	plain := c.run()
	exact := exactRing(64, 1e-9).Kalman(plain.Filtering)
	without, _ := exact.Judge([]*record.Result{plain}, "")
	for _, radius := range []int{3, 10} {
		result := c.run(fmt.Sprint("filter.localisation_radius=", radius))
		means, variances := exact.Judge([]*record.Result{result}, "")
		if radius == 10 && means.RMSE() > without.RMSE()/2 {
			t.Errorf("the error is %v, and %v without localisation", means.RMSE(), without.RMSE())
		}
		if means.Ratio() > 1.2 || means.Ratio() < 0.5 || min(means.Coverage(), variances.Coverage()) < 0.92 {
			t.Errorf("radius %d: %.2f times the claimed error, with coverages of %.2f and %.2f", radius, means.Ratio(),
				means.Coverage(), variances.Coverage())
		}
		if slices.Contains(codes(result), "localisation_bias") != (radius == 3) {
			t.Errorf("radius %d: %v", radius, codes(result))
		}
	}
	tight := c.run("filter.localisation_radius=3", "estimate.tolerance=0.01")
	if !slices.Contains(codes(tight), "radius_too_small") {
		t.Errorf("got %v", codes(tight))
	}
}

func TestALocalisedFilterHasTheSameBitsAnywhere(t *testing.T) {
	c := ring(t, 20, "level=[{cells=32}, {cells=64}]", "run.samples=[40,20]", "filter.ensembles=3",
		"filter.localisation_radius=6", "filter.noise_correlation_length=3").kept()
	c.run()
	want := c.bits()
	c = c.kept()
	for _, c.ranks = range []int{3, 1, 4} {
		c.workers = 1 + c.ranks%2
		c.run(fmt.Sprint("twin.times=", map[int]int{3: 1, 1: 2, 4: 4}[c.ranks]))
	}
	if c.bits() != want {
		t.Error("other bits")
	}
	for key, says := range map[string]string{
		"filter.localisation_radius=7":      "filter.localisation_radius was [6] and is now [7]",
		"filter.noise_correlation_length=2": "the correlation of the noise was",
		"observation[1].at=2.5":             "the observations' positions was",
	} {
		_, err := c.try(t.Context(), key)
		if !errors.Is(err, mpirun.ErrRefused) || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: %v", key, err)
		}
	}
}

// placed has its three equal cells at (0, 0), at (0, 5) and nowhere.
type placed struct{ walk }

func (placed) Locate(_ *mlmc.Sample, axis int, coordinates []float64) error {
	coordinates[0], coordinates[1] = 0, 5*float64(axis)
	return nil
}

func TestTheTaperFollowsTheModelsPositions(t *testing.T) {
	c := newTrial(t, "level=[{cells=3, cost=1}]", "run.samples=[2000]", "observation.at=[0,0]",
		"filter.localisation_radius=[1,10]").kept()
	c.observe("0,100,")
	c.with(placed{}).run()
	// The gain is 1 / (1 + 0.25), and half the radius has the weight 5/24.
	got := c.saved().Assimilation.Fields[0][0]
	for i, want := range []float64{80, 80 * 5.0 / 24, 80} {
		if math.Abs(got[i]/want-1) > 0.01 {
			t.Errorf("the state is %v, want %v for cell %d", got, want, i)
		}
	}
	c.out = ""
	for says, model := range map[string]mlmc.Dynamics{"gives no positions": walk{}, "at [7 0]": placed{}} {
		_, err := c.with(model).try(t.Context(), "observation.at=[7,0]")
		if !errors.Is(err, mpirun.ErrRefused) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}
