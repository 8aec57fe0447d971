package run

import (
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

const convergenceExample = `convergence = { in = "cells", order = 2 }`

// readConvergence changes the options that the table gives among convergence and extrapolate, and writes those that
// are set. The sizes are those of the levels of a study.
func readConvergence(table, study keys.Reader, o *decomposition.Options) {
	if given := table.In("convergence"); given.Node != nil {
		refuseSetting(table, "convergence", *o)
		given.WantTable(convergenceExample)
		keys.Layout{}.Check(given, "key", []string{"in", "order"})
		given.Need("in", "name the key of the levels that the error is a power of, as in "+convergenceExample)
		o.Convergence = readSizes(given.In("in"), study.In("level"))
		o.Convergence.Order = keys.Optional(given, "order", 0, keys.Positive)
		study.Locate(o.Convergence.Check(study.In("level").Len()))
	}
	if c := o.Convergence; c.Sizes != nil {
		pairs := []string{"in = " + keys.Quote(c.Key)}
		if c.Order > 0 {
			pairs = append(pairs, "order = "+keys.FormatNumber(c.Order))
		}
		table.Out.Value("convergence", keys.InlineTable(pairs...))
	}
	if o.Extrapolate = keys.Optional(table, "extrapolate", o.Extrapolate, keys.Boolean); o.Extrapolate {
		refuseSetting(table, "extrapolate", *o)
		if o.FinestIsExact {
			table.Forbid([]string{"extrapolate", "finest_is_exact"},
				"finest_is_exact leaves no bias for extrapolate to remove; set one of them to false")
		}
		table.Out.Value("extrapolate", true)
	}
}

// readSizes takes from every level the key that a value names.
func readSizes(name, levels keys.Reader) (c decomposition.Convergence) {
	key := strings.TrimSpace(keys.Convert(name, keys.Text))
	if name.Failed() {
		return c
	}
	var known []string
	for _, level := range levels.Each() {
		for _, n := range level.Items() {
			if keys.IndexFold(known, n.Key) < 0 {
				known = append(known, n.Key)
			}
		}
	}
	if len(known) == 0 {
		name.Failf("the levels have no keys; give each [[level]] its size, as in %s = 64", document.Excerpt(key))
	} else if i := keys.IndexFold(known, key); i < 0 {
		name.Failf("the levels have no key %s; %s", name, keys.Suggest(key, known))
	} else {
		c.Key = known[i]
	}
	for _, level := range levels.Each() {
		level.Need(key, "run.convergence takes it for the level's size, so give it on every level")
		size := level.In(key)
		if size.Node != nil && size.Kind != document.Integer && size.Kind != document.Float {
			size.Failf("must be a number, not %s, since run.convergence takes it for the level's size; "+
				"write it with no quotes, or add a key that counts the cells and name that", size)
		}
		c.Sizes = append(c.Sizes, keys.Convert(size, keys.Finite))
	}
	return c
}
