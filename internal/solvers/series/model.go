package series

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// A series takes up to 80 columns, so both their number and a call's samples are bounded.
const maxSeries, mostValuesOfCall = 100, 1 << 17

// Options say how a series is averaged.
type Options struct {
	// Duration is the time that evenly spaced values cover. The default is 1.
	Duration float64
	// BurnIn is the time before which a series is left out.
	BurnIn float64
	// Automatic keeps the averages after several burn-ins, for a statistic to choose from.
	Automatic bool
	// Unused holds the series that no estimate uses, which need not be finite.
	Unused map[string]bool
}

// Wrap returns the model with its series as further outputs, which Find locates.
func Wrap(model solvers.Model, o Options) (solvers.Model, error) {
	if len(model.Series) > maxSeries {
		return model, fmt.Errorf("a model has at most %d series, not %d; return fewer", maxSeries, len(model.Series))
	}
	windows, burnIn := fixedWindows, strconv.FormatFloat(o.BurnIn, 'g', -1, 64)
	if o.Automatic {
		windows, burnIn = automaticWindows, "auto"
	}
	outputs, columns, err := appendColumns(model.Outputs, model.Series, windows)
	m := model
	m.Outputs, m.Series = outputs, nil
	m.Levels = slices.Clone(m.Levels)
	for l := range m.Levels {
		m.Levels[l].MaxCall = min(m.Levels[l].MaxCall, mostValuesOfCall/len(outputs))
	}
	m.Parameters = append(slices.Clip(m.Parameters), solvers.Setting{Name: "series.burn_in", Value: burnIn})
	if model.Duration == 0 {
		m.Parameters = append(m.Parameters,
			solvers.Setting{Name: "series.duration", Value: strconv.FormatFloat(o.Duration, 'g', -1, 64)})
	}
	m.NewSolver = func() (solvers.Solver, error) {
		inner, err := model.NewSolver()
		if err != nil {
			return nil, err
		}
		s := &solver{Options: o, inner: inner, names: model.Series, own: len(model.Outputs), columns: columns}
		s.part.Record, s.part.RecordSpans = s.record, s.recordSpans
		return s, nil
	}
	return m, err
}

type solver struct {
	Options
	inner   solvers.Solver
	names   []string
	own     int
	columns []Columns

	batch *solvers.Batch
	// part is the batch as the inner solver sees it.
	part    solvers.Batch
	reducer reducer
	// misuse is a fault of the study, which no other sample would be spared.
	misuse error
}

func (s *solver) Close() error {
	if closer, ok := s.inner.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	part := *batch
	part.Outputs, part.Record, part.RecordSpans = s.part.Outputs[:0], s.part.Record, s.part.RecordSpans
	for _, outputs := range batch.Outputs {
		part.Outputs = append(part.Outputs, outputs[:s.own])
		for _, c := range s.columns {
			for n := range batch.Size {
				outputs[c.End][n] = math.NaN() // until it is recorded
			}
		}
	}
	s.batch, s.part = batch, part
	err := s.inner.Solve(ctx, &s.part)
	batch.Failures = s.part.Failures
	if err = cmp.Or(s.misuse, err); err != nil {
		return err
	}
	for k, outputs := range batch.Outputs {
		for i, c := range s.columns {
			for n, end := range outputs[c.End][:batch.Size] {
				if math.IsNaN(end) && !batch.Failed(n) {
					batch.Fail(n, fmt.Errorf("it gave no series %s on level %d", s.names[i], batch.Levels[k]))
				}
			}
		}
	}
	return nil
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// record lets an evenly spaced value stand for the step that it ends (Ayoul-Guilmard
// et al. 2020, eq. 27), and a value with a time for all that is nearest to it, which
// is the trapezoidal rule.
func (s *solver) record(k, series, n int, times, values []float64) error {
	if s.Unused[s.names[series]] && slices.ContainsFunc(values, external.NotFinite) {
		s.columns[series].void(s.batch.Outputs[k], n)
		return nil
	}
	if err := external.CheckSeries(0, times, values); err != nil {
		return fmt.Errorf("the series %s: %w", s.names[series], err)
	}
	if len(times) == 1 {
		return fmt.Errorf("the series %s has a single time, so it covers none; return at least two", s.names[series])
	}
	last := len(values) - 1
	start, end := 0.0, cmp.Or(s.Duration, 1)
	if times != nil {
		start, end = times[0], times[last]
	} else if s.Duration == 0 && s.BurnIn > 0 {
		s.misuse = fmt.Errorf("the series %s comes without times, so nothing says where its burn-in ends; "+
			"set duration under [series]", s.names[series])
		return s.misuse
	}
	if err := s.open(series, start, end, values[last], len(values)); err != nil {
		return err
	}
	for i, value := range values {
		until := end
		if i < last && times != nil {
			until = times[i] + (times[i+1]-times[i])/2
		} else if i < last {
			until = end * (float64(i+1) / float64(len(values)))
		}
		s.reducer.add(solvers.Span{End: until, Centre: value})
	}
	return s.close(k, series, n)
}

func (s *solver) recordSpans(k, series, n int, spans []solvers.Span) error {
	if len(spans) == 0 {
		return fmt.Errorf("the series %s has no values", s.names[series])
	}
	last := spans[len(spans)-1]
	if err := s.open(series, 0, last.End, last.Centre, len(spans)); err != nil {
		return err
	}
	for _, span := range spans {
		if !(span.End > s.reducer.time && span.End <= last.End) {
			return fmt.Errorf("the series %s has the time %v after %v; times must rise", s.names[series], span.End,
				s.reducer.time)
		}
		s.reducer.add(span)
	}
	return s.close(k, series, n)
}

func (s *solver) open(series int, start, end, reference float64, values int) error {
	opening := start
	if s.BurnIn > 0 {
		opening = max(start, s.BurnIn)
	}
	if !(opening < end) {
		return fmt.Errorf("the series %s ends at time %v, within its burn-in of %v; "+
			"simulate for longer, or lower burn_in under [series]", s.names[series], end, s.BurnIn)
	}
	s.reducer.reset(start, opening, end, reference, values)
	return nil
}

func (s *solver) close(k, series, n int) error {
	if outputs := s.batch.Outputs[k]; !s.reducer.write(s.columns[series], outputs, n) {
		outputs[s.columns[series].End][n] = math.NaN()
		return fmt.Errorf("the series %s is not finite on level %d, or too large for its square", s.names[series],
			s.batch.Levels[k])
	}
	return nil
}
