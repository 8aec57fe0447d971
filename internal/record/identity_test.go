package record

import (
	"testing"

	"github.com/mlmc/mlmc/estimators"
)

// described is a statistic from another package.
type described struct {
	estimators.Statistic
	description estimators.Description
}

func (s described) Describe() estimators.Description { return s.description }

func TestStoredNamesAreThoseOfTheFirstRelease(t *testing.T) {
	for want, d := range map[string]estimators.Description{
		"mean + 2 std of u":        {Name: "entropic_risk", K: new(2.0)},
		"shortfall above 1.5 of u": {Name: "shortfall", Threshold: new(1.5)},
		"quantile 0.9 of u":        {Name: "quantile", Probability: 0.9},
	} {
		if got := StoredName(described{description: d}, "u"); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
