package record

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// Term is all that a run knows of one term.
type Term struct {
	decomposition.Term
	// Planned and Forecast are those of the current iteration's request.
	Planned, Forecast int64
	// Done is the number of first samples that count.
	Done int64
	// Ahead holds the finished samples past Done, in order.
	Ahead []*Chunk
	// Samples holds the sums of the samples below Done and of the summed chunks.
	estimators.Samples
	// Failed counts the samples below Done that were skipped, and Failures
	// describes the first of them.
	Failed   int64
	Failures []Failure
	// Of the first ExcusedSamples, the ExcusedFailures do not count towards the
	// failure rate.
	ExcusedSamples, ExcusedFailures int64
	// Archived is the index below which every sample is in the archive.
	Archived int64
	// Seconds is the core time of the Timed samples.
	Seconds float64
	Timed   int64
}

// NewTerm returns a term with no samples.
func NewTerm(term decomposition.Term, inputs int, layout *estimators.Layout) *Term {
	t := &Term{Term: term}
	t.Sums, t.Head = estimators.NewSums(layout, term.Solves(), nil), t.emptyBlock(inputs, layout.Outputs)
	t.Fields = make([]pointwise.Sums, len(layout.Fields))
	return t
}

func (t *Term) emptyBlock(inputs, outputs int) estimators.Block {
	block := estimators.Block{Inputs: make([][]float64, inputs), Fine: make([][]float64, outputs)}
	if t.Paired() {
		block.Coarse = make([][]float64, (t.Solves()-1)*outputs)
	}
	return block
}

// HeadEnd is the index below which a term keeps its samples beside its sums. It
// is smaller for wide samples, to bound the memory. Importance sampling keeps all of its own.
func (t *Term) HeadEnd() int64 {
	const mostValues, mostSamples = 1 << 16, 1024
	width := len(t.Head.Inputs) + max(len(t.Head.Fine), len(t.Head.Coarse))
	if _, all := ProposalKey(t.Term); all {
		return terms.WeightedSamples(len(t.Head.Inputs) + len(t.Head.Fine))
	}
	return int64(min(max(mostValues/width, terms.ShiftSamples), mostSamples))
}

// Tally is the term as a planner reads it.
func (t *Term) Tally() decomposition.Tally {
	seconds := t.Seconds / float64(max(t.Timed, 1))
	return decomposition.Tally{Term: t.Term, Attempted: t.Done, Seconds: seconds, Samples: &t.Samples}
}

// Origin is that of all the samples of a term that count, in a run with a seed.
func Origin(t *Term, seed uint64) *decomposition.Origin {
	origin := &decomposition.Origin{Seed: seed, Attempted: t.Done, InHead: t.Head.Len()}
	for _, f := range t.Failures {
		origin.Skipped = append(origin.Skipped, f.Index)
	}
	return origin
}

// Finished is the number of planned samples that have been solved.
func (t *Term) Finished() int64 {
	finished := t.Done
	for _, c := range t.Ahead {
		finished += max(0, min(c.To, t.Planned)-c.From)
	}
	return finished
}

// Insert files a finished chunk. It becomes one with its neighbours where it can, so that the samples behind a slow one
// take little more memory than their rows.
func (t *Term) Insert(chunk *Chunk) {
	from, _ := slices.BinarySearchFunc(t.Ahead, chunk, func(a, b *Chunk) int { return cmp.Compare(a.From, b.From) })
	to := from
	if from > 0 && t.Ahead[from-1].joins(chunk) {
		from--
		chunk = t.Ahead[from].join(chunk)
	}
	if to < len(t.Ahead) && chunk.joins(t.Ahead[to]) {
		chunk = chunk.join(t.Ahead[to])
		to++
	}
	if to == from+1 {
		t.Ahead[from] = chunk
	} else {
		t.Ahead = slices.Replace(t.Ahead, from, to, chunk)
	}
}

