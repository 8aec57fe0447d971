package record

import (
	"fmt"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// A term describes up to maxFailures of its failures, in up to maxFailureValues
	// input values and maxReason bytes each.
	maxFailures      = 10_000
	maxFailureValues = 1 << 20
	maxReason        = 400
	// chance is how unlikely a number of failures must be, at the allowed rate, to
	// stop a run. A few in a small pilot may be bad luck.
	chance = 1e-3
)

// Failure is a sample that failed and was skipped.
type Failure struct {
	Index  int64
	Inputs []float64
	Reason string
}

// NewFailure keeps the start of a cause, as text that any file can hold.
func NewFailure(index int64, inputs []float64, cause error) Failure {
	reason := cause.Error()
	reason = strings.ToValidUTF8(strings.ReplaceAll(reason[:min(len(reason), maxReason)], "\x00", " "), "?")
	return Failure{index, inputs, reason}
}

func (t *Term) countFailures(failures []Failure) {
	for _, f := range failures {
		t.Failed++
		if len(t.Failures) < min(maxFailures, 1+maxFailureValues/(1+len(f.Inputs))) {
			t.Failures = append(t.Failures, f)
		}
	}
}

// Excuse starts the failure rate afresh, past all the samples solved so far.
func (t *Term) Excuse() {
	t.ExcusedSamples, t.ExcusedFailures = t.Done, t.Failed
	for _, c := range t.Ahead {
		t.ExcusedSamples += c.To - c.From
		t.ExcusedFailures += int64(len(c.Failures))
	}
}

// CheckFailureRate refuses a term whose samples clearly fail more often than a rate.
func (t *Term) CheckFailureRate(rate float64) error {
	failed := float64(t.Failed - t.ExcusedFailures)
	samples := max(failed, float64(t.Done-t.ExcusedSamples))
	allowed := distuv.Binomial{N: samples, P: rate}
	if failed <= rate*samples || failed <= 0 || rate > 0 && allowed.Survival(failed-1) > chance {
		return nil
	}
	last := t.Failures[len(t.Failures)-1]
	return fmt.Errorf("%s: %.0f of %.0f samples failed, which is above max_failure_rate = %g; mend the solver or "+
		"raise the rate, and run again to go on. Sample %d failed: %s",
		t.Term, failed, samples, rate, last.Index, last.Reason)
}
