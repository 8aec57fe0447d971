package tests

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"
)

// A run that had an expression from the start is the reference for one that gets it from analyze.
func TestAnalyzeAddsAnExpression(t *testing.T) {
	t.Parallel()
	const sobol = "{ statistic = 'sobol', output = '%s' }"
	for name, c := range map[string]struct{ study, derived, expression, estimate string }{
		"Sobol": {
			"model.name = 'decay'\nrun.samples = [1500, 40, 20]\n" +
				"input = [{ name = 'u0', distribution = 'uniform', min = 1, max = 2 }]\n",
			"1 / steps", "u^2 + lambda * h + u0", sobol,
		},
		"quantile": {
			"model.name = 'decay'\nrun.samples = [50, 40, 20]\n",
			"1 / steps", "u * h", "{ statistic = 'quantile', probability = 0.5, output = '%s' }",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			old, own, saved := filepath.Join(t.TempDir(), "old"), t.TempDir(), filepath.Join(t.TempDir(), "new")
			estimates := "estimate = [" + fmt.Sprintf(c.estimate, "u")
			mlmc(t, 0, 0, "run", writeStudy(t, c.study+estimates+"]"), "-o", old)
			study := writeStudy(t, c.study+estimates+", "+fmt.Sprintf(c.estimate, "r")+"]\n"+
				"derived = [{ name = 'h', expression = '"+c.derived+"' }]\n"+
				"model.outputs = [{ name = 'r', expression = '"+c.expression+"' }]")
			want := mlmc(t, 0, 0, "run", study, "-o", own, "--json").result().Estimates[1]
			mlmc(t, 0, 2, "run", study, "-o", old).saysOnce("lacks the output r", "mlmc analyze")
			for _, args := range [][]string{{"analyze", old, study, "-o", saved}, {"run", study, "-o", saved}} {
				got := mlmc(t, 0, 0, append(args, "--json")...).result().Estimates[1]
				differs := math.Abs(float64(got.Value/want.Value)-1) > 1e-9 || len(got.Total) != len(want.Total)
				for input, index := range want.Total {
					differs = differs || !(math.Abs(float64(got.Total[input].Value-index.Value)) < 1e-9)
				}
				if differs {
					t.Errorf("%s gives %+v, not %+v", args[0], got, want)
				}
			}
		})
	}
}

func TestAnExpressionOfAPartialArchive(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	run := mlmc(t, 0, 0, "run", writeStudy(t, "model.name = 'decay'\nrun.samples = [3000, 40]\narchive.samples = 2000"),
		"-o", out, "--json").result()
	ask := func(text string) string {
		return writeStudy(t, "model.outputs = [{ name = 'r', expression = '"+text+"' }]")
	}
	p := mlmc(t, 0, 0, "analyze", out, ask("2 * u"), "--json").prints("2000 of 3000")
	if got := p.result().Estimates; len(got) != 2 || got[0].Value != run.Estimates[0].Value {
		t.Errorf("got %+v", got)
	}
	mlmc(t, 0, 2, "analyze", out, ask("log(-u)")).saysOnce("r = log(-u) is NaN")
}

func TestAnExpressionOfAReleasedRun(t *testing.T) {
	t.Parallel()
	eachFixture(t, "finished-multilevel", func(t *testing.T, folder string) {
		output := mlmc(t, 0, 0, "analyze", folder, "--json").result().Estimates[0].Output
		study := writeStudy(t, fmt.Sprintf("model.outputs = [{ name = 'r', expression = '3 * %s' }]\n"+
			"estimate = [{ statistic = 'variance', output = %[1]q }, { statistic = 'variance', output = 'r' }]",
			output))
		got := mlmc(t, 0, 0, "analyze", folder, study, "--json").result().Estimates
		if ratio := float64(got[1].Value / got[0].Value); !(math.Abs(ratio-9) < 1e-9) {
			t.Errorf("the variances have the ratio %v", ratio)
		}
	})
}

// The solver returns its level's keys, so an expression can compare them with those that it is given.
func TestAnExpressionOnAGrid(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	mlmc(t, 0, 0, "run", writeStudy(t, `
model = { name = "command", command = ["echo", "{a}", "{b}"], outputs = ["x", "y"] }
level = [{ a = 2, b = 3, cost = 1 }, { a = 4, b = 9, cost = 2 }]
run = { estimator = "multi-index", budget = 150 }`), "-o", out)
	study := writeStudy(t, "model.outputs = [{ name = 'r', expression = '1 + abs(a - x) + abs(b - y)' }]")
	result := mlmc(t, 0, 0, "analyze", out, study, "--json").result()
	if got := result.Estimates[2].Value; got != 1 || len(result.Levels) < 3 {
		t.Errorf("got %v from %d terms", got, len(result.Levels))
	}
}
