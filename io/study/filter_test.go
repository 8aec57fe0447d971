package study

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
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
	const worker = "model = {name = 'worker', command = ['w'], outputs = ['a', {name = 'p', size = 3}]}\nobservation = [{output = 'p', noise = 2}, {output = 'a', noise = 1, column = 2}]\n"
	for _, c := range []struct {
		text    string
		keys    []string
		sensors int
	}{
		{filterStudy, []string{"twin={times=4, interval=0.1, seed=7}", "filter={start=-1, budget_per_time=1e6, pilot_times=2, keep_states=false}"}, 1},
		{filterStudy, []string{"filter={file='y.csv', time=1, delimiter=';', decimal=',', skip_lines=2, ensembles=3}", givenSizes}, 1},
		{worker, []string{fromFile, "run.samples=[20]"}, 4},
	} {
		first, err := parseFilter(c.text, c.keys...)
		if err != nil {
			t.Fatal(err)
		}
		again, err := parseFilter(first.Resolved)
		if err != nil || again.Resolved != first.Resolved || !slices.Equal(again.Filter.Sensors, first.Filter.Sensors) || len(first.Filter.Sensors) != c.sensors {
			t.Errorf("%v from\n%s", err, first.Resolved)
		}
	}
}

func TestMistakesInAFilterAreExplained(t *testing.T) {
	for says, keys := range map[string][]string{
		"there are no observations":             {givenSizes},
		"nothing says how many particles":       {fromFile},
		`did you mean "ensembles"`:              {fromFile, givenSizes, "filter.ensemble=2"},
		"must be above 0":                       {fromFile, givenSizes, "observation.noise=0"},
		"unknown output":                        {fromFile, givenSizes, "observation.output=midle"},
		"is already observed":                   {fromFile, givenSizes, "observation=[{output='sum', noise=1}, {output='sum', noise=2}]"},
		"which draws the observations":          {fromFile, givenSizes, "twin={times=2, interval=1}"},
		"interval is missing":                   {givenSizes, "twin.times=2"},
		"set budget_per_time under [filter]":    {fromFile, "run.budget=1e6"},
		"has no meaning with the fixed samples": {fromFile, givenSizes, "filter.budget_per_time=1e6"},
		`the "mean" and the "variance"`:         {fromFile, givenSizes, "estimate=[{statistic='std', output='sum'}]"},
		"one level shows no bias":               {fromFile, "run.max_level=0", "estimate[0].tolerance=0.1"},
		"has no state":                          {fromFile, givenSizes, "model.name=gbm"},
		"cannot do without a particle":          {fromFile, givenSizes, "model.on_failure=skip"},
		`can only be "normal"`:                  {fromFile, givenSizes, "run.interval=chebyshev"},
		"nothing is observed":                   {fromFile, givenSizes, "observation=[]"},
	} {
		if _, err := parseFilter(filterStudy, keys...); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%v: got %v, want %q", keys, err, says)
		}
	}
}

func observationsIn(text string) (*dynamics.Observations, error) {
	columns, p := []observedColumn{{name: "time"}, {name: "a"}, {name: "b"}}, &dynamics.Problem{Sensors: make([]dynamics.Sensor, 2)}
	return readObservations("y.csv", strings.NewReader(text), table.Options{}, columns, p)
}

func TestObservationsAreReadAsUsersSaveThem(t *testing.T) {
	for _, text := range []string{
		"time,a,b\n0,1.5,\n0.25,,-2\n2,,\n",
		"\ufeffGauges, week 3\r\n\r\nB;note;Time;A\r\nNA;ok;0;1,5\r\n-2;;0,25;#N/A\r\n;;2;\r\n",
		"# time a b\n0 1.5 nan\n0.25 nan -2\n2 nan nan",
	} {
		if o, err := observationsIn(text); err != nil || fmt.Sprint(o.Times, o.Values) != "[0 0.25 2] [[1.5 NaN] [NaN -2] [NaN NaN]]" {
			t.Errorf("%q gave %v, %v", text, o, err)
		}
	}
	for last, says := range map[string]string{
		"1.5,1,1":    "y.csv:4: the time 1.5 is before the 2 of line 3",
		"2,1,1":      "y.csv:4: the time 2 is also that of line 3",
		",1,1":       "y.csv:4: the time is missing",
		"3,1":        "y.csv:4: this row has 2 of the table's 3 columns",
		"3,1,1,1":    "y.csv:4: this row has a width of 4",
		"3,1 m,1":    "y.csv:4: column 2",
		"3,1,9.9e99": "y.csv:4: column 3",
	} {
		if _, err := observationsIn("time,a,b\n1,1,1\n2,1,1\n" + last); err == nil || !strings.HasPrefix(err.Error(), says) {
			t.Errorf("%q gave %v, want %q", last, err, says)
		}
	}
}

func FuzzObservations(f *testing.F) {
	f.Add("time,a,b\n0,1.5,\n0.25,,-2\n")
	f.Add("b;time;a\n1;-1;2,5\n")
	f.Fuzz(func(t *testing.T, text string) {
		o, err := observationsIn(text)
		if err == nil && (len(o.Times) == 0 || o.Times[0] < 0 || !slices.IsSorted(o.Times) || slices.ContainsFunc(o.Times, math.IsNaN) || len(o.Values[0]) != 2) {
			t.Errorf("accepted %v", o)
		}
	})
}
