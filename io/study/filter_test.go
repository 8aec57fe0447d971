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
		{worker, []string{fromFile, "run.samples=[20]", "observation[0].at={start=[0,1], step=[0.1,0]}",
			"observation[1].at=[3,4]", "filter.period=[9,0]", "filter.localisation_radius=[2,20]",
			"filter.noise_correlation_length=0.5"}, 4},
		{worker, []string{fromFile, "run.samples=[20]", "observation=[{output='p', at=[1,2,3]}]",
			"filter.noise_covariance=[[4,1,0],[1,9,0],[0,0,1]]"}, 3},
	} {
		first, err := parseFilter(c.text, c.keys...)
		if err != nil {
			t.Fatal(err)
		}
		again, err := parseFilter(first.Resolved)
		if err != nil || again.Resolved != first.Resolved ||
			!slices.Equal(again.Filter.Sensors, first.Filter.Sensors) || len(first.Filter.Sensors) != c.sensors ||
			!slices.Equal(again.Filter.Correlation, first.Filter.Correlation) {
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

func TestMistakesInPositionsAndNoiseAreExplained(t *testing.T) {
	const (
		placed = "observation=[{output='middle', noise=1, at=0.5}, {output='sum', noise=2, at=0.5}]"
		bare   = "observation=[{output='middle'}, {output='sum'}]"
	)
	for says, keys := range map[string][]string{
		"needs the position of every":    {"filter.localisation_radius=1"},
		"has 4 coordinates":              {"observation.at=[1,2,3,4]"},
		"has 2 positions for 1":          {"observation.at=[[1],[2]]"},
		"step is missing":                {"observation[0].at={start=1}"},
		"y.csv: no such file":            {"observation.at=y.csv"},
		"give all the same axes":         {placed, "observation[1].at=[1,2]"},
		"more than half the period":      {placed, "filter.localisation_radius=0.6", "filter.period=1"},
		"closes on itself":               {placed, "filter.period=-1"},
		"give each observation another":  {placed, "filter.noise_correlation_length=1"},
		"keep one":                       {"filter.noise_correlation_length=1", "filter.noise_correlation=r.csv"},
		"a list of 2 rows of 2 numbers":  {placed, "filter.noise_correlation=0.5"},
		"make the matrix symmetric":      {placed, "filter.noise_correlation=[[1,0.5],[0.4,1]]"},
		"the diagonal has 4 for sum":     {placed, "filter.noise_correlation=[[1,0],[0,4]]"},
		"filter.noise_covariance gives":  {placed, "filter.noise_covariance=[[1,0],[0,4]]"},
		"the variance of sum is 0":       {bare, "filter.noise_covariance=[[1,0],[0,0]]"},
		"definite, as the row of sum is": {bare, "filter.noise_covariance=[[1,3],[3,4]]"},
	} {
		_, err := parseFilter(filterStudy, append(keys, fromFile, givenSizes)...)
		if err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%v: got %v, want %q", keys, err, says)
		}
	}
	s, err := parseFilter(filterStudy, bare, "filter.noise_covariance=[[4,3],[3,9]]", fromFile, givenSizes)
	if err != nil || s.Filter.Sensors[1].Noise != 3 || !slices.Equal(s.Filter.Correlation, []float64{1, 0.5, 0.5, 1}) {
		t.Errorf("a covariance gave %+v, %v", s.Filter, err)
	}
}
