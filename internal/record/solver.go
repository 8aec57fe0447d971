package record

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
)

// Solver is what a run remembers of a user's solver, to tell when it has become another.
type Solver struct {
	Files []SourceFile `json:"files"`
	// References stand in for the terms' first samples where those cannot serve: an
	// optimisation drops its terms, a filter has none, and an accepted change outdates them.
	References []Reference `json:"references,omitempty"`
	// Findings are the diagnostics of the changes so far, which every later result repeats.
	Findings []decomposition.Diagnostic `json:"findings,omitempty"`
}

// SourceFile is a file that the solver consists of.
type SourceFile struct {
	Path   string `json:"path"`
	Digest string `json:"digest"`
	// Log is set where the solver itself writes to the file.
	Log bool `json:"log,omitempty"`
}

// Reference holds a few samples of a term, with all that it takes to solve them again.
type Reference struct {
	Term decomposition.Term `json:"term"`
	Seed uint64             `json:"seed"`
	// Seconds is the core time of one sample.
	Seconds float64 `json:"seconds"`
	// Spreads say how much each of a sample's outputs varies within the term.
	Spreads []Number `json:"spreads"`
	// Samples start with the oldest. There are none where a change has outdated all.
	Samples []Solved `json:"samples"`
}

// Solved is one sample. It has the outputs of each of its solves in turn.
type Solved struct {
	Index   int64    `json:"index"`
	Inputs  []Number `json:"inputs"`
	Outputs []Number `json:"outputs"`
}

// HasSamples reports whether any solve of a term has succeeded, even out of turn.
func HasSamples(t *Term) bool {
	solved := t.Done - t.Failed
	for _, c := range t.Ahead {
		solved += c.To - c.From - int64(len(c.Failures))
	}
	return solved > 0
}

// FirstSamples returns the good samples that the term holds beside its sums, in order.
// They are those of its head, or while that is empty, those that finished out of turn.
func FirstSamples(t *Term) []Solved {
	var first []Solved
	failures, index := t.Failures, int64(0)
	for n := range t.Head.Len() {
		for len(failures) > 0 && failures[0].Index == index {
			failures, index = failures[1:], index+1
		}
		if len(failures) == 0 && t.Failed > int64(len(t.Failures)) {
			break // the failures that follow are not listed, so the indices are unknown
		}
		first = append(first, solved(index, t.Head, n))
		index++
	}
	if len(first) > 0 {
		return first
	}
	for _, c := range t.Ahead {
		if !c.hasRows() || int64(len(first)) >= t.HeadEnd() {
			break
		}
		samples, block := c.samples(new([]int64)), t.emptyBlock(len(t.Head.Inputs), len(t.Head.Fine))
		samples.appendTo(block)
		for n, index := range samples.Index {
			first = append(first, solved(index, block, n))
		}
	}
	return first
}

// solved is row n of a block.
func solved(index int64, block estimators.Block, n int) Solved {
	row := func(columns [][]float64) []Number {
		values := make([]Number, len(columns))
		for i, column := range columns {
			values[i] = Number(column[n])
		}
		return values
	}
	return Solved{index, row(block.Inputs), append(row(block.Fine), row(block.Coarse)...)}
}