// Advance counts the finished samples that follow Done, up to the plan. It
// passes those below the archive's limit to keep, in index order, in memory that is
// valid only during the call.
func (t *Term) Advance(batch, limit int64, keep func(Samples) error) error {
	for len(t.Ahead) > 0 && t.Ahead[0].From == t.Done && t.Done < t.Planned && !t.Ahead[0].unmapped() {
		chunk := t.Ahead[0]
		if chunk.To > t.Planned {
			chunk, t.Ahead[0] = chunk.part(chunk.From, t.Planned), chunk.part(t.Planned, chunk.To)
		} else {
			t.Ahead[0] = nil
			t.Ahead = t.Ahead[1:]
		}
		if chunk.hasRows() {
			if err := t.takeRows(chunk, batch, limit, keep); err != nil {
				return err
			}
		}
		t.countFailures(chunk.Failures)
		t.Done = chunk.To
	}
	return nil
}

func (t *Term) takeRows(chunk *Chunk, batch, limit int64, keep func(Samples) error) error {
	indices := spareIndices.Get().(*[]int64)
	defer spareIndices.Put(indices)
	if chunk.Summed && chunk.From < t.HeadEnd() {
		t.extendHead(chunk.samples(indices))
	}
	for from := chunk.From; !chunk.Summed && from < chunk.To; {
		to := min(terms.BlockEnd(from, batch), chunk.To)
		block := chunk.part(from, to).samples(indices)
		t.extendHead(block)
		var err error
		if from < terms.ShiftSamples {
			err = t.sumHead(t.Layout)
		} else {
			err = t.Sum(block)
		}
		if err != nil {
			return err
		}
		from = to
	}
	samples, err := chunk.samples(indices), error(nil)
	if samples.Fields, err = t.takeFields(chunk); err != nil {
		return err
	}
	SumFields(t, samples, func(int) bool { return true })
	// The archive holds the first samples without a gap, or it stops growing.
	if t.Archived == chunk.From && t.Archived < limit {
		t.Archived = min(chunk.To, limit)
		return keep(samples.below(limit))
	}
	return nil
}

func (t *Term) extendHead(samples Samples) { samples.below(t.HeadEnd()).appendTo(t.Head) }

// restart empties the sums, and takes their shifts from the first samples.
func (t *Term) restart(layout *estimators.Layout) {
	var shifts []estimators.Shift
	if first := min(t.Head.Len(), terms.ShiftSamples); first > 0 {
		shifts = estimators.ShiftsOf(layout, t.Head.Slice(estimators.Block{}, 0, first))
	}
	t.Sums = estimators.NewSums(layout, t.Solves(), shifts)
}

// sumHead sums the head anew. It is called for as long as the shifts are not final.
func (t *Term) sumHead(layout *estimators.Layout) error {
	t.restart(layout)
	return t.AddPartial(t.Head, new([]float64))
}

// Sum adds samples to the sums, as one block.
func (t *Term) Sum(samples Samples) error {
	block := t.emptyBlock(len(t.Head.Inputs), len(t.Head.Fine))
	samples.appendTo(block)
	return t.AddPartial(block, new([]float64))
}

// CanSumAgain reports whether every sample that counts is still at hand.
func (t *Term) CanSumAgain() bool { return t.Done <= max(t.HeadEnd(), t.Archived) }

// SumAgain fills the accumulators of another layout. replay passes it the archived
// samples.
func (t *Term) SumAgain(layout *estimators.Layout, replay func(each func(Samples) error) error) error {
	t.Ahead = slices.DeleteFunc(t.Ahead, func(c *Chunk) bool { return !c.hasRows() })
	for _, c := range t.Ahead {
		c.Summed = false
	}
	if t.Done <= t.HeadEnd() {
		return cmp.Or(t.sumHead(layout), t.sumFieldsAgain(replay))
	}
	t.restart(layout)
	return cmp.Or(replay(t.Sum), t.sumFieldsAgain(replay))
}
