package advice

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

func near(got, want float64) bool { return math.Abs(got/want-1) < 1e-9 }

// textbook has met a tolerance of 1 with the best samples. Its sqrt(V C) are 1000, 500 and 250.
func textbook(bias float64) *record.Result {
	r := record.Blank()
	r.Status, r.Work, r.Timing.CoreSeconds = decomposition.Converged, 1750*1750, 1750*1750*60
	r.Estimates = []record.Estimate{{Tolerance: 1, RMSE: 1, StandardError: 1, Bias: record.Number(bias),
		Rates: record.Rates{Alpha: 2, Beta: 4, Gamma: 2}}}
	r.Forecast = &forecast.Model{
		Terms: []forecast.Term{
			{Samples: 1_750_000, Cost: 1, SolveCost: 1}, {Level: 1, Samples: 218_750, Cost: 4, SolveCost: 4},
			{Level: 2, Samples: 27_343, Cost: 16, SolveCost: 16},
		},
		Goals: []forecast.Goal{
			{Variances: []float64{1e6, 62_500, 3906.25}, Biases: []float64{16 * bias, 4 * bias, bias}},
		},
	}
	return &r
}

func TestPricesAreThoseOfTheTextbookAllocation(t *testing.T) {
	const bias = 0.16
	spent := 1750.0*1750 - 12 // the last level's samples are rounded down
	prices := Prices(textbook(bias))
	// Ten times the accuracy takes a fourth level, with a sqrt(V C) of 125 and a quarter of the bias.
	for i, want := range []struct {
		level               int
		error, bias, rootVC float64
	}{{2, 0.5, bias, 1750}, {3, 0.1, bias / 4, 1875}} {
		variance := math.Pow(forecast.Aim*want.error, 2) - want.bias*want.bias
		work := 1750*1750 - spent + math.Pow(want.rootVC, 2)/variance
		if p := prices[i]; p.Level != want.level || p.Error != want.error || !near(p.Work, work) ||
			!near(p.CoreSeconds, 60*work) {
			t.Errorf("got %+v, want %+v with a work of %v", p, want, work)
		}
	}

	old := textbook(bias)
	old.Forecast, old.Levels = nil, []record.Level{{}, {Level: 1}, {Level: 2}}
	prices = Prices(old)
	if !near(prices[0].Work, 1750*1750/(0.25-bias*bias)) || prices[0].AtLeast || !prices[1].AtLeast ||
		prices[1].Level != 3 {
		t.Errorf("without a forecast, got %+v", prices)
	}
}

func TestSavingsAreRatiosOfTheVariances(t *testing.T) {
	r := textbook(0)
	r.Forecast, r.Estimates[0].Weights, r.Estimates[0].ControlGain = nil, []float64{0, 1, 1}, 7
	r.Levels = []record.Level{
		{Cost: 1, Variance: 100}, {Level: 1, Cost: 4, Variance: 100}, {Level: 1, Skips: 1, Cost: 3, Variance: 75},
		{Level: 2, Cost: 25, Variance: 1},
	}
	r.Fits = []record.Fit{{Variance: 100}, {Variance: 100}, {Variance: 1}}
	// The sums of sqrt(V C) are 10 + 20 + 5 with level 0, and 15 + 5 without. The finest solve costs 25 - 3.
	want := []Saving{
		{CoarseMeshes, 0, 100 * 22 / 35. / 35}, {ControlVariates, 0, 7}, {DroppedLevels, 0, 35 * 35 / 400.},
	}
	same := func(a, b Saving) bool { return a.Technique == b.Technique && near(a.Gain, b.Gain) }
	if got := Savings(r); !slices.EqualFunc(got, want, same) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func keysOf(levels ...string) Keys {
	var identity []solvers.Setting
	for l, text := range levels {
		identity = append(identity, solvers.Setting{Name: "level " + string(rune('0'+l)), Value: "{" + text + "}"})
	}
	return KeysOf(identity)
}

func TestNewLevelsContinueTheKeys(t *testing.T) {
	doubled := keysOf(`n = 10, dt = 0.4, file = "a, b"`, `n = 20, dt = 0.1, file = "a, b"`)
	for _, c := range []struct {
		keys     Keys
		position float64
		want     string
	}{
		{doubled, 3, "n = 80, dt = 0.00625"}, {doubled, -1, "n = 5, dt = 1.6"}, {doubled, 0.5, "n = 14, dt = 0.2"},
		{keysOf("n = 2", "n = 16", "n = 18"), 3, "n = 54"},
		{keysOf("refine = 1", "refine = 2", "refine = 3"), 3, "refine = 4"},
		{keysOf("refine = 0", "refine = 1"), -1, ""}, {keysOf("refine = 0", "refine = 1"), 0.5, ""},
		{keysOf("n = 1", "n = 8"), -1, ""}, {keysOf(`mesh = "coarse"`, `mesh = "fine"`), 2, ""},
		{keysOf("n = 4"), 1, ""},
	} {
		if got := c.keys.At(c.position); got != c.want {
			t.Errorf("%v at %v gives %q, not %q", c.keys, c.position, got, c.want)
		}
	}
}

func TestAPilotFindsUnevenMeshesWrongCostsAndAShortBudget(t *testing.T) {
	for _, c := range []struct {
		cells   []string
		seconds float64
		budget  float64
		want    string
	}{
		{[]string{"n = 10", "n = 20", "n = 40"}, 16, 0, ""},
		{[]string{"n = 10", "n = 40", "n = 50"}, 16, 0, SetConvergence},
		{[]string{"n = 10", "n = 20", "n = 40"}, 200, 0, CorrectCosts},
		{[]string{"n = 10", "n = 20", "n = 40"}, 16, 1e5, RaiseBudget},
	} {
		r := textbook(0)
		r.Status, r.Work, r.PredictedWork = record.Interrupted, 168, 1e5
		var model solvers.Model
		for l, keys := range keysOf(c.cells...) {
			r.Forecast.Terms[l].Samples = 8
			model.Levels = append(model.Levels, solvers.Level{Settings: keys, Cost: r.Forecast.Terms[l].SolveCost})
		}
		r.Timing.ByLevel = []record.LevelTime{{SolveSeconds: 1}, {Level: 2, SolveSeconds: c.seconds}}
		var actions []string
		for _, change := range AfterPilot(r, model, decomposition.Options{Budget: c.budget}).Changes {
			actions = append(actions, change.Action)
		}
		if got := strings.Join(actions, " "); got != c.want {
			t.Errorf("%+v is advised to %q", c, got)
		}
	}
}

func TestAJobHoldsItsSamplesAndOutlastsThem(t *testing.T) {
	for _, l := range []Load{{1e3, 900, 1}, {1e7, 60, 1}, {1e9, 2e5, 48}, {1e5, 3e3, 256}} {
		cores := l.Cores(1024)
		if cores%l.SampleCores != 0 || cores > 1024 || l.WallSeconds(cores) < l.LongestSeconds ||
			l.WallSeconds(cores)*float64(cores) < l.CoreSeconds || l.Limit(cores).Seconds() < 2*l.LongestSeconds {
			t.Errorf("%+v gets %d cores for %v", l, cores, l.Limit(cores))
		}
	}
}
