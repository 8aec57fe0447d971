package tabular

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// ImportOptions settle what a file leaves open. Messages name them as flags.
type ImportOptions struct {
	// Columns are of the form "fine=Qf": a meaning, and a heading or a number from 1.
	Columns []string
	table.Options
	// SkipFailed counts a row without a finite output as a failed sample, where the
	// default is to refuse it.
	SkipFailed bool
}

func (o ImportOptions) forTable() table.Options {
	level := "level"
	for _, rename := range o.Columns {
		if heading, found := strings.CutPrefix(rename, "level="); found && strings.Trim(heading, "0123456789") != "" {
			level = heading
		}
	}
	o.Names, o.Spelling = []string{level}, table.Flags
	return o.Options
}

// Import writes the samples of some CSV files to a new result file, which has no
// estimates yet. The notes say what was assumed or left out.
func Import(result string, paths []string, options ImportOptions) (notes []string, err error) {
	c, err := takeCensus(paths, options)
	if err != nil {
		return nil, err
	}
	state := c.state()
	return c.notes, archive.Write(result, state, nil, func(keep func(decomposition.Term, record.Samples) error) error {
		im := &importer{c, options.SkipFailed, keep, map[decomposition.Term]*pending{}}
		for _, t := range state.Terms {
			im.pending[t.Term] = &pending{term: t}
		}
		for i, path := range paths {
			if digest, err := scan(path, options, c.align, im.read); err != nil {
				return err
			} else if digest != c.digests[i] {
				return fmt.Errorf("%s: %w", path, errChanged)
			}
		}
		for _, t := range state.Terms {
			if err := im.flush(im.pending[t.Term]); err != nil {
				return err
			}
		}
		return nil
	})
}

var errChanged = errors.New("it changed while it was being read; import a copy, or wait until it is complete")

type importer struct {
	*census
	skipFailed bool
	keep       func(decomposition.Term, record.Samples) error
	pending    map[decomposition.Term]*pending
}

// pending holds the rows of a term that are not counted yet.
type pending struct {
	term *record.Term
	record.Chunk
}

// chunkValues bounds the numbers that a term holds back.
const chunkValues = 1 << 13

func (im *importer) read(s *sheet) error {
	term, err := s.term()
	if err != nil {
		return err
	}
	p := im.pending[im.renumber(term)]
	if p == nil {
		return fmt.Errorf("%s: %w", s.path, errChanged)
	}
	// failure is the first reason why the row is no sample.
	var failure error
	take := func(values []float64, columns []int, kind string, names []string) []float64 {
		for i, column := range columns {
			x, numberErr := s.value(column)
			err = errors.Join(err, numberErr)
			if math.IsNaN(x) && failure == nil {
				failure = s.Errorf("the %s value of %s is missing or not finite", kind, names[i])
			}
			values = append(values, x)
		}
		return values
	}
	p.Inputs, p.Fine = take(p.Inputs, s.input, "input", im.first.inputs), take(p.Fine, s.fine, "fine", im.first.outputs)
	if p.term.Paired() {
		p.Coarse = take(p.Coarse, s.coarse, "coarse", im.first.outputs)
	} else if err == nil {
		err = s.checkNoCoarse(term)
	}
	switch {
	case err != nil:
		return err
	case failure != nil && !im.skipFailed:
		return fmt.Errorf("%w; fill it in, or count such rows as failed samples with --skip-failed", failure)
	case failure != nil:
		p.Failures = append(p.Failures,
			record.NewFailure(p.To, slices.Clone(p.Inputs[len(p.Inputs)-len(s.input):]), failure))
	}
	p.To++
	if len(p.Inputs)+len(p.Fine) >= chunkValues {
		return im.flush(p)
	}
	return nil
}

// checkNoCoarse refuses a coarsest level that is itself a difference.
func (s *sheet) checkNoCoarse(term decomposition.Term) error {
	for _, column := range s.coarse {
		if x, err := s.value(column); err != nil {
			return err
		} else if x != 0 && !math.IsNaN(x) {
			return s.Errorf("%s is the coarsest, yet it has the coarse value %s; "+
				"add the samples of the level below, or leave this level's coarse empty, 0 or NaN",
				term.Whole(), s.Text(column))
		}
	}
	return nil
}

// flush counts the pending rows as a run counts a solver's.
func (im *importer) flush(p *pending) error {
	if p.To == p.From {
		return nil
	}
	p.term.Planned = p.To
	p.term.Insert(&p.Chunk)
	err := p.term.Advance(chunkValues, decomposition.MaxSamples,
		func(samples record.Samples) error { return im.keep(p.term.Term, samples) })
	p.Chunk = record.Chunk{
		From: p.To, To: p.To, Inputs: p.Inputs[:0], Fine: p.Fine[:0], Coarse: p.Coarse[:0],
	}
	return err
}
