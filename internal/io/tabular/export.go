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
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// Tables names what Export writes.
var Tables = []string{
	"samples", "levels", "history", "estimates", "fields", "failures", "designs", "trials", "filtered", "states",
	"observations",
}

// Export writes one of a run's Tables, and returns the number of rows below the header.
func Export(to io.Writer, run *archive.Run, table string) (rows int64, err error) {
	w, state := &writer{out: bufio.NewWriterSize(to, 1<<16)}, run.State
	write, known := map[string]func(){
		"samples":      func() { w.samples(run) },
		"levels":       func() { w.levels(&state.Result) },
		"history":      func() { w.history(state) },
		"estimates":    func() { w.estimates(state.Result.Estimates) },
		"fields":       func() { w.fields(state.Result.Estimates) },
		"failures":     func() { w.failures(state) },
		"designs":      func() { w.designs(state.Result.Optimization) },
		"trials":       func() { w.trials(state.Search) },
		"filtered":     func() { w.filtered(state.Result.Filtering) },
		"states":       func() { w.states(state.Assimilation) },
		"observations": func() { w.observations(state.Result.Filtering) },
	}[table]
	if !known {
		return 0, fmt.Errorf("there is no table %q; choose from %s", table, strings.Join(Tables, ", "))
	}
	if err := checkKept(state, table); err != nil {
		return 0, err
	}
	write()
	if w.err != nil {
		return 0, w.err
	}
	return w.rows - 1, w.out.Flush()
}

// checkKept refuses a table that the run's command does not keep.
func checkKept(state *record.State, table string) error {
	switch {
	case table == "samples" && state.Search != nil:
		return errors.New("an optimisation keeps no samples; export its designs or its trials with --table")
	case table == "samples" && state.Assimilation != nil:
		return errors.New("a filter keeps no samples; export filtered, states or observations with --table")
	case table == "fields":
		return record.WhyNoField(state.Result.Estimates)
	case table == "designs" && state.Result.Optimization == nil, table == "trials" && state.Search == nil:
		return errors.New("only a run of mlmc optimize has designs; choose another table")
	case (table == "filtered" || table == "observations") && state.Result.Filtering == nil,
		table == "states" && state.Assimilation == nil:
		return errors.New("only a run of mlmc filter has observation times; choose another table")
	}
	return nil
}

// termColumns tell terms apart, with no column that would be the same for all. An index or a group has a name,
// since it is no pair of levels.
type termColumns struct{ name, role, skips, stratum bool }

func (w *writer) termHeader(state *record.State) (c termColumns) {
	first, stratum := "level", "stratum"
	for _, t := range state.Terms {
		c.name = t.Role == decomposition.Mixed || t.Role == decomposition.Grouped
		c.stratum = c.stratum || t.Stratum > 0
		c.role = c.role || t.Role == decomposition.Plain || t.Role == decomposition.Probe || state.Proposal != ""
		c.skips = c.skips || t.Role == decomposition.Skipping
		if c.name {
			first = "term"
		}
		if t.Quasi {
			stratum = "randomisation"
		}
	}
	w.text(first)
	if c.role {
		w.text("role")
	}
	if c.skips {
		w.text("skips")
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
	if c.skips {
		w.integers(int64(terms.Skips(decomposition.Grid(nil).Levels(t))))
	}
	if c.stratum {
		w.integers(int64(t.Stratum - 1))
	}
}

// samples has a row for each sample, or for each of its solves where the terms are no pairs of levels.
func (w *writer) samples(run *archive.Run) {
	state := run.State
	c := w.termHeader(state)
	describes, prefixes, rows := "cost", []string{"fine_", "coarse_"}, (*writer).pairs
	if c.name {
		describes, prefixes, rows = "solve", []string{"output_"}, (*writer).solves
	}
	w.text("index", describes)
	if w.proposal, w.err = proposal.Parse(state.Proposal); w.proposal != nil {
		w.text("weight")
	}
	w.inputHeader(state)
	for _, prefix := range prefixes {
		w.prefixed(prefix, state.Outputs)
	}
	w.endRow()
	for _, t := range state.Terms {
		if w.err == nil {
			w.err = run.Replay(t.Term, func(s record.Samples) error { rows(w, c, state, t, s); return w.err })
		}
	}
}

// inputHeader gives an input of texts a second column. Its first holds their positions, which an import can read.
func (w *writer) inputHeader(state *record.State) {
	w.prefixed("input_", state.Inputs)
	w.textInputs = state.TextInputs()
	for _, input := range w.textInputs {
		for _, column := range input.Columns {
			w.text("text_" + state.Inputs[column])
		}
	}
}

func (w *writer) inputs(values []float64) {
	w.floats(values...)
	for _, input := range w.textInputs {
		for _, column := range input.Columns {
			w.text(input.Text(values[column]))
		}
	}
}

// row is row n of a row-major table with a column for each name.
func row(table []float64, n int, names []string) []float64 { return table[n*len(names):][:len(names)] }

func (w *writer) pairs(c termColumns, state *record.State, t *record.Term, s record.Samples) {
	cost, coarse := sampleCost(state, t), slices.Repeat([]float64{math.NaN()}, len(state.Outputs))
	weights := record.Weights(w.proposal, t.Term, s.Index)
	for n, index := range s.Index {
		if t.Paired() {
			coarse = row(s.Coarse, n, state.Outputs)
		}
		w.term(c, t.Term)
		w.integers(index)
		w.floats(cost)
		switch {
		case weights != nil:
			w.floats(weights[n])
		case t.Role == decomposition.Learning:
			w.floats(math.NaN())
		case w.proposal != nil:
			w.floats(1)
		}
		w.inputs(row(s.Inputs, n, state.Inputs))
		w.floats(row(s.Fine, n, state.Outputs)...)
		w.floats(coarse...)
		w.endRow()
	}
}

func (w *writer) solves(c termColumns, state *record.State, t *record.Term, s record.Samples) {
	levels := state.Grid.Levels(t.Term)
	for n, index := range s.Index {
		for k, level := range levels {
			outputs := row(s.Fine, n, state.Outputs)
			if k > 0 {
				outputs = row(s.Coarse, n*(len(levels)-1)+k-1, state.Outputs)
			}
			w.term(c, t.Term)
			w.integers(index)
			w.text(state.Grid.Name(level))
			w.inputs(row(s.Inputs, n, state.Inputs))
			w.floats(outputs...)
			w.endRow()
		}
	}
}

// sampleCost is as declared, or else in core seconds, or else NaN.
func sampleCost(state *record.State, t *record.Term) float64 {
	if t.Level >= len(state.Levels) || state.Levels[t.Level].Cost == 0 {
		return t.Seconds / float64(t.Timed)
	}
	return (&decomposition.Planner{Levels: state.Levels}).Costs(nil)(t.Term)
}

func (w *writer) failures(state *record.State) {
	c := w.termHeader(state)
	w.text("index")
	w.inputHeader(state)
	w.text("reason")
	w.endRow()
	for _, t := range state.Terms {
		for _, f := range t.Failures {
			w.term(c, t.Term)
			w.integers(f.Index)
			w.inputs(f.Inputs)
			w.text(f.Reason)
			w.endRow()
		}
	}
}
