package tests

import (
	"math"
	"path/filepath"
	"strings"
	"testing"
)

const seriesStudy = `
model = { name = "vanderpol", parameters = { duration = 160, step = 0.04, x0 = 6 } }
series.burn_in = "auto"
run.samples = [200, 60, 30]
estimate = [{ statistic = "mean" }, { statistic = "std", combined = true }]
`

func TestASeriesRunsOnAnyRanksAndIsAnalysedLater(t *testing.T) {
	study, out := writeStudy(t, seriesStudy), t.TempDir()
	alone := mlmc(t, 0, 0, "run", study, "-o", out, "--json")
	ranks := mlmc(t, 3, 0, "run", study, "-o", t.TempDir(), "--json")
	if ranks.withoutTiming() != alone.withoutTiming() {
		t.Error("three ranks gave other bits than one")
	}
	// The oscillator is symmetric, so its stationary mean is 0. The creep down from x = 6 adds 0.4.
	own := alone.result().Estimates
	if math.Abs(float64(own[0].Value)) > 3*float64(own[0].RMSE) || own[0].RMSE > 0.05 || own[1].Name != "combined std" {
		t.Errorf("got %+v and %s", own[0].Figure, own[1].Name)
	}
	if s := own[0].Series; s == nil || !s.Automatic || s.BurnIn < 10 || s.End != 160 || s.Mean[0] < 4 ||
		math.Abs(float64(s.EffectiveSamples*s.AutocorrelationTime+s.BurnIn)-160) > 1e-9 {
		t.Errorf("got %+v", s)
	}
	mlmc(t, 0, 0, "status", out).prints("autocorrelation time", "(auto)")
	page := filepath.Join(t.TempDir(), "report.html")
	mlmc(t, 0, 0, "report", out, "-o", page)
	if !strings.Contains(string(readFile(t, page)), "Mean of x over time") {
		t.Error("the report has no plot of the series")
	}
	question := writeStudy(t,
		`estimate = [{ statistic = "variance", combined = true }, { statistic = "quantile", probability = 0.5 }]`)
	later := mlmc(t, 0, 0, "analyze", out, question, "--json").result().Estimates
	if math.Abs(float64(later[0].Value/(own[1].Value*own[1].Value))-1) > 1e-3 ||
		math.Abs(float64(later[1].Value)) > 4*float64(later[1].RMSE) {
		t.Errorf("got %+v and %+v", later[0].Figure, later[1].Figure)
	}
	mlmc(t, 0, 2, "run", study, "-o", out, "--set", "series.burn_in=10").saysOnce("series.burn_in")
}

// The example's stationary state has the mean 3, and the variance 1/8 beside the load's.
func TestTheSeriesExampleFindsItsStationaryState(t *testing.T) {
	printed := mlmc(t, 0, 0, "run", filepath.Join("..", "examples", "series", "study.toml"), "-o",
		t.TempDir(), "--json")
	for i, want := range []float64{3, 0.125 + 0.2*0.2/12} {
		if e := printed.result().Estimates[i]; math.Abs(float64(e.Value)-want) > 3*float64(e.RMSE) {
			t.Errorf("%s is %v with an error of %v, want %v", e.Name, e.Value, e.RMSE, want)
		}
	}
}

func TestLorenzLosesItsCouplingOverALongTime(t *testing.T) {
	for duration, warns := range map[string]bool{"60": true, "1": false} {
		p := mlmc(t, 0, 0, "run", "../examples/lorenz/study.toml", "-o", t.TempDir(), "--set",
			"model.parameters.duration="+duration)
		if strings.Contains(p.stdout.String(), "variance_not_decaying") != warns {
			t.Errorf("at a duration of %s:\n%s", duration, &p.stdout)
		}
	}
}

// A limit cycle never settles, but its drift must not be extrapolated as a decay's is.
func TestAPeriodicSeriesHasAModestBias(t *testing.T) {
	p := mlmc(t, 0, 0, "run", writeStudy(t, seriesStudy), "-o", t.TempDir(), "--json", "--set",
		"model.parameters={noise=0, duration=40, step=0.04}")
	if e := p.result().Estimates[0]; math.Abs(float64(e.Value)) > float64(e.RMSE) || e.RMSE > 0.5 {
		t.Errorf("the truth is 0; got %+v", e.Figure)
	}
}
