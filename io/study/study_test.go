package study_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// fakeSolver records what the study handed to the model.
type fakeSolver struct {
	values []solvers.Value
	sizes  []int
}

func (fakeSolver) Solve(context.Context, *solvers.Batch) error { return nil }

// coin is a distribution that a study file cannot name.
type coin struct{ random.Distribution }

func (coin) String() string { return "coin(p=0.5)" }

func must(d random.Distribution, err error) random.Distribution {
	if err != nil {
		panic(err)
	}
	return d
}

func fake(name string, outputs []string, parameters ...solvers.Parameter) solvers.Builtin {
	return solvers.Builtin{
		Name: name, Outputs: outputs, Parameters: parameters,
		Resolution: "steps", Resolutions: []int{2, 4, 8, 16},
		CheckResolution: func(size, coarser int) error {
			if coarser > 0 && size%coarser != 0 {
				return errors.New("must be a multiple of the previous level's steps")
			}
			return nil
		},
		Level: func(size int) solvers.Level {
			return solvers.Level{Cost: float64(size), PairCost: float64(size) + 1, Batch: 64}
		},
		NewSolver: func(values []solvers.Value, sizes []int) solvers.Solver { return fakeSolver{values, sizes} },
	}
}

var builtins = []solvers.Builtin{
	fake("toy", []string{"payoff"},
		solvers.Parameter{Name: "sigma", Default: 0.2, NonNegative: true},
		solvers.Parameter{Name: "xi", Distribution: must(random.Beta(2, 6, 1, 0))},
		solvers.Parameter{Name: "T", Default: 1}),
	fake("wing", []string{"lift", "Drag"},
		solvers.Parameter{
			Name: "speed", Distribution: must(random.Truncate(must(random.Normal(1, 2)), 0, math.Inf(1))),
		},
		solvers.Parameter{Name: "stall", Distribution: coin{}},
		solvers.Parameter{Name: `α "wing"`, Default: 3}),
}

// The first two and four lines of most test studies.
const (
	toy     = "[model]\nname = \"toy\"\n"
	minimal = toy + "[[estimate]]\nstatistic = \"mean\"\n"
)

const full = `# Température: every table once.
seed = 7

[model]
name = "toy"
parameters = { T = 2.5 }

[[input]]
name = "xi"
distribution = "gamma"
shape = 3

[[input]]
name = "sigma"
distribution = "normal"
mean = 0.2
std = 0.05
truncate = [0, inf]

[[level]]
steps = 3
cost = 1.5

[[level]]
steps = 9
cost = 5

[[level]]
steps = 27
cost = 20

[[estimate]]
statistic = "moment"
order = 4
relative_tolerance = "0.07%"

[[estimate]]
statistic = "std"
output = "payoff"
tolerance = 1e-3

[run]
algorithm = "screening"
pilot = [1e3, 100]
budget = "2d"
confidence = 0.9
interval = "chebyshev"
error_measure = "confidence"
max_level = 1
finest_is_exact = true
checkpoint_interval = 90

[archive]
samples = "all"
`

func parse(text string, overrides ...string) (*study.Study, error) {
	return study.Parse("s.toml", []byte(text), overrides, builtins)
}

func mustParse(t *testing.T, text string, overrides ...string) *study.Study {
	t.Helper()
	s, err := parse(text, overrides...)
	if err != nil {
		t.Fatalf("%v\nin:\n%.2000s", err, text)
	}
	return s
}

func goals(s *study.Study) string {
	var texts []string
	for _, g := range s.Goals {
		texts = append(texts, fmt.Sprint(g.Statistic, " ", g.Output, g.Tolerance, g.RelativeTolerance))
	}
	return strings.Join(texts, ", ")
}

func solver(s *study.Study) solvers.Solver {
	solver, _ := s.Model.NewSolver()
	return solver
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s = %+v, want %+v", what, got, want)
	}
}

