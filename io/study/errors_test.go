package study_test

import (
	"strings"
	"testing"
)

// refusal is a study with the start of its error, after the file name, and a
// later part of it.
type refusal struct{ text, start, mend string }

func checkRefusals(t *testing.T, prefix string, cases []refusal) {
	t.Helper()
	for _, c := range cases {
		_, err := parse(prefix + c.text)
		checkError(t, c.text, err, "s.toml:"+c.start, c.mend)
	}
}

func checkError(t *testing.T, what string, err error, start, mend string) {
	t.Helper()
	if err == nil || !strings.HasPrefix(err.Error(), start) || !strings.Contains(err.Error(), mend) {
		t.Errorf("%.200q:\n got %v\nwant %s ... %s", what, err, start, mend)
	}
}

func TestSyntaxErrors(t *testing.T) {
	checkRefusals(t, minimal, []refusal{
		{"tolerance = 0,5", "5: tolerance = 0,5: a comma in a number", "0.5"},
		{"tolerance = 1,5e-3 # note", "5: tolerance = 1,5e-3: a comma", "point"},
		{"x = { a = 0,2, b = 1 }", "5: x = {", "a comma in a number"},
		{"[run]\nsamples = [10,000, 500]", "6: samples", "thousands with no comma"},
		{"[run]\nsamples = [\n10,000,\n]", "7: 10,000", "thousands with no comma"},
		{"tolerance = .5", "5: tolerance = .5", "write 0.5"},
		{"tolerance = 5.", "5: tolerance = 5.", "write 5.0"},
		{"tolerance = 1d-3", "5: tolerance", "1e-3"},
		{"tolerance = 10^-3", "5: tolerance", "1e-3"},
		{"tolerance = 1e−3", "5: tolerance", "plain minus"},
		{"tolerance = Inf", "5: tolerance", "write inf"},
		{"tolerance =\n", "5: tolerance =: no value", "give one"},
		{"tolerance: 1", "5: tolerance: 1", "key = value"},
		{"tolerance 1", "5: tolerance 1", "key = value"},
		{"order = 04", "5: order", "leading zero"},
		{"budget = 1 000", "5: budget", "10_000"},
		{"budget = 1.000.000", "5: budget", "10_000"},
		{"budget = 200h", "5: budget", "put it in quotes"},
		{"relative_tolerance = 1%", "5: relative_tolerance", "put it in quotes"},
		{"output = payoff", "5: output = payoff", "put it in quotes"},
		{"output = flux", "5: output = flux", "put it in quotes"},
		{"output = “payoff”", "5: output", "curly quotes"},
		{"output = \"payoff\ntolerance = 1", "5: output", "no closing quote"},
		{`output = "C:\data"`, "5: output", "single quotes"},
		{"exact = True", "5: exact", "true or false"},
		{"```", "5: ```", "Markdown fence"},
		{"; note", "5: ; note", "comment with #"},
		{"samples = [4; 2]", "5: samples", "with commas"},
		{"samples = [4, 2\n[run]", "6: [run]", "closing bracket"},
		{"samples = [4, 2\n\n", "6: array is incomplete", "closing bracket"},
		{"é = 1", "5: é = 1", "U+00E9"},
		{"statistic = 'std'", "5: estimate[0].statistic: already set at s.toml:4", "keep one"},
		{"Statistic = 'std'", "5: estimate[0].Statistic: differs only in letter case", "s.toml:4"},
		{"statistic.x = 1", "5: estimate[0].statistic: already set", "keep one"},
		{"x = { a = 1, a = 2 }", "5: estimate[0].x.a: already set", "keep one"},
		{"[model]", "5: model: already opened at s.toml:1", "merge"},
		{"[estimate]", "5: estimate: already opened at s.toml:3", "[[estimate]]"},
	})
}

