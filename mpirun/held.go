package mpirun

import (
	"context"
	"slices"
	"time"

	"github.com/mlmc/mlmc/internal/record"
)

// heldSample is a skipped sample that a stop may yet explain. Until its grace has passed it is a gap in its term, as if
// it were still being solved. So no checkpoint holds it, and after a stop it is solved again.
type heldSample struct {
	term  int
	chunk *record.Chunk
	until time.Time
}

// file takes in finished samples, but holds back the failures among them.
func (c *coordinator) file(term int, chunk *record.Chunk) {
	t, grace := c.terms[term], c.runner.Grace()
	// A failed sample adds nothing to the sums, but can be solved again only where it is a block of its own.
	if grace == 0 || len(chunk.Failures) == 0 || c.job.batch(t.Term) > 1 {
		t.Insert(chunk)
		return
	}
	for _, part := range record.SplitAtFailures(chunk) {
		if len(part.Failures) == 0 {
			t.Insert(part)
		} else {
			c.held = append(c.held, heldSample{term, part, time.Now().Add(grace)})
		}
	}
}

// release counts the samples that have been held longest.
func (c *coordinator) release(count int) {
	for _, h := range c.held[:count] {
		c.terms[h.term].Insert(h.chunk)
		c.advance(h.term)
	}
	clear(c.held[:count])
	c.held = c.held[count:]
}

// releaseSettled counts the samples whose grace has passed with no stop.
func (c *coordinator) releaseSettled() {
	if len(c.held) == 0 || c.runner.Stopped() {
		return
	}
	count, _ := slices.BinarySearchFunc(c.held, time.Now(), func(h heldSample, now time.Time) int {
		return h.until.Compare(now)
	})
	c.release(count)
}

// heldUp reports whether workers would wait for the held samples: where those are all that the plan lacks, or where the
// rows behind one fill much of the scheduler's window.
func (c *coordinator) heldUp() bool {
	const manyValues = 1 << 18
	var lacking int64
	for _, t := range c.state.Terms {
		lacking += max(0, t.Planned-t.Finished())
	}
	all := lacking
	for _, h := range c.held {
		t := c.terms[h.term]
		if h.chunk.From < t.Planned {
			lacking--
		}
		if h.chunk.From == t.Done && t.Done < t.Planned && valuesAhead(t) > manyValues {
			return true
		}
	}
	return all > 0 && lacking == 0
}

func valuesAhead(t *record.Term) (values int) {
	for _, chunk := range t.Ahead {
		values += record.Values(chunk.Rows)
	}
	return values
}

// wager counts the held samples before their time, where the workers would otherwise wait for them. So it does at the
// deadline, or commands shorter than a grace would never get past a failure.
func (c *coordinator) wager(ctx context.Context) {
	if len(c.held) == 0 || c.failure != nil || c.runner.Stopped() {
		return
	}
	if c.interrupted || c.runner.MayWager() && c.heldUp() {
		c.fail(c.runner.Wager(ctx, c.held[len(c.held)-1].until))
		if c.failure == nil {
			c.release(len(c.held))
		}
	}
}