func TestEveryTable(t *testing.T) {
	s := mustParse(t, full)
	equal(t, "seed", s.Seed, 7)
	equal(t, "parameters", s.Model.Parameters, []solvers.Setting{{Name: "T", Value: "2.5"}})
	equal(t, "inputs", fmt.Sprint(s.Model.Inputs),
		"[{sigma truncate(normal(mean=0.2, std=0.05), lower=0, upper=+Inf)} {xi gamma(shape=3, scale=1)}]")
	equal(t, "levels", s.Model.Levels, []solvers.Level{
		{Settings: []solvers.Setting{{Name: "steps", Value: "3"}}, Cost: 1.5, Batch: 64, Throughput: 64},
		{Settings: []solvers.Setting{{Name: "steps", Value: "9"}}, Cost: 5, Batch: 64, Throughput: 64},
	})
	equal[solvers.Solver](t, "solver", solver(s), fakeSolver{
		[]solvers.Value{{Uncertain: true}, {Uncertain: true, Input: 1}, {Fixed: 2.5}}, []int{3, 9},
	})
	equal(t, "goals", goals(s), "moment 4 0 0 0.0007, std 0 0.001 0")
	equal(t, "options", s.Options, decomposition.Options{
		Screening: true, Pilot: []int64{1000, 100}, CoreTime: 48 * time.Hour, Confidence: 0.9,
		Chebyshev: true, TolerancesAtConfidence: true, FinestIsExact: true,
	})
	equal(t, "checkpoint interval", s.CheckpointInterval, 90*time.Second)
	equal(t, "archive", s.ArchiveSamples, decomposition.MaxSamples)
}

func TestDefaults(t *testing.T) {
	s := mustParse(t, "model.name = 'wing'\nrun.budget = 1e6")
	equal(t, "seed", s.Seed, 1)
	equal(t, "inputs", fmt.Sprint(s.Model.Inputs),
		"[{speed truncate(normal(mean=1, std=2), lower=0, upper=+Inf)} {stall coin(p=0.5)}]")
	equal(t, "levels", len(s.Model.Levels), 4)
	equal(t, "finest level", s.Model.Levels[3],
		solvers.Level{
			Settings: []solvers.Setting{{Name: "steps", Value: "16"}}, Cost: 16, PairCost: 17, Batch: 64,
			Throughput: 64,
		})
	equal(t, "goals", goals(s), "mean 0 0 0, mean 1 0 0")
	equal(t, "options", s.Options, decomposition.Options{Budget: 1e6, Confidence: 0.95})
	equal(t, "checkpoint interval", s.CheckpointInterval, time.Minute)
	equal(t, "archive", s.ArchiveSamples, 1e6)
}

func TestFixingADefaultInput(t *testing.T) {
	s := mustParse(t, toy+"parameters.xi = 0.1\n[run]\nbudget = 10")
	equal(t, "inputs", len(s.Model.Inputs), 0)
	equal(t, "parameters", fmt.Sprint(s.Model.Parameters), "[{sigma 0.2} {xi 0.1} {T 1}]")
}

func TestAcceptedForms(t *testing.T) {
	const input = "[[input]]\nname = 'T'\ndistribution = "
	for text, want := range map[string]string{
		"[run]\nsamples = [400,200,100]":                                   "samples = [400, 200, 100]",
		"[run]\nsamples = [1000,500, 20]":                                  "samples = [1000, 500, 20]",
		"[run]\nsamples = [10, 500]":                                       "samples = [10, 500]",
		"[run]\nsamples = [\n1e4,\n1_000,\n0x10,\n]":                       "samples = [10000, 1000, 16]",
		"[run]\nestimator = ' Single-Level'\nsamples = 50":                 "samples = [50]",
		"[run]\nestimator='single-level'\nsamples=9\nfinest_is_exact=true": "finest_is_exact = true",
		"[run]\npilot = 50":                                                "pilot = 50",
		"[run]\npilot = [50]\nmax_level = 0":                               "pilot = 50",
		"[run]\nbudget = '1.5D 2 h'":                                       `budget = "38h0m0s"`,
		"[run]\ncheckpoint_interval = 0.25":                                `checkpoint_interval = "250ms"`,
		"[run]\nconfidence = '99.9 %'":                                     "confidence = 0.999",
		"[archive]\nsamples = 'NONE'":                                      `samples = "none"`,
		"[archive]\nsamples = 2.5e3":                                       "samples = 2500",
		"[model.parameters]\nt = 1e21":                                     "T = 1e+21",
		input + "'uniform'\nmin = -9\nmax = 9\ntruncate = [0,5]":           "truncate = [0, 5]",
		input + "'LogNormal'\nmu = 0\nsigma = 1":                           `distribution = "lognormal"`,
		input + "'beta'\na = 1\nb = 2":                                     "b = 2\nscale = 1\nloc = 0",
		input + "'weibull'\nshape = 2":                                     "shape = 2\nscale = 1",
		input + "'triangular'\nmin = 0\nmode = 1\nmax = 3":                 "min = 0\nmode = 1\nmax = 3",
		input + "'constant'\nvalue = 4":                                    "value = 4",
		"[[input]]\nname = 'XI'\nb = 3":                                    "a = 2\nb = 3",
	} {
		if s := mustParse(t, minimal+"tolerance = 1\n"+text); !strings.Contains(s.Resolved, want+"\n") {
			t.Errorf("%q resolves without %q:\n%s", text, want, s.Resolved)
		}
	}
}
