package changes

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/record"
)

// All the other workers wait while samples are solved again. So the solves that cover the
// levels get runShare of the wall time that the run has taken so far, but at least
// leastSeconds, which nobody minds, and at most mostSeconds, which an allocation can spare.
const (
	runShare     = 0.1
	leastSeconds = 60
	mostSeconds  = 3600
	// Further samples of a level get extraShare of that time, as does a precaution.
	extraShare = 0.1
	// What is optional takes no more than deadlineShare of the time that the command has
	// left, so that repeating a short command makes headway.
	deadlineShare = 0.25
)

// cause is the reason for solving samples again.
type cause struct {
	// text says what has changed, as a clause.
	text string
	// precaution is set where nothing is known to have changed what was sampled. Then no solve
	// is forced, and the result does not mention the levels that were left out.
	precaution bool
}

// comparison is what came of solving samples again.
type comparison struct {
	// difference describes the first output that differs, and is empty if none does.
	difference string
	// renewed are the references with the outputs of now, without the samples left out.
	renewed []record.Reference
	solved  int
	// leftOut names the levels of which no sample was compared.
	leftOut []string
	// noisy is set where only the solver's own scatter explains some output.
	noisy bool
}

// affordable says how many samples of each reference to solve again. Each gets one while the
// time lasts, cheapest first, and the cheapest gets one whatever it takes.
func (g *Guard) affordable(references []record.Reference, why cause, wallSeconds float64) []int {
	left := min(max(runShare*wallSeconds, leastSeconds), mostSeconds)
	extra := extraShare * left
	if why.precaution {
		left = max(extra, leastSeconds)
	}
	if !g.Deadline.IsZero() {
		spare := deadlineShare * time.Until(g.Deadline).Seconds()
		if why.precaution {
			left = min(left, spare/2)
		}
		extra = min(extra, spare/2)
	}
	counts, forced := make([]int, len(references)), !why.precaution
	for i, reference := range references {
		if seconds := g.wallSeconds(reference); len(reference.Samples) > 0 && (forced || seconds <= left) {
			counts[i], left, forced = 1, left-seconds, false
		}
	}
	for i, reference := range references {
		for counts[i] > 0 && counts[i] < len(reference.Samples) && g.wallSeconds(reference) <= extra {
			counts[i], extra = counts[i]+1, extra-g.wallSeconds(reference)
		}
	}
	return counts
}

// compare solves so many samples of each reference again. It ends at the first difference,
// unless changes are accepted and the new outputs are needed for the next comparison.
func (g *Guard) compare(
	ctx context.Context, references []record.Reference, counts []int, why cause,
) (comparison, error) {
	var count int
	var seconds float64
	for i, reference := range references {
		count, seconds = count+counts[i], seconds+float64(counts[i])*g.wallSeconds(reference)
	}
	if count > 0 {
		duration := max(time.Duration(seconds)*time.Second, time.Second)
		g.notify("%s; solving %d of the run's samples again, in about %s", why.text, count, duration)
	}
	limited, cancel := g.untilDeadline(ctx)
	defer cancel()
	r := &repeater{model: g.Model, grid: g.Grid}
	defer r.close()
	c, err := g.compareEach(limited, r, references, counts, why)
	if r.stopped(ctx) {
		return c, ErrStopped
	}
	return c, err
}

func (g *Guard) compareEach(
	ctx context.Context, r *repeater, references []record.Reference, counts []int, why cause,
) (comparison, error) {
	var c comparison
	var failure error
	for i, reference := range references {
		renewed := reference
		renewed.Samples = nil
		for _, sample := range reference.Samples[:counts[i]] {
			outputs, err := g.compareSample(ctx, r, &c, reference, sample)
			if errors.Is(err, ErrStopped) {
				return c, err
			}
			if err != nil {
				failure = fmt.Errorf("%s, and %s, which was solved before, now fails: %w",
					why.text, g.name(reference, sample), err)
				if !g.Accept && !g.Model.SkipFailures {
					return c, failure
				}
				continue
			}
			sample.Outputs = outputs
			renewed.Samples, c.solved = append(renewed.Samples, sample), c.solved+1
			if c.difference != "" && !g.Accept {
				return c, nil
			}
		}
		c.renewed = append(c.renewed, renewed)
	}
	if c.solved == 0 && failure != nil && !g.Accept {
		return c, failure
	}
	c.leftOut = g.levelsWithoutSamples(c.renewed)
	return c, nil
}

// compareSample solves a sample until it is clear whether its outputs differ. That takes one
// solve where they do not, and two where they do and the solver repeats itself.
func (g *Guard) compareSample(
	ctx context.Context, r *repeater, c *comparison, of record.Reference, sample record.Solved,
) ([]record.Number, error) {
	var solves [][]record.Number
	for {
		outputs, err := r.solve(ctx, of, sample)
		if err != nil || c.difference != "" {
			return outputs, err
		}
		solves = append(solves, outputs)
		j, settled := firstDifference(sample.Outputs, of.Spreads, solves)
		if j < 0 {
			c.noisy = c.noisy || len(solves) > 1
			return outputs, nil
		}
		if settled {
			c.difference = g.describe(of, sample, j, outputs[j])
			return outputs, nil
		}
	}
}

func (g *Guard) untilDeadline(ctx context.Context) (context.Context, context.CancelFunc) {
	if g.Deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, g.Deadline)
}

func (g *Guard) levelsWithoutSamples(references []record.Reference) (names []string) {
	has := map[int]bool{}
	for _, reference := range references {
		for _, level := range g.Grid.Levels(reference.Term) {
			has[level] = has[level] || len(reference.Samples) > 0
		}
	}
	for _, level := range slices.Sorted(maps.Keys(has)) {
		if !has[level] {
			names = append(names, g.Grid.Name(level))
		}
	}
	return names
}

// name is that of a sample, with its inputs.
func (g *Guard) name(of record.Reference, sample record.Solved) string {
	name := fmt.Sprintf("sample %d of %s", sample.Index, of.Term)
	if len(sample.Inputs) == 0 {
		return name
	}
	inputs := make([]string, len(sample.Inputs))
	for i, value := range sample.Inputs {
		inputs[i] = g.Model.Inputs[i].Spell(float64(value))
	}
	return fmt.Sprintf("%s (%s)", name, list(inputs))
}

// describe gives both values of a sample's output j, which counts through all its solves.
func (g *Guard) describe(of record.Reference, sample record.Solved, j int, now record.Number) string {
	outputs, where := g.Model.Outputs, ""
	if of.Term.Paired() {
		where = " on " + g.Grid.Name(g.Grid.Levels(of.Term)[j/len(outputs)])
	}
	return fmt.Sprintf("%s gave %s = %v%s, and now gives %v",
		g.name(of, sample), outputs[j%len(outputs)], sample.Outputs[j], where, now)
}

// list joins as many names as a message has room for.
func list(names []string) string {
	const shown = 5
	if more := len(names) - shown; more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), more)
	}
	return strings.Join(names, ", ")
}
