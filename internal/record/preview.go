package record

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
)

// Preview is the tally that a term without fields would have if its finished samples below an index counted, and those
// still being solved had been skipped. Quick samples are not a random subset, so no result may depend on it. The term's
// sums must hold all its summed chunks, and stay as they are.
func Preview(t *Term, seed uint64, limit int64) (decomposition.Tally, error) {
	p := &Term{Term: t.Term, Done: t.Done, Seconds: t.Seconds, Timed: t.Timed}
	p.Head = t.emptyBlock(len(t.Head.Inputs), len(t.Head.Fine))
	for k, columns := range [][][]float64{t.Head.Inputs, t.Head.Fine, t.Head.Coarse} {
		for j, column := range columns {
			[][][]float64{p.Head.Inputs, p.Head.Fine, p.Head.Coarse}[k][j] = slices.Clone(column)
		}
	}
	origin, rest := Origin(t, seed), p.emptyBlock(len(t.Head.Inputs), len(t.Head.Fine))
	var indices []int64
	for _, c := range t.Ahead {
		if !c.Summed && c.From >= limit {
			continue
		}
		if !c.Summed && c.To > limit {
			c = c.part(c.From, limit)
		}
		for gap := p.Done; gap < min(c.From, limit); gap++ {
			origin.Skipped = append(origin.Skipped, gap)
		}
		for _, f := range c.Failures {
			origin.Skipped = append(origin.Skipped, f.Index)
		}
		p.Done = c.To
		room := t.HeadEnd() - int64(p.Head.Len())
		if t.Done >= t.HeadEnd() { // the head has no gap but those that the origin lists
			room = 0
		}
		if !c.hasRows() || c.Summed && room <= 0 {
			continue
		}
		samples := c.samples(&indices)
		if count := int64(len(samples.Index)); count > 0 && room > 0 {
			samples.slice(0, min(room, count), count).appendTo(p.Head)
		}
		if !c.Summed {
			samples.appendTo(rest)
		}
	}
	var err error
	if t.Done < terms.ShiftSamples { // the shifts are not final, and all the samples that count are in the head
		p.restart(t.Layout)
		err = p.AddPartial(t.Head, new([]float64))
	} else {
		p.Sums = estimators.NewSums(t.Layout, t.Solves(), t.Shifts())
		p.Merge(&t.Sums)
	}
	tally := p.Tally()
	origin.Attempted, origin.InHead, tally.Origin = p.Done, p.Head.Len(), origin
	return tally, cmp.Or(err, p.AddPartial(rest, new([]float64)))
}
