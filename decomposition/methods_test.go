package decomposition

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/estimators"
)

func TestASamplerIsRefusedWithoutItsOwnSettings(t *testing.T) {
	mean, _ := estimators.Named("mean")
	cells := Strata{Inputs: []int{0}, Counts: []int{4}}
	for _, c := range []struct {
		sampling string
		strata   Strata
		want     string
	}{
		{"qmc", Strata{Randomisations: 8}, "<nil>"},
		{"stratified", cells, "<nil>"},
		{"sobol", Strata{}, `run.sampling: there is no sampling "sobol"`},
		{"qmc", Strata{}, "run.randomisations: cannot be 0"},
		{"random", cells, "run.sampling: random points are not divided"},
		{"stratified", Strata{Randomisations: 8}, "run.sampling: stratified points have no randomisations"},
	} {
		p := Planner{
			Goals: []Goal{{Statistic: mean, Tolerance: 1}}, Levels: make([]Level, 3),
			Options: Options{Confidence: 0.95, Sampling: c.sampling, Strata: c.strata},
		}
		if got := fmt.Sprint(p.Validate()); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s with %+v: %s, want %s", c.sampling, c.strata, got, c.want)
		}
	}
}
