package input

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/random"
)

func TestListedAndMomentFormsAreResolvedAsGiven(t *testing.T) {
	const study = `input = [
  {name = "m", distribution = "discrete", values = ["k \"ω\"", "SA"], probabilities = [0, 1]},
  {name = "n", distribution = "discrete", values = [4, 2, 3], truncate = [3.5, inf]},
  {name = "v", size = 2, distribution = "discrete", values = [[0.5, 1], [7, 8]], probabilities = [1, 0]},
  {name = "t", size = 2, distribution = "discrete", values = ["a", "b"], probabilities = [[0, 1], [1, 0]]},
  {name = "h", size = 2, distribution = "histogram", edges = [0,1,2], counts = [[1, 0], [0, 3]]},
  {name = "g", size = 2, distribution = "gamma", mean = [2, 4], std = 1},
  {name = "k", distribution = "lognormal", mean = 7, std = 1e-6, covariance = "exponential", ` +
		`correlation_length = 1, grid = "nx"},
]`
	inputs, resolved, err := parseFreeInputs("", study)
	if err != nil {
		t.Fatal(err)
	}
	values, a := drawArguments(inputs, 0, 0), inputs.Arguments
	got := fmt.Sprintf("%v %v %v %v %.0f %.3f %v %v %v %v", values[0], values[2], values[4], values[6],
		[]float64{math.Floor(values[8][0]), math.Floor(values[8][1])}, values[12][0],
		a[0].Texts, a[1].Whole, a[2].Whole, inputs.Variables[9].Distribution)
	if want := `[1] [4] [0.5 7] [1 0] [0 1] 7.000 [k "ω" SA] true false gamma(shape=16, scale=0.25)`; got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
	again, resolvedAgain, err := parseFreeInputs("", resolved)
	if err != nil || resolvedAgain != resolved || !strings.Contains(resolved, "mean = [2, 4]") ||
		fmt.Sprint(again.Variables, again.Settings) != fmt.Sprint(inputs.Variables, inputs.Settings) {
		t.Fatalf("%v\n%s\n%s", err, resolved, resolvedAgain)
	}
}

func TestMeanAndStdAreMet(t *testing.T) {
	type moments interface {
		Mean() float64
		StdDev() float64
	}
	for name, of := range map[string]func(v []float64) moments{
		"lognormal": func(v []float64) moments { return distuv.LogNormal{Mu: v[0], Sigma: v[1]} },
		"gamma":     func(v []float64) moments { return distuv.Gamma{Alpha: v[0], Beta: 1 / v[1]} },
		"weibull":   func(v []float64) moments { return distuv.Weibull{K: v[0], Lambda: v[1]} },
		"gumbel":    func(v []float64) moments { return distuv.GumbelRight{Mu: v[0], Beta: v[1]} },
	} {
		for _, ratio := range []float64{0.004, 0.06, 0.065, 0.3, 1, 30} {
			const mean = 2.1e11
			d := of(byMoments[name].own(mean, ratio*mean))
			if !(math.Abs(d.Mean()/mean-1) < 1e-12 && math.Abs(d.StdDev()/(ratio*mean)-1) < 1e-9) {
				t.Errorf("%s at %v: %v and %v", name, ratio, d.Mean(), d.StdDev()/mean)
			}
		}
	}
	// A narrow Weibull's logarithm is Gumbel's, whose std is π / (√6 shape).
	if shape := byMoments["weibull"].own(1, 1e-12)[0]; math.Abs(shape*1e-12*math.Sqrt(6)/math.Pi-1) > 1e-10 {
		t.Error(shape)
	}
}

