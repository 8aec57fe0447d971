package study

import (
	"reflect"
	"strings"
	"testing"
)

const twoInputs = `
input = [
  {name = "a", distribution = "normal", mean = 0, std = 1},
  {name = "b", distribution = "normal", mean = 0, std = 1},
  {name = "v", distribution = "uniform", min = 0, max = 1, size = 2},
]
level = [{n = 1, cost = 1}]
model = {name = "command", command = ["true", "{a}", "{b}", "{v}", "{n}"], outputs = ["p", "q"]}
run.budget = 1e6
`

const correlated = `correlation = [{inputs = ["a", "b"], coefficient = 0.5}]`

func TestStatisticsSurviveTheResolvedStudy(t *testing.T) {
	for _, c := range []struct {
		keys    []string
		outputs int
	}{
		{[]string{`estimate=[{statistic="CDF", output="q", range=[0, 2.5], points=7, method="Gaussian"}, ` +
			`{statistic="pdf", output="p", method="gram-charlier"}]`}, 2},
		{[]string{`estimate=[{statistic="quantile", output="q", probability="99%", range=[0, 1]}, ` +
			`{statistic="failure_probability", output="q", threshold=0}]`,
			"run.sampling=stratified", `run.strata={b = 3, "v[1]" = 2}`, "run.allocation=optimal"}, 2},
		{[]string{`estimate=[{statistic="correlation", outputs=["a", "Q"]}, {statistic="covariance", ` +
			`outputs=["p", "q"]}]`}, 2},
		// B, three picked and two frozen solves.
		{[]string{`estimate=[{statistic="sobol", output="q", second_order=true}]`}, 2 + 6},
		{[]string{`estimate=[{statistic="sobol", output="q", groups={g = ["a", "b"]}}]`, correlated}, 2 + 3},
		{[]string{`estimate=[{statistic="sobol", output="q", groups={g = ["a", "v"]}, inputs=["g", "a", "v[1]"]}, ` +
			`{statistic="sobol", output="p", inputs=["a"]}]`}, 2 + 4 + 2},
	} {
		s, err := Parse("s.toml", []byte(twoInputs), c.keys, nil)
		if err != nil {
			t.Errorf("%v: %v", c.keys, err)
			continue
		}
		again, err := Parse("s.toml", []byte(s.Resolved), nil, nil)
		if err != nil || again.Resolved != s.Resolved || !reflect.DeepEqual(again.Options, s.Options) ||
			!reflect.DeepEqual(again.Model.Outputs, s.Model.Outputs) ||
			!reflect.DeepEqual(again.Goals[0].Statistic.Describe(), s.Goals[0].Statistic.Describe()) ||
			len(s.Model.Outputs) != c.outputs {
			t.Errorf("%v: outputs %q; %v from\n%s", c.keys, s.Model.Outputs, err, s.Resolved)
		}
	}
}

func TestStatisticsThatCannotBeRightAreRefused(t *testing.T) {
	for want, keys := range map[string][]string{
		"probability is missing":  {`estimate=[{statistic="cvar", output="q"}]`},
		"for 95% write 0.95":      {`estimate=[{statistic="cvar", output="q", probability=95}]`},
		"put the lower end first": {`estimate=[{statistic="cdf", output="q", range=[2, 1]}]`},
		"list of two numbers":     {`estimate=[{statistic="cdf", output="q", range=[0,5, 2]}]`},
		"unknown method":          {`estimate=[{statistic="pdf", output="q", method="indicator"}]`},
		"threshold is missing":    {`estimate=[{statistic="failure_probability", output="q"}]`},
		"must list two names":     {`estimate=[{statistic="covariance", outputs=["q"]}]`},
		"both are inputs":         {`estimate=[{statistic="covariance", outputs=["a", "b"]}]`},
		"a is correlated with b":  {`estimate=[{statistic="sobol", output="q"}]`, correlated},
		"g and a share an input": {
			`estimate=[{statistic="sobol", output="q", groups={g = ["a", "b"]}, inputs=["g", "a"], second_order=true}]`,
		},
		"needs a name of its own":            {`estimate=[{statistic="sobol", output="q", groups={a = ["a", "b"]}}]`},
		"more than the limit of 256":         {"run.sampling=stratified", "run.strata=5"},
		"unknown input":                      {"run.sampling=stratified", "run.strata={c = 4}"},
		`no meaning for sampling = "random"`: {"run.strata=2"},
	} {
		if _, err := Parse("s.toml", []byte(twoInputs), keys, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", keys, err, want)
		}
	}
}
