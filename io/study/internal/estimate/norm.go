package estimate

import (
	"slices"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

var norms = []string{"l2", "max"}

// selectVector makes a vector the entry's output, if it names one, and returns its size or 0.
func (e *entry) selectVector() (size int) {
	named := e.Get("output")
	if named == nil || named.Kind != document.String {
		return 0
	}
	for i, output := range slices.Backward(e.Outputs) {
		name, _, isElement := strings.Cut(output, "[")
		if isElement && strings.EqualFold(name, strings.TrimSpace(named.Text)) {
			e.output, size = i, size+1
		}
	}
	return size
}

// refuseFields fails an entry whose statistic reads the column of a field, which is only its root mean square.
func (e *entry) refuseFields(statistic estimators.Statistic) {
	for _, output := range estimators.Reads(statistic, e.output, len(e.Outputs)) {
		if slices.Contains(e.Fields, output) {
			e.In("outputs").Failf("%s is a field, which has no %s; return its value at a point as an output",
				e.Outputs[output], statistic.Describe())
		}
	}
}

// inNorm takes a statistic to every point of a field or of a vector of some size, or gives a curve one tolerance.
func (e *entry) inNorm(statistic estimators.Statistic, size int) estimators.Statistic {
	isField := slices.Contains(e.Fields, e.output) && statistic.Describe().Outputs == nil
	if !isField && size == 0 {
		e.refuseFields(statistic)
	}
	if !isField && !e.Has("norm") {
		return statistic
	}
	if e.Scalars != "" && (isField || size > 0) {
		e.Near("norm").Failf("%s has no statistics in a norm; ask for them in a study for mlmc run", e.Scalars)
	}
	norm := norms[e.Choice("norm", "norm", norms)]
	if !isField && size == 0 {
		curve, err := estimators.InNorm(statistic, norm)
		if err != nil {
			e.In("norm").Failf("%w; remove this key", err)
		}
		return curve
	}
	field, err := estimators.OfField(statistic, size, norm)
	switch {
	case err != nil && isField:
		e.In("statistic").Failf("%s is a field, and %w", e.Outputs[e.output], err)
	case err != nil:
		e.In("statistic").Failf("in a norm, %w; or remove norm, to get an estimate for each element", err)
	}
	return field
}
