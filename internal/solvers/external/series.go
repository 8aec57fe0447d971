package external

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/solvers"
)

// MaxPoints is the longest time series that a solve may return.
const MaxPoints = 10_000_000

// ErrTooLong is a series beyond MaxPoints.
var ErrTooLong = fmt.Errorf("it has more than %d points; write fewer", MaxPoints)

// Record passes on an output that is the model's series of the given number. Nil
// times are evenly spaced.
func (a Attempt) Record(series int, output solvers.Output, times, values []float64) error {
	if a.Batch.Record == nil {
		return Fatal{Err: fmt.Errorf("the output %s is a series, but the batch has no Record to take it", output.Name)}
	}
	var err error
	if !a.Unused[output.Name] || !slices.ContainsFunc(values, NotFinite) {
		err = CheckSeries(output.Size, times, values)
	}
	if err == nil {
		err = a.Batch.Record(a.K, series, a.N, times, values)
	}
	if err != nil {
		return fmt.Errorf("the series %s: %w", output.Name, err)
	}
	return nil
}

// CheckSeries refuses a series that cannot be averaged, or that does not have size points; a size of 0 is any.
func CheckSeries(size int, times, values []float64) error {
	switch {
	case len(values) > MaxPoints:
		return ErrTooLong
	case len(values) == 0 || size > 0 && len(values) != size:
		return fmt.Errorf("it has %d points, but needs %d", len(values), max(1, size))
	case times != nil && len(times) != len(values):
		return fmt.Errorf("it has %d times for %d values", len(times), len(values))
	}
	if i := slices.IndexFunc(values, NotFinite); i >= 0 {
		return fmt.Errorf("point %d of %d is %v", i+1, len(values), values[i])
	}
	for i, time := range times {
		if NotFinite(time - times[0]) {
			return fmt.Errorf("point %d has the time %v", i+1, time)
		} else if i > 0 && time <= times[i-1] {
			return fmt.Errorf("point %d has the time %v after %v; give each time once, rising, with enough digits", i+1,
				time, times[i-1])
		}
	}
	return nil
}

// RecordAmong records the series among values that follow each other in the order of
// the outputs, output j having sizes[j] of them. It moves the others to the front and
// returns those.
func (a Attempt) RecordAmong(outputs []solvers.Output, sizes []int, values []float64) ([]float64, error) {
	others, series := values[:0], 0
	for j, output := range outputs {
		own := values[:sizes[j]]
		values = values[sizes[j]:]
		if !output.Series {
			others = append(others, own...)
			continue
		}
		if err := a.Record(series, output, nil, own); err != nil {
			return nil, err
		}
		series++
	}
	return others, nil
}
