package changes

import (
	"context"
	"errors"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/record"
)

// Repeat solves the cheapest sample again, and returns a diagnostic if its outputs differ.
// It changes nothing that a run depends on.
func (g *Guard) Repeat(ctx context.Context, samples Samples) []decomposition.Diagnostic {
	references := slices.DeleteFunc(g.references(samples), func(r record.Reference) bool { return len(r.Samples) == 0 })
	if len(references) == 0 {
		return nil
	}
	ctx, cancel := g.untilDeadline(ctx)
	defer cancel()
	r := &repeater{model: g.Model, grid: g.Grid}
	defer r.close()
	of, sample := references[0], references[0].Samples[0]
	outputs, err := r.solve(ctx, of, sample)
	for j, now := range outputs {
		if differ(sample.Outputs[j], now, of.Spreads[j]) {
			return notRepeatable("%s. Seed the solver's own random numbers from the sample, and let no solve depend "+
				"on an earlier one. Otherwise noise that a level does not share with the next costs samples, "+
				"and a run cannot be reproduced.", g.describe(of, sample, j, now))
		}
	}
	// The kept sample may be that of another build, so it takes two new ones to show that
	// the solver's rounding varies.
	if err == nil && firstUnequal(sample.Outputs, outputs) >= 0 {
		sample.Outputs = outputs
		outputs, err = r.solve(ctx, of, sample)
	}
	if errors.Is(err, ErrStopped) || r.stopped(ctx) {
		return nil
	} else if err != nil {
		return notRepeatable("%s failed the second time: %v", g.name(of, sample), err)
	}
	if j := firstUnequal(sample.Outputs, outputs); j >= 0 {
		return notRepeatable("%s. That is no more than rounding and does the estimates no harm, but two runs "+
			"will differ in their last digits.", g.describe(of, sample, j, outputs[j]))
	}
	return nil
}

func notRepeatable(format string, args ...any) []decomposition.Diagnostic {
	return []decomposition.Diagnostic{diagnostic.New(codeNotRepeatable, "Solved twice, "+format, args...)}
}

// firstUnequal returns the first output that existed and is not the same now, or -1.
func firstUnequal(was, now []record.Number) int {
	for j, value := range was {
		if value.Known() && value != now[j] {
			return j
		}
	}
	return -1
}
