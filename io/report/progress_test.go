package report

import (
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
)

func TestAnETAIsShownOnceItMeansSomething(t *testing.T) {
	for _, c := range []struct {
		fraction           record.Number
		elapsed, remaining float64
		want               string
	}{
		{record.Unknown(), 600, 50, ""},
		{0.01, 0.03, 0.0085, ""},
		{0.01, 0.03, 9000, ""},
		{0.2, 600, 0, ""},
		{0.9, 2, 0.0085, "1s"},
		{0.2, 600, 2400, "40m0s"},
	} {
		result := record.Blank()
		result.Timing.TotalWallSeconds, result.Timing.RemainingSeconds = c.elapsed, c.remaining
		line := ProgressLine(&result, record.Progress{Fraction: c.fraction})
		if _, eta, _ := strings.Cut(line, "ETA "); eta != c.want {
			t.Errorf("%+v gave %q", c, line)
		}
	}
}
