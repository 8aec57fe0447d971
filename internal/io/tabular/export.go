package tabular

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// Tables names what Export writes.
var Tables = []string{
	"samples", "levels", "history", "estimates", "failures", "designs", "trials", "filtered", "states", "observations",
}

// Export writes one of a run's Tables, and returns the number of rows below the header.
func Export(to io.Writer, run *archive.Run, table string) (rows int64, err error) {
	w := &writer{out: bufio.NewWriterSize(to, 1<<16)}
	switch table {
	case "samples":
		err = w.samples(run)
	case "levels":
		w.levels(&run.State.Result)
	case "history":
		w.history(run.State)
	case "estimates":
		w.estimates(run.State.Result.Estimates)
	case "failures":
		w.failures(run.State)
	case "designs":
		err = w.designs(run.State.Result.Optimization)
	case "trials":
		err = w.trials(run.State.Search)
	case "filtered":
		err = w.filtered(run.State.Result.Filtering)
	case "states":
		err = w.states(run.State.Assimilation)
	case "observations":
		err = w.observations(run.State.Result.Filtering)
	default:
		err = fmt.Errorf("there is no table %q; choose from %s", table, strings.Join(Tables, ", "))
	}
	if err != nil {
		return 0, err
	}
	return w.rows - 1, w.out.Flush()
}

// termColumns tell terms apart, with no column that would be the same for all.
type termColumns struct{ name, role, stratum bool }

// manySolves reports whether a term is an index or a group, and so no pair of levels.
func manySolves(t *record.Term) bool {
	return t.Role == decomposition.Mixed || t.Role == decomposition.Grouped
}

func (w *writer) termHeader(state *record.State) (c termColumns) {
	stratum := "stratum"
	for _, t := range state.Terms {
		c.name, c.stratum = manySolves(t), t.Stratum > 0
		c.role = c.role || t.Role != decomposition.Difference && !c.name
		if t.Quasi {
			stratum = "randomisation"
		}
	}
	if c.name {
		w.text("term")
	} else {
		w.text("level")
	}
	if c.role {
		w.text("role")
	}
	if c.stratum {
		w.text(stratum)
	}
	return c
}

func (w *writer) term(c termColumns, t decomposition.Term) {
	if c.name {
		w.text(t.Whole().String())
	} else {
		w.integers(int64(t.Level))
	}
	if c.role {
		w.line = append(append(w.line, roleNames[t.Role]...), ',')
	}
	if c.stratum {
		w.integers(int64(t.Stratum - 1))
	}
}

// solves writes a row for each solve of a sample.
func (w *writer) solves(run *archive.Run) error {
	state := run.State
	c := w.termHeader(state)
	w.text("index", "solve")
	w.prefixed("input_", state.Inputs)
	w.prefixed("output_", state.Outputs)
	err := w.endRow()
	inputs, outputs := len(state.Inputs), len(state.Outputs)
	for _, t := range state.Terms {
		if err != nil {
			break
		}
		levels := state.Grid.Levels(t.Term)
		err = run.Replay(t.Term, func(s record.Samples) (err error) {
			for n := 0; n < len(s.Index) && err == nil; n++ {
				for k, level := range levels {
					w.term(c, t.Term)
					w.integers(s.Index[n])
					w.text(state.Grid.Name(level))
					w.floats(s.Inputs[n*inputs:][:inputs]...)
					if k == 0 {
						w.floats(s.Fine[n*outputs:][:outputs]...)
					} else {
						w.floats(s.Coarse[(n*(len(levels)-1)+k-1)*outputs:][:outputs]...)
					}
					err = w.endRow()
				}
			}
			return err
		})
	}
	return err
}

func (w *writer) samples(run *archive.Run) error {
	state := run.State
	if state.Search != nil {
		return errors.New("an optimisation keeps no samples; export its designs or its trials with --table")
	}
	if state.Assimilation != nil {
		return errors.New("a filter keeps no samples; export filtered, states or observations with --table")
	}
	if slices.ContainsFunc(state.Terms, manySolves) {
		return w.solves(run)
	}
	c := w.termHeader(state)
	w.text("index", "cost")
	w.prefixed("input_", state.Inputs)
	w.prefixed("fine_", state.Outputs)
	w.prefixed("coarse_", state.Outputs)
	err := w.endRow()
	inputs, outputs := len(state.Inputs), len(state.Outputs)
	noCoarse := slices.Repeat([]float64{math.NaN()}, outputs)
	for _, t := range state.Terms {
		if err != nil {
			break
		}
		cost := sampleCost(state, t)
		err = run.Replay(t.Term, func(s record.Samples) error {
			for n, index := range s.Index {
				w.term(c, t.Term)
				w.integers(index)
				w.floats(cost)
				w.floats(s.Inputs[n*inputs:][:inputs]...)
				w.floats(s.Fine[n*outputs:][:outputs]...)
				if t.Paired() {
					w.floats(s.Coarse[n*outputs:][:outputs]...)
				} else {
					w.floats(noCoarse...)
				}
				if err := w.endRow(); err != nil {
					return err
				}
			}
			return nil
		})
	}
	return err
}

// sampleCost is as declared, or else in core seconds, or else NaN.
func sampleCost(state *record.State, t *record.Term) float64 {
	switch {
	case t.Level >= len(state.Levels) || state.Levels[t.Level].Cost == 0:
		return t.Seconds / float64(t.Timed)
	case t.Paired():
		return state.Levels[t.Level].PairCost
	}
	return state.Levels[t.Level].Cost
}

func (w *writer) failures(state *record.State) {
	c := w.termHeader(state)
	w.text("index")
	w.prefixed("input_", state.Inputs)
	w.text("reason")
	_ = w.endRow()
	for _, t := range state.Terms {
		for _, f := range t.Failures {
			w.term(c, t.Term)
			w.integers(f.Index)
			w.floats(f.Inputs...)
			w.text(f.Reason)
			_ = w.endRow()
		}
	}
}