func TestUnknownNames(t *testing.T) {
	checkRefusals(t, "", []refusal{
		{"", " [model] is missing", "toy, wing"},
		{"[model]", "1: model: name is missing", "toy, wing"},
		{"model = 'toy'", "1: model: must be a table", "did you mean [model]"},
		{"[modle]\nname = 'toy'", "1: modle: unknown key", "did you mean [model]?"},
		{"[model]\nnmae = 'toy'", "2: model.nmae: unknown key", `did you mean "name"?`},
		{"name = 'toy'", "1: name: unknown key here", "under [model]"},
		{"[model]\nname = 'tyo'", `2: model.name: unknown model "tyo"`, `did you mean "toy"?`},
		{"[model]\nname = 'fluent'\ncommand = ['a']", `2: model.name: unknown model "fluent"; available`, "toy, wing"},
		{"[model]\nname = 3", "2: model.name: must be a name", "toy, wing"},
		{toy + "seed = 3", "3: model.seed: unknown key here", "at the top of the file"},
		{toy + "sigma = 3", "3: model.sigma: unknown key here", "under [model.parameters]"},
		{toy + "parameters = 3", "3: model.parameters: must be a table", "{ name = value }"},
		{toy + "[model.parameters]\nsgima = 3", "4: model.parameters.sgima: unknown parameter",
			`did you mean "sigma"?`},
		{toy + "parameters.kappa = 3", "3: model.parameters.kappa: unknown parameter", "available: sigma, xi, T"},
		{toy + "[estimate]", "3: estimate: must be a list of tables", "did you mean [[estimate]]?"},
		{toy + "[[estimates]]", "3: estimates: unknown key", "did you mean [[estimate]]?"},
		{toy + "[[run]]", "3: run: must be a table", "did you mean [run]"},
		{"level = [4]\n" + toy, "1: level[0]: must be a table", "[[level]]"},
		{toy + "[[level]]\nstep = 4", "4: level[0].step: unknown key", `did you mean "steps"?`},
		{toy + "[run]\ntolerance = 1", "4: run.tolerance: unknown key here", "in an [[estimate]]"},
		{toy + "[run]\nmax-level = 1", "4: run.max-level: unknown key", `"max_level"`},
		{toy + "[run]\nsampling = 'latin'", `4: run.sampling: unknown sampling "latin"; available`, "random"},
		{toy + "[archive]\nsample = 1", "4: archive.sample: unknown key", `"samples"`},
		{toy + "[[estimate]]\nstatistics = 'mean'", "4: estimate[0].statistics: unknown key", `"statistic"`},
		{toy + "[[estimate]]\nstatistic = 'varaince'", "4: estimate[0].statistic: unknown statistic",
			`did you mean "variance"?`},
		{toy + "[[estimate]]\nprobability = 0.9\nstatistic = 'entropy'",
			`5: estimate[0].statistic: unknown statistic "entropy"; available`, "moment"},
		{minimal + "output = 'ｐａｙｏｆｆ'", "5: estimate[0].output: unknown output", `did you mean "payoff"?`},
		{minimal + "tol = 1", "5: estimate[0].tol: unknown key", `did you mean "tolerance"?`},
		{minimal + "rtol = 1", "5: estimate[0].rtol: unknown key", `did you mean "relative_tolerance"?`},
		{minimal + "output = 'payof'", "5: estimate[0].output: unknown output", `did you mean "payoff"?`},
		{toy + "[[input]]\nname = 'sigm'", "4: input[0].name: unknown parameter", `did you mean "sigma"?`},
		{toy + "[[input]]\ndistribution = 'gaussian'", "4: input[0].distribution: unknown distribution",
			`did you mean "normal"?`},
		{toy + "[[input]]\ndistribution = 'normal'\nmen = 0", "5: input[0].men: unknown key", `did you mean "mean"?`},
	})
}

