package study

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers/builtin"
)

func parseSeries(keys ...string) (*Study, error) {
	return Parse("s.toml", []byte("model.name = 'lorenz'\nrun.budget = 1e9\n"), keys, builtin.Models())
}

const ownSeries = "model={name='worker', command=['solve'], outputs=['mass', {name='drag', series=true}]}"

func TestAStudyOfSeriesResolvesToItself(t *testing.T) {
	for _, keys := range [][]string{
		{"series.burn_in=' Auto'",
			"estimate=[{statistic='kurtosis', combined=true}, {statistic='quantile', probability=0.9}]"},
		{"series.burn_in=20", "model.parameters={burn_in_coarsening=2, spin_up=5}"},
		{ownSeries, "series={duration=3, burn_in=1}"},
	} {
		first, err := parseSeries(keys...)
		if err != nil {
			t.Fatal(err)
		}
		again, err := Parse("s.toml", []byte(first.Resolved), nil, builtin.Models())
		if err != nil || again.Resolved != first.Resolved ||
			!slices.Equal(again.Model.Parameters, first.Model.Parameters) {
			t.Fatalf("%v in\n%s", err, first.Resolved)
		}
		if keys[0] == ownSeries && len(first.Goals) != 2 {
			t.Errorf("the default estimates are %v", first.Goals)
		}
	}
}

func TestMistakesAboutSeriesNameTheirMend(t *testing.T) {
	for want, keys := range map[string][]string{
		`did you mean "burn_in"`:        {"series.burnin=1"},
		"under [series]?":               {"run.burn_in=1"},
		`give "auto", or a time`:        {"series.burn_in=-1"},
		"a point for decimals":          {"series.burn_in='1,5'"},
		"a series that lasts 400":       {"series.burn_in=400"},
		"under [model.parameters]?":     {"series.duration=1"},
		"returns no time series":        {"model.name=gbm", "series.burn_in=1"},
		"mass is not a time series":     {ownSeries, "estimate=[{statistic='std', output='mass', combined=true}]"},
		"up to order 4":                 {"estimate=[{statistic='moment', order=5, combined=true}]"},
		"has no meaning for cdf":        {"estimate=[{statistic='cdf', combined=true}]"},
		"unknown output":                {"estimate=[{statistic='mean', output='x: bin 3'}]"},
		"when the burn-in ends":         {"model.parameters.burn_in_coarsening=2", "series.burn_in=auto"},
		"duration cannot be uncertain":  {"input=[{name='duration', distribution='uniform', min=1, max=2}]"},
		"must be a time above 0":        {"model.parameters.duration=0"},
		"shorten duration or spin_up":   {"model.parameters.duration=1e300"},
		"which allows a refinement of ": {"model.parameters.duration=1e6"},
		"a larger multiple of 2":        {"level=[{refinement=2}, {refinement=3}]"},
		"1 is too few": {
			"run={samples=[1]}", "input=[{name='rho', distribution='uniform', min=20, max=30}]",
		},
	} {
		if _, err := parseSeries(keys...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", keys, err, want)
		}
	}
}
