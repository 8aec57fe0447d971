package chart

import (
	"bytes"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/mlmc/mlmc/internal/test/sweep"
)

func TestAxesHaveDistinctTicksForAnyValues(t *testing.T) {
	for _, values := range [][]float64{
		{0}, {7}, {-3, -3}, {0, 1e-320}, {1e-200, 3e-200}, {-1e299, 1e299}, {1e-290, 1e290}, {0.3, 0.9}, {99, 101},
		{1e9, 1e9 + 0.01}, {1, 1 + 1e-12}, {1, math.Nextafter(1, 2)}, {2, math.NaN(), math.Inf(1)},
	} {
		for _, log := range []bool{false, true} {
			c := Chart{X: Axis{Log: log && values[0] > 0}, Y: Axis{Log: log}, Series: []Series{{Style: Joined}}}
			for _, value := range values {
				c.Series[0].Points = append(c.Series[0].Points, At(value, value))
			}
			if file, err := c.Render("svg"); err != nil || bytes.Contains(file, []byte("NaN")) ||
				bytes.Contains(file, []byte("Inf")) {
				t.Errorf("%v, log %t: a coordinate is not finite, or %v", values, log, err)
			}
			var axis plot.Axis
			c.X.apply(&axis, values, width-80)
			ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
			if len(ticks) < 2 || ticks[0].Label == ticks[1].Label {
				t.Errorf("%v, log %t: the ticks are %v", values, log, ticks)
			}
		}
	}
}

func TestLabelsReadAsTheirValuesInAnyUnitAndOnAnyOffset(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range sweep.Choose(400, 2000) {
		unit := math.Pow(10, 200*random.Float64()-100)
		low := unit * random.NormFloat64() * math.Pow(10, 12*random.Float64())
		var axis plot.Axis
		heading := Axis{Label: strings.Repeat("q", 99)}.apply(&axis, []float64{low, low + unit}, width-80).fitted(200)
		var origin float64
		if _, rest, found := strings.Cut(heading, " "); found {
			origin, _ = strconv.ParseFloat(strings.ReplaceAll(rest, " ", ""), 64)
		}
		ticks := axis.Tick.Marker.Ticks(axis.Min, axis.Max)
		for i, tick := range ticks {
			shown, err := strconv.ParseFloat(tick.Label, 64)
			if err != nil || !(math.Abs(shown-origin-tick.Value) < unit/100) {
				t.Fatalf("%v is labelled %s on the axis %q", tick.Value, tick.Label, heading)
			}
			if i > 0 && widthOf(tick.Label) > (width-80)*vg.Length((tick.Value-ticks[i-1].Value)/(axis.Max-axis.Min)) {
				t.Fatalf("the labels %v overlap", ticks)
			}
		}
		if len(ticks) < 2 {
			t.Fatalf("%v to %v has the labels %v", axis.Min, axis.Max, ticks)
		}
	}
}

func TestChartWithoutNumbersIsEmpty(t *testing.T) {
	if c := (Chart{Series: []Series{{}, {Points: []Point{At(1, math.NaN())}}}}); !c.Empty() {
		t.Error("it would be drawn")
	}
}