func TestModelErrors(t *testing.T) {
	const normal = "[[input]]\nname = 'sigma'\ndistribution = 'normal'\nmean = 1\n"
	checkRefusals(t, toy, []refusal{
		{"parameters.sigma = -1", "3: model.parameters.sigma: cannot be negative", "0 or more"},
		{"parameters.T = nan", "3: model.parameters.T: must be finite", "number"},
		{"parameters.T = 1e999", "3: model.parameters.T: 1e999 is out of range", "1.8e+308"},
		{"parameters.T = '0,2'", "3: model.parameters.T: must be a number", "with a point"},
		{"parameters.T = 2024-01-01", "3: model.parameters.T: must be a number", "0.5"},
		{"parameters.T = { min = 1 }", "3: model.parameters.T: must be a number", "[[input]]"},
		{"parameters.sigma = 1\n" + normal, "3: model.parameters.sigma: is both fixed", "s.toml:4"},
		{normal + normal, "8: input[1].name: sigma is already an input at s.toml:3", "keep one"},
		{"[[input]]", "3: input[0]: name is missing", "sigma, xi, T"},
		{"[[input]]\nname = 'T'", "3: input[0]: distribution is missing", "uniform"},
		{"[[input]]\nname = 'xi'\nmin = 0", "5: input[0].min: has no meaning for beta", "a, b"},
		{normal, "3: input[0]: std is missing", "normal needs mean and std"},
		{normal + "sigma = 1", "7: input[0].sigma: has no meaning for normal", "mean, std"},
		{normal + "std = 0", "7: input[0].std: must be", "above 0"},
		{normal + "std = 1", "5: input[0].distribution: sigma cannot be negative", "truncate = [0, inf]"},
		{normal + "std = 1\ntruncate = [-1, 1]", "8: input[0].truncate: sigma cannot be negative", "[0, inf]"},
		{normal + "std = 1\ntruncate = [2, 1]", "8: input[0].truncate: must", "lower bound"},
		{normal + "std = 1\ntruncate = [0,5, 2]", "8: input[0].truncate: has 3 numbers", "with a point"},
		{normal + "std = 1\ntruncate = 0", "8: input[0].truncate: must be two numbers", "[lower, upper]"},
		{normal + "std = 1\ntruncate = [0, 'inf']", "8: input[0].truncate[1]: must be a number", "no quotes"},
		{"[[level]]", "3: level[0]: steps is missing", "size"},
		{"[[level]]\nsteps = 2.5", "4: level[0].steps: cannot be 2.5", "whole number"},
		{"[[level]]\nsteps = 2\n[[level]]\nsteps = 3", "6: level[1].steps: must be a multiple", "previous"},
		{"[[level]]\nsteps = 2\n[[level]]\nsteps = 2", "6: level[1].steps: 2 is not above", "coarsest first"},
		{"[[level]]\nsteps = 2\ncost = 0", "5: level[0].cost: must be above 0", "positive"},
		{"[[level]]\nsteps = 2\ncost = 1\n[[level]]\nsteps = 4", "6: level[1]: cost is missing", "every level"},
		{"[[level]]\nsteps = 2\n[[level]]\nsteps = 4\ncost = 1", "7: level[1].cost: level 0 has no cost",
			"every level"},
	})
}

func TestSeedAndEstimateErrors(t *testing.T) {
	const moment = toy + "[[estimate]]\nstatistic = 'moment'\n"
	checkRefusals(t, "", []refusal{
		{"seed = -1\n" + toy, "1: seed: cannot be -1", "0 to 9223372036854775807"},
		{"seed = 9223372036854775808\n" + toy, "1: seed: cannot be", "0 to 9223372036854775807"},
		{"seed = 9007199254740993.0\n" + toy, "1: seed: 9007199254740993.0 may have been rounded", "integer"},
		{toy, " estimate: nothing says when to stop", "tolerance"},
		{minimal, "3: estimate: nothing says when to stop", "budget"},
		{toy + "[[estimate]]", "3: estimate[0]: statistic is missing", "mean"},
		{"model.name = 'wing'\n[[estimate]]\nstatistic = 'std'", "2: estimate[0]: output is missing", "lift, Drag"},
		{moment, "3: estimate[0]: order is missing", "order = 4"},
		{moment + "order = 9", "5: estimate[0].order: cannot be 9", "1 to 8"},
		{minimal + "order = 2", "5: estimate[0].order: has no meaning for mean", "remove it"},
		{minimal + "tolerance = 0", "5: estimate[0].tolerance: must be above 0", "positive"},
		{minimal + "tolerance = -1", "5: estimate[0].tolerance: must be above 0", "positive"},
		{minimal + "tolerance = inf", "5: estimate[0].tolerance: must be finite", "number"},
		{minimal + "tolerance = '0.1'", "5: estimate[0].tolerance: must be a number", "no quotes"},
		{minimal + "tolerance = '1%'", "5: estimate[0].tolerance: is absolute", "relative_tolerance"},
		{minimal + "relative_tolerance = 5", "5: estimate[0].relative_tolerance: must be a fraction", "write 0.05"},
		{minimal + "relative_tolerance = '0%'", "5: estimate[0].relative_tolerance: must be above 0", "fraction"},
		{minimal + "relative_tolerance = '0,5%'", "5: estimate[0].relative_tolerance: must be a number",
			"with a point"},
	})
}

