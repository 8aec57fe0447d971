package estimators

import "testing"

func TestALabelGivesTheArgumentItsOwnMeaning(t *testing.T) {
	for want, d := range map[string]Description{
		"mean - 2 std":                  MeanStd(-2).Describe(),
		"failure_probability above 1.5": FailureProbability(1.5, MethodSpline).Describe(),
		"entropic_risk with k = 2":      {Name: "entropic_risk", K: new(2.0)},
		"shortfall with threshold 1.5":  {Name: "shortfall", Threshold: new(1.5)},
	} {
		if got := d.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
