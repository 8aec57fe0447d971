package mlmc_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/mlmc/mlmc"
)

const threeLaws = `[[input]]
name = "m"
distribution = "discrete"
values = ["a", "b", "c", "d", "e"]
probabilities = [0.3, 0.1, 0.25, 0.15, 0.2]
[[input]]
name = "k"
distribution = "discrete"
values = [4, 1, 2, 3]
[[input]]
name = "x"
distribution = "normal"
mean = 0
std = 1
`

var textEffects = map[string]float64{"a": 2, "b": -3, "c": 5, "d": 0, "e": -1}

// onMesh adds an error to the coarse level.
func onMesh(s *mlmc.Sample, q float64) (float64, error) {
	return q * (1 + 0.01*(16-s.Float("n"))), nil
}

// byText has a mean of 1.35 + 0 + 0, from the text, the number and the product.
func byText(s *mlmc.Sample) (float64, error) {
	effect := textEffects[s.Text("m")]
	return onMesh(s, effect+[]float64{1, -2, 3, -2}[s.Int("k")-1]+0.1*(1+effect)*s.Float("x"))
}

// A law is an input y, with a function of it whose mean is known.
type law struct {
	keys string
	f    func(y float64) float64
	mean float64
}

func square(y float64) float64 { return y * y }

var laws = map[string]law{
	"loguniform": {"distribution = 'loguniform', min = 0.001, max = 1", math.Sqrt,
		2 * (1 - math.Sqrt(0.001)) / math.Log(1000)},
	"exponential": {"distribution = 'exponential', mean = 2", func(y float64) float64 { return y + y*y/20 }, 2.4},
	"gumbel":      {"distribution = 'gumbel', mean = 10, std = 2", square, 104},
	"lognormal":   {"distribution = 'lognormal', mean = 10, std = 3", square, 109},
	"weibull":     {"distribution = 'weibull', mean = 10, std = 3", square, 109},
	"histogram": {"distribution = 'histogram', edges = [0, 1, 3, 4], counts = [5, 0, 3]", square,
		(5*1.0/3 + 3*37.0/3) / 8},
}

func (l law) solve(s *mlmc.Sample) (float64, error) { return onMesh(s, l.f(s.Float("y"))) }
func (l law) input() string                         { return "input = [{ name = 'y', " + l.keys + " }]\n" }

func TestControlVariatesFindTheEffectOfEachDiscreteValue(t *testing.T) {
	t.Parallel()
	compareControlled(t, byText, fmt.Sprintf(controlled, "[80, 20]")+threeLaws, 10, 1.35)
}

func TestControlVariatesFollowAHistogram(t *testing.T) {
	t.Parallel()
	l := laws["histogram"]
	compareControlled(t, l.solve, fmt.Sprintf(controlled, "[60, 20]")+l.input(), 30, l.mean)
}

// With this seed the first six samples of level 1 all lie in the lower bin, where the levels hardly differ.
func TestALevelThatHasMissedAModeIsSampledFurther(t *testing.T) {
	const tolerance = 0.07
	l := laws["histogram"]
	r := solveBy(t, l.solve, "estimate = [{statistic = 'mean', tolerance = 0.07}]\nrun.finest_is_exact = true\n"+
		l.input(), "seed=8")
	if off := math.Abs(float64(r.Estimates[0].Value) - l.mean); !(off < 3*tolerance) {
		t.Errorf("the mean is off by %v, with the levels %+v", off, r.Levels)
	}
}

func TestControlVariatesWaitForARareValue(t *testing.T) {
	const inputs = `input = [{ name = "x", distribution = "normal", mean = 0, std = 1 },
  { name = "k", distribution = "discrete", values = [0, 1], probabilities = [0.998, 0.002] }]`
	solve := func(s *mlmc.Sample) (float64, error) { return s.Float("x") + 100*s.Float("k"), nil }
	if e := solveBy(t, solve, fmt.Sprintf(controlled, "[20, 8]")+inputs).Estimates[0]; e.ControlGain != 0 {
		t.Errorf("%+v", e)
	}
}

func TestNewLawsWorkWithEachSampler(t *testing.T) {
	t.Parallel()
	check := func(solve func(*mlmc.Sample) (float64, error), input, stratified string, mean float64) {
		for _, sampling := range []string{"'qmc'", "'stratified', strata = { " + stratified + " = 8 }"} {
			run := "run = { finest_is_exact = true, samples = [1024, 256], sampling = " + sampling + " }\n"
			e := solveBy(t, solve, run+input).Estimates[0]
			if !(math.Abs(float64(e.Value)-mean) < 5*float64(e.RMSE) && float64(e.RMSE) < 0.1*mean) {
				t.Errorf("%s%s: %+v, not %v", run, input, e.Figure, mean)
			}
		}
	}
	check(byText, threeLaws, "m", 1.35)
	for _, l := range laws {
		check(l.solve, l.input(), "y", l.mean)
	}
}

// The variances are 6.7275 of the text's effect, 4.5 of the number's, and 0.01 E[(1 + effect)²] = 0.1225 of the rest.
func TestSobolIndicesOfDiscreteInputs(t *testing.T) {
	t.Parallel()
	e := solveBy(t, byText, "run = { finest_is_exact = true, samples = [5000, 200] }\n"+
		"estimate = [{ statistic = 'sobol' }]\n"+threeLaws).Estimates[0]
	const total = 6.7275 + 4.5 + 0.1225
	for name, want := range map[string]float64{"m": 6.7275 / total, "k": 4.5 / total} {
		if got := e.First[name]; !(math.Abs(float64(got.Value)-want) < 4*float64(got.RMSE) && got.RMSE < 0.03) {
			t.Errorf("%+v, not %v", got, want)
		}
	}
}