func TestRunErrors(t *testing.T) {
	checkRefusals(t, toy+"[[estimate]]\nstatistic = 'std'\n[run]\n", []refusal{
		{"samples = []", "6: run.samples: is empty", "each level"},
		{"samples = 100", "6: run.samples: must be a list", "single-level"},
		{"samples = [9, 9, 9, 9, 9]", "6: run.samples: has 5 entries", "at most 4"},
		{"samples = [9, 9]\nmax_level = 0", "6: run.samples: has 2 entries", "at most 1"},
		{"samples = [9, 9]\nestimator = 'single-level'", "6: run.samples: has 2 entries", "one number"},
		{"samples = [9,\n3]", "7: run.samples[1]: 3 is too few to estimate the error of std", "at least 4"},
		{"samples = [9.5]", "6: run.samples[0]: cannot be 9.5", "whole number"},
		{"samples = [1e16]", "6: run.samples[0]: cannot be 1e16", "9007199254740992"},
		{"samples = [10.000, 500]", "6: run.samples[0]: 10.000 is ambiguous", "10 or 10000"},
		{"samples = [10,500]", "6: run.samples[0]: 10,500 may be one number or two", "space"},
		{"samples = [250,100, 50]", "6: run.samples[0]: 250,100 may be one number or two", "space"},
		{"samples = [7,5e4]", "6: run.samples[0]: 7,5e4 may be one number or two", "with a point"},
		{"samples = [9]\nbudget = 1", "7: run.budget: has no meaning with the fixed samples at s.toml:6", "remove one"},
		{"samples = [9]\npilot = 9", "7: run.pilot: has no meaning", "remove one"},
		{"samples = [9]\nalgorithm = 'screening'", "7: run.algorithm: screening has nothing to plan", "remove one"},
		{"samples = [9, 9]\nfinest_is_exact = true", "7: run.finest_is_exact: the samples at s.toml:6 stop short",
			"max_level = 1"},
		{"pilot = 3", "6: run.pilot: 3 is too few", "at least 4"},
		{"pilot = [30]", "6: run.pilot: one level shows no bias", "pilot = 30"},
		{"budget = 0", "6: run.budget: must be above 0", "positive"},
		{"budget = 100.000", "6: run.budget: 100.000 is ambiguous", "100000"},
		{"budget = '1000'", `6: run.budget: "1000" is not a duration`, "no quotes"},
		{"budget = '1,5h'", `6: run.budget: "1,5h" is not a duration`, "with a point"},
		{"budget = '1 30m'", `6: run.budget: "1 30m" is not a duration`, "1h30m"},
		{"budget = '0h'", `6: run.budget: cannot be "0h"`, "above 0"},
		{"budget = '200000d'", `6: run.budget: cannot be "200000d"`, "2500000h"},
		{"confidence = 95", "6: run.confidence: must be a fraction below 1", "write 0.95"},
		{"max_level = 4", "6: run.max_level: cannot be 4", "0 to 3"},
		{"finest_is_exact = 1", "6: run.finest_is_exact: must be true or false", "no quotes"},
		{"checkpoint_interval = 1e300", "6: run.checkpoint_interval: cannot be 1e300", "2500000h"},
		{"[archive]\nsamples = -1", "7: archive.samples: cannot be -1", "from 0"},
		{"[archive]\nsamples = 'some'", `7: archive.samples: cannot be "some"`, `"all" or "none"`},
	})
}