// A coefficient is that of the normal scores. For two inputs of two equally likely values, Pearson's is then
// 2 asin(ρ) / π (Sheppard 1899).
func TestCorrelationsOfNewLaws(t *testing.T) {
	inputs, _, err := parseFreeInputs("", `input = [{name = "a", distribution = "gumbel", loc = 0, scale = 1},
  {name = "b", distribution = "loguniform", min = 1, max = 100},
  {name = "c", size = 2, distribution = "discrete", values = [9, 2]}]
correlation = [{inputs = ["a", "b"], coefficient = 0.6}, {inputs = ["c"], coefficient = 0.5}]`)
	if err != nil {
		t.Fatal(err)
	}
	x := make([][]float64, 4)
	for i := range x {
		x[i] = make([]float64, 40_000)
		random.Stream{Seed: 3}.Inputs(x[i], 0, i)
	}
	inputs.model.Couple(x)
	for i, variable := range inputs.Variables {
		variable.Distribution.Quantiles(x[i])
	}
	for n := range x[0] {
		x[0][n] = mathext.NormalQuantile(math.Exp(-math.Exp(-x[0][n])))
		x[1][n] = mathext.NormalQuantile(math.Log10(x[1][n]) / 2)
	}
	scores, steps := stat.Correlation(x[0], x[1], nil), stat.Correlation(x[2], x[3], nil)
	if math.Abs(scores-0.6) > 0.015 || math.Abs(steps-1.0/3) > 0.02 || math.Abs(stat.Mean(x[3], nil)-5.5) > 0.07 {
		t.Error(scores, steps)
	}
}

func TestMistakesInNewLaws(t *testing.T) {
	const texts = "'discrete'\nvalues = ['a', 'b']\n"
	for _, test := range [][2]string{
		{"'discrete'", "values is missing"},
		{"'discrete'\nvalues = []", "is empty"},
		{"'discrete'\nvalues = 3", "must be a list"},
		{"'discrete'\nvalues = [1, 'a']", "values[0]: is 1, among texts"},
		{"'discrete'\nvalues = [true, false]", "write 0 and 1"},
		{"'discrete'\nvalues = [1, 1.0]", "has 1 twice"},
		{"'discrete'\nvalues = ['a', 'a']", `has "a" twice`},
		{"'discrete'\nvalues = [\"a\\nb\"]", "line break"},
		{"'discrete'\nvalues = [1,5, 2,7]", "1,5 may be one number or two"},
		{"'discrete'\nvalues = [[1], [2]]", "size = 2"},
		{"'discrete'\nvalues = [1, 2]\ntruncate = [3, 4]", "must contain one of the values"},
		{texts + "probabilities = [1]", "one for each of the 2 values"},
		{texts + "probabilities = [30, 70]", "add up to 1, not 100"},
		{texts + "probabilities = [-1, 2]", "from 0 to 1"},
		{texts + "truncate = [0, 1]", "no meaning for texts"},
		{texts + "covariance = 'matern'", "cannot be discrete"},
		{texts + "size = 2\n[[correlation]]\ninputs = 'v'\ncoefficient = 0.5", "no order to correlate"},
		{"'histogram'\nedges = [0, 1]", "counts is missing"},
		{"'histogram'\nedges = [0, 1]\ncounts = [1, 1]", "2 edges make 1 bins"},
		{"'histogram'\nedges = [1, 1]\ncounts = [1]", "must rise"},
		{"'histogram'\nedges = [0, 1]\ncounts = [[1], [0]]\nsize = 2", "(for v[1])"},
		{"'loguniform'\nmin = 0\nmax = 1", "min: must be a finite number above 0"},
		{"'exponential'\nmean = -1", "mean: must be a finite number above 0"},
		{"'gumbel'\nloc = 1", "needs loc and scale, or mean and std"},
		{"'lognormal'\nmean = 1\nsigma = 1", "either mu and sigma, or mean and std"},
		{"'gamma'\nsize = 2\nmean = [1, 2]\nstd = 1\nscale = 1", "cannot go with scale"},
		{"'weibull'\nmean = 1", "std is missing"},
		{"'lognormal'\nmean = -1\nstd = 1", "only positive values"},
		{"'gumbel'\nmean = 1\nstd = 0", `"constant"`},
		{"'gamma'\nmean = 1\nstd = 0.001", "from 0.0032 to 31 times the mean"},
		{"'weibull'\nmean = 1e308\nstd = 1e308", "use other units"},
	} {
		_, _, err := parseFreeInputs("", "[[input]]\nname = 'v'\ndistribution = "+test[0])
		if err == nil || !strings.Contains(err.Error(), test[1]) {
			t.Errorf("%s\ngot %v\nwant %s", test[0], err, test[1])
		}
	}
}
