package observation

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

func observationsIn(text string) (*dynamics.Observations, error) {
	columns, p := []column{{name: "time"}, {name: "a"}, {name: "b"}},
		&dynamics.Problem{Sensors: make([]dynamics.Sensor, 2)}
	return readObservations(keys.CSV{Written: "y.csv"}, strings.NewReader(text), columns, p)
}

func TestObservationsAreReadAsUsersSaveThem(t *testing.T) {
	for _, text := range []string{
		"time,a,b\n0,1.5,\n0.25,,-2\n2,,\n",
		"\ufeffGauges, week 3\r\n\r\nB;note;Time;A\r\nNA;ok;0;1,5\r\n-2;;0,25;#N/A\r\n;;2;\r\n",
		"# time a b\n0 1.5 nan\n0.25 nan -2\n2 nan nan",
	} {
		if o, err := observationsIn(text); err != nil ||
			fmt.Sprint(o.Times, o.Values) != "[0 0.25 2] [[1.5 NaN] [NaN -2] [NaN NaN]]" {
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
		if _, err := observationsIn("time,a,b\n1,1,1\n2,1,1\n" + last); err == nil ||
			!strings.HasPrefix(err.Error(), says) {
			t.Errorf("%q gave %v, want %q", last, err, says)
		}
	}
}

func FuzzObservations(f *testing.F) {
	f.Add("time,a,b\n0,1.5,\n0.25,,-2\n")
	f.Add("b;time;a\n1;-1;2,5\n")
	f.Fuzz(func(t *testing.T, text string) {
		o, err := observationsIn(text)
		if err == nil && (len(o.Times) == 0 || o.Times[0] < 0 || !slices.IsSorted(o.Times) ||
			slices.ContainsFunc(o.Times, math.IsNaN) || len(o.Values[0]) != 2) {
			t.Errorf("accepted %v", o)
		}
	})
}
