package worker

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// reply reads the lines that a worker writes.
type reply struct {
	outputs []solvers.Output
	places  map[string]int
	id      int64
	size    int
	// columns[j] holds the values of output j, one sample after another.
	columns [][]float64
	// series[j] takes the place of columns[j] for a series.
	series [][]points
	// entries[j] does so for one of the fields.
	entries [][]fieldEntry
	fields  []fieldOutput
	// messages are the worker's own errors, by sample.
	messages []string
	row      []float64
	// stray is the last line since the request that was not a reply.
	stray string
	// task, if set, takes the states that are the reply's one output.
	task *task
}

func newReply(setup *solvers.Setup, fields ...fieldOutput) *reply {
	r := &reply{outputs: setup.Outputs, places: map[string]int{}, columns: make([][]float64, len(setup.Outputs))}
	r.series = make([][]points, len(setup.Outputs))
	r.entries, r.fields = make([][]fieldEntry, len(setup.Outputs)), fields
	for j, output := range setup.Outputs {
		r.places[strings.ToLower(output.Name)] = j
	}
	return r
}

func (r *reply) expect(id int64, size int) { r.id, r.size, r.stray = id, size, "" }

var (
	// replyStart finds a reply even behind a print that lacked its newline. Python's
	// str(dict) is taken in too, so that it is refused and not waited out.
	replyStart = regexp.MustCompile(`\{\s*["'](?:id|outputs|errors)["']\s*:`)
	warnOnce   sync.Once
)

// accept reports whether a line is the reply. A stray print is not, and is no error.
func (r *reply) accept(line []byte) (bool, error) {
	at := replyStart.FindIndex(line)
	if at == nil || !bytes.Contains(line, []byte("outputs")) && !bytes.Contains(line, []byte("errors")) {
		r.ignore(line)
		return false, nil
	}
	r.ignore(line[:at[0]])
	if err := r.parse(line[at[0]:]); err != nil {
		return false, fmt.Errorf("its reply is malformed: %w", err)
	}
	return true, nil
}

func (r *reply) ignore(line []byte) {
	const longest = 200
	if line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))); len(line) == 0 {
		return
	}
	r.stray = string(line[:min(len(line), longest)])
	warnOnce.Do(func() {
		process.Announce("warning: ignoring a worker's stdout that is not a reply, such as %q; print to stderr",
			r.stray)
	})
}

func (r *reply) parse(line []byte) error {
	for j := range r.columns {
		r.columns[j], r.series[j], r.entries[j] = r.columns[j][:0], r.series[j][:0], nil
	}
	r.messages = r.messages[:0]
	id, s := math.NaN(), numjson.New(line)
	var shape error
	s.Object(func(key string) {
		switch {
		case key == "id":
			id = s.Number()
		case key == "outputs":
			s.Object(func(name string) {
				shape = cmp.Or(shape, r.parseOutput(s, name))
			})
		case key == "errors" && s.Peek() != 'n':
			s.List(func() { r.parseMessage(s) })
		default:
			s.Skip()
		}
	})
	switch {
	case s.Err() != nil:
		return s.Err()
	case id != float64(r.id):
		return errors.New("it lacks the id of the request; send each request one reply, with its id")
	case shape != nil:
		return shape
	case len(r.messages) != 0 && len(r.messages) != r.size:
		return fmt.Errorf("it has %d errors for %d samples; give null for each good one", len(r.messages), r.size)
	case len(r.messages) > 0 && !slices.Contains(r.messages, ""):
		return nil
	}
	for j, output := range r.outputs {
		got := len(r.series[j]) + len(r.entries[j])
		if !output.Series && !output.Field {
			got = len(r.columns[j]) / output.Size
		}
		if got != r.size {
			return fmt.Errorf("outputs.%s has %d entries for %d samples", output.Name, got, r.size)
		}
	}
	return nil
}

func (r *reply) parseOutput(s *numjson.Scanner, name string) (err error) {
	j, wanted := r.places[strings.ToLower(name)]
	if !wanted {
		s.Skip()
		return nil
	}
	if r.outputs[j].Series {
		return r.parseSeries(s, j)
	} else if r.outputs[j].Field {
		return r.parseFields(s, j)
	}
	column, size := r.columns[j][:0], r.outputs[j].Size
	s.List(func() {
		start := len(column)
		column = s.Numbers(column)
		// One null stands for a whole vector.
		if len(column) == start+1 && math.IsNaN(column[start]) && start < r.size*size {
			column = append(column, slices.Repeat(column[start:], size-1)...)
		}
		if got := len(column) - start; got != size && err == nil {
			err = fmt.Errorf("an entry of outputs.%s has %d numbers, not %d", name, got, size)
		}
	})
	r.columns[j] = column
	return err
}

func (r *reply) parseMessage(s *numjson.Scanner) {
	message := ""
	switch s.Peek() {
	case '"':
		message = s.Text()
	case 'n':
		s.Skip()
	default:
		message = "an error"
		s.Skip()
	}
	r.messages = append(r.messages, message)
}

// store makes the reply's sample i the result of an attempt.
func (r *reply) store(a external.Attempt, i int, names []string, folder string) error {
	if len(r.messages) > 0 && r.messages[i] != "" {
		return fmt.Errorf("the worker reported %.2000q", r.messages[i])
	}
	if r.task != nil {
		return r.storeState(a, i)
	}
	r.row = r.row[:0]
	series := 0
	for j, output := range r.outputs {
		if !output.Series {
			r.row = append(r.row, r.columns[j][i*output.Size:][:output.Size]...)
			continue
		}
		if err := a.Record(series, output, r.series[j][i].times, r.series[j][i].values); err != nil {
			return err
		}
		series++
	}
	if err := a.Store(r.row, names); err != nil {
		return err
	}
	return r.storeFields(a, i, folder)
}

// points are one sample's series. Without times, they are evenly spaced.
type points struct {
	times, values []float64
}

// parseSeries reads the entries of output j. What is wrong with the numbers of one
// is left to fail that sample alone.
func (r *reply) parseSeries(s *numjson.Scanner, j int) (err error) {
	r.series[j] = r.series[j][:0]
	flat := func() (values []float64) {
		values = []float64{}
		s.List(func() { values = append(values, s.Number()) })
		return values
	}
	s.List(func() {
		var p points
		switch s.Peek() {
		case '[':
			p.values = flat()
		case '{':
			s.Object(func(key string) {
				switch key {
				case "time":
					p.times = flat()
				case "value":
					p.values = flat()
				default:
					err = fmt.Errorf(`an entry of outputs.%s has the key %.40q; write {"time": [...], "value": [...]}`,
						r.outputs[j].Name, key)
					s.Skip()
				}
			})
		default:
			if p.values = []float64{s.Number()}; !math.IsNaN(p.values[0]) {
				err = fmt.Errorf("an entry of outputs.%s is one number; give each sample a list", r.outputs[j].Name)
			}
		}
		r.series[j] = append(r.series[j], p)
	})
	return err
}
