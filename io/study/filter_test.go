package study

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/gbm"
	"github.com/mlmc/mlmc/solvers/heat"
)

const (
	filterStudy = "model.name = 'heat'\nobservation = [{output = 'middle', noise = 0.5}]\n"
	fromFile    = "filter.file=y.csv"
	givenSizes  = "run.samples=[20, 5]"
)

func parseFilter(text string, keys ...string) (*Study, error) {
	return Parse("s.toml", []byte(text), keys, []solvers.Builtin{heat.Builtin(), gbm.Builtin()})
}

func TestAResolvedFilterReadsTheSame(t *testing.T) {
	const worker = "model = {name = 'worker', command = ['w'], outputs = ['a', {name = 'p', size = 3}]}\n" +
		"observation = [{output = 'p', noise = 2}, {output = 'a', noise = 1, column = 2}]\n"
	for _, c := range []struct {
		text    string
		keys    []string
		sensors int
	}{
		{filterStudy, []string{"twin={times=4, interval=0.1, seed=7}",
			"filter={start=-1, budget_per_time=1e6, pilot_times=2, keep_states=false}"}, 1},
		{filterStudy, []string{"filter={file='y.csv', time=1, delimiter=';', decimal=',', skip_lines=2, ensembles=3}",
			givenSizes}, 1},
		{worker, []string{fromFile, "run.samples=[20]"}, 4},
	} {
		first, err := parseFilter(c.text, c.keys...)
		if err != nil {
			t.Fatal(err)
		}
		again, err := parseFilter(first.Resolved)
		if err != nil || again.Resolved != first.Resolved ||
			!slices.Equal(again.Filter.Sensors, first.Filter.Sensors) || len(first.Filter.Sensors) != c.sensors {
			t.Errorf("%v from\n%s", err, first.Resolved)
		}
	}
}

func TestMistakesInAFilterAreExplained(t *testing.T) {
	for says, keys := range map[string][]string{
		"there are no observations":       {givenSizes},
		"nothing says how many particles": {fromFile},
		`did you mean "ensembles"`:        {fromFile, givenSizes, "filter.ensemble=2"},
		"must be above 0":                 {fromFile, givenSizes, "observation.noise=0"},
		"unknown output":                  {fromFile, givenSizes, "observation.output=midle"},
		"is already observed": {
			fromFile, givenSizes, "observation=[{output='sum', noise=1}, {output='sum', noise=2}]"},
		"which draws the observations":          {fromFile, givenSizes, "twin={times=2, interval=1}"},
		"interval is missing":                   {givenSizes, "twin.times=2"},
		"set budget_per_time under [filter]":    {fromFile, "run.budget=1e6"},
		"has no meaning with the fixed samples": {fromFile, givenSizes, "filter.budget_per_time=1e6"},
		`the "mean" and the "variance"`:         {fromFile, givenSizes, "estimate=[{statistic='std', output='sum'}]"},
		"one level shows no bias":               {fromFile, "run.max_level=0", "estimate[0].tolerance=0.1"},
		"has no state":                          {fromFile, givenSizes, "model.name=gbm"},
		"cannot do without a particle":          {fromFile, givenSizes, "model.on_failure=skip"},
		`can only be "normal"`:                  {fromFile, givenSizes, "run.interval=chebyshev"},
		"has no meaning in a filter":            {fromFile, givenSizes, "run.extrapolate=true"},
		"nothing is observed":                   {fromFile, givenSizes, "observation=[]"},
	} {
		if _, err := parseFilter(filterStudy, keys...); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%v: got %v, want %q", keys, err, says)
		}
	}
}
