package study_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/mlmc/mlmc/io/study"
)

// meaning is everything in a study, with its functions replaced by what they give.
func meaning(s *study.Study) string {
	return fmt.Sprint(s.Seed, s.Model.Name, s.Model.Parameters, s.Model.Inputs, s.Model.Outputs, s.Model.Levels,
		solver(s), goals(s), s.Options, s.CheckpointInterval, s.ArchiveSamples)
}

func checkRoundTrip(t *testing.T, s *study.Study) {
	t.Helper()
	again := mustParse(t, s.Resolved)
	equal(t, "resolved again", again.Resolved, s.Resolved)
	equal(t, "meaning", meaning(again), meaning(s))
	if err := toml.Unmarshal([]byte(s.Resolved), &struct{}{}); err != nil {
		t.Errorf("not strict TOML: %v\n%s", err, s.Resolved)
	}
}

func TestResolvedFillsInDefaults(t *testing.T) {
	equal(t, "resolved", mustParse(t, toy+"[[level]]\nsteps = 4", "run.budget=1e6").Resolved, `seed = 1

[model]
name = "toy"

[model.parameters]
sigma = 0.2
T = 1

[[input]]
name = "xi"
distribution = "beta"
a = 2
b = 6
scale = 1
loc = 0

[[level]]
steps = 4

[[estimate]]
statistic = "mean"
output = "payoff"

[run]
estimator = "multilevel"
sampling = "random"
algorithm = "continuation"
budget = 1e+06
confidence = 0.95
interval = "normal"
error_measure = "rmse"
finest_is_exact = false
checkpoint_interval = "1m0s"

[archive]
samples = 1000000
`)
}

// randomOverrides turns an empty file into a valid study.
func randomOverrides(r *rand.Rand) []string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	size := func() string { return fmt.Sprint(math.Exp(40 * r.NormFloat64())) }
	count := func() string { return fmt.Sprint(16 + r.Int64N(1<<r.IntN(53))) }
	return strings.Fields(strings.Join([]string{
		fmt.Sprint("seed=", r.Int64()),
		pick("model.name=wing", "model.name=wing model.parameters.speed=-"+size(),
			"model.name=toy input.xi.loc="+size(), "model.name=toy model.parameters.xi=-0.0",
			"model.name=toy input.T={distribution='normal',mean=0,std="+size()+",truncate=[-inf,0]}"),
		pick("", "level.cost="+size(), "level.3="),
		pick("", "estimate.statistic=kurtosis", fmt.Sprint("estimate.statistic=moment estimate.order=", 1+r.IntN(8))),
		pick("estimate.0.tolerance="+size(), fmt.Sprintf("estimate.relative_tolerance=%v%%", 100*r.Float64())),
		pick("", "run.samples=["+count()+"] run.max_level=2", "run.estimator=single-level run.samples="+count(),
			"run.budget="+size()+" run.pilot="+count(),
			"run.algorithm=screening run.pilot=[900,100] run.finest_is_exact=true",
			fmt.Sprintf("run.budget=%fd", 1e5*r.Float64())),
		pick("", "run.interval=chebyshev", "run.error_measure=confidence", fmt.Sprint("run.confidence=", r.Float64())),
		pick("", fmt.Sprint("run.checkpoint_interval=", math.Exp(3*r.NormFloat64()))),
		pick("", "archive.samples=all", "archive.samples=0", "archive.samples="+count()),
	}, " "))
}

func TestResolvedRoundTrip(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		checkRoundTrip(t, mustParse(t, "", randomOverrides(r)...))
	}
}

func FuzzParse(f *testing.F) {
	f.Add(full, "seed=3")
	f.Add(minimal, "estimate[0].relative_tolerance=1%")
	f.Add("model.name = 'wing'\nrun = { samples = [400,200] }", "input.speed.truncate=[0,5]")
	f.Add("\xff\xfe[\x00a\x00]\x00", "level.1=")
	f.Add(toy+"[[level]]\nsteps = 0x10 # \xe9\r[run]\nbudget = '''1d2h'''", "input.T={distribution='constant',value=1}")
	f.Fuzz(func(t *testing.T, text, override string) {
		for _, overrides := range [][]string{nil, {override}} {
			s, err := parse(text, overrides...)
			if err == nil {
				checkRoundTrip(t, s)
				continue
			}
			message := err.Error()
			placed := strings.HasPrefix(message, "s.toml:") || strings.HasPrefix(message, "--set ")
			if !placed || strings.Contains(message, "\n") || len(message) > 2000 {
				t.Errorf("not one short line that starts with its place: %q", message)
			}
		}
	})
}
