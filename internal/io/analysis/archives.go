package analysis

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
)

// scalarsFromArchives sums the samples that the shares have kept: those in their
// archives, or the head that a term always keeps if that is longer.
func scalarsFromArchives(layout *estimators.Layout, shares []share) (*record.Term, error) {
	t := emptyTerm(layout, shares)
	var part estimators.Block
	var scratch []float64
	add := func(block estimators.Block) (err error) {
		// So many samples stay in the cache, and their sum is rounded little.
		const atOnce = 2048
		for from := 0; from < block.Len() && err == nil; from += atOnce {
			part = block.Slice(part, from, min(from+atOnce, block.Len()))
			err = t.AddPartial(part, &scratch)
		}
		return err
	}
	for _, s := range shares {
		var err error
		if first := min(s.Done, s.HeadEnd()); s.Archived < first {
			t.Done, err = t.Done+first, add(s.Head)
		} else {
			t.Done, err = t.Done+s.Archived, s.stream(usesInputs(layout), add)
		}
		if err != nil {
			return nil, err
		}
	}
	t.Settle()
	t.Failed = t.Done - t.N()
	return t, nil
}

func usesInputs(layout *estimators.Layout) bool {
	return slices.ContainsFunc(slices.Concat(layout.Forms, layout.Polynomials), func(forms estimators.Forms) bool {
		return slices.ContainsFunc(slices.Concat(forms.Variables...), func(c estimators.Column) bool { return c.Input })
	})
}

// stream passes the archive to add, in order, while the next blocks are read.
func (s share) stream(withInputs bool, add func(estimators.Block) error) error {
	const blocks = 4
	replay, inputs := s.run.ReplayOutputs, 0
	if withInputs {
		replay, inputs = s.run.Replay, len(s.Head.Inputs)
	}
	free, full := make(chan estimators.Block, blocks), make(chan estimators.Block, blocks)
	for range blocks {
		free <- record.NewTerm(s.Term.Term, inputs, estimators.NewLayout(len(s.Head.Fine), estimators.Differences)).Head
	}
	var readErr, addErr error
	go func() {
		defer close(full)
		readErr = replay(s.Term.Term, func(samples record.Samples) error {
			block := <-free
			transpose(block.Inputs, samples.Inputs)
			transpose(block.Fine, samples.Fine)
			transpose(block.Coarse, samples.Coarse)
			full <- block
			return nil
		})
	}()
	for block := range full {
		if addErr == nil {
			addErr = add(block)
		}
		free <- block
	}
	return cmp.Or(readErr, addErr)
}

// transpose sets columns to those of a row-major table.
func transpose(columns [][]float64, table []float64) {
	if len(columns) == 1 {
		columns[0] = append(columns[0][:0], table...)
		return
	}
	for j := range columns {
		rows := len(table) / len(columns)
		column := slices.Grow(columns[j][:0], rows)[:rows]
		for n := range column {
			column[n] = table[n*len(columns)+j]
		}
		columns[j] = column
	}
}
