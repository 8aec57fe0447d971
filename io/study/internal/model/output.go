package model

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// The most values of all outputs, and the most points that a study may declare for all its series. Each value has
// sums of its own on every level.
const maxOutputValues, maxSeriesSize = 10_000, 1_000_000

func (m ownModel) Outputs() []string {
	var names []string
	for _, output := range m.fixedOutputs {
		names = append(names, output.Name)
	}
	for _, entry := range m.table.Get("outputs").Values() {
		names = append(names, cmp.Or(entry.Get("name"), entry).Text)
	}
	return names
}

func (r *ownReader) readOutputs() {
	r.setup.Outputs = slices.Clone(r.kind.fixedOutputs)
	entries := r.Get("outputs").Values()
	if len(entries)+len(r.setup.Outputs) == 0 {
		r.Missing("outputs", `name what the solver returns, as in outputs = ["flux"]`)
	}
	var written []string
	seen, values, points := map[string]string{}, 0, 0
	for _, entry := range r.Among(entries) {
		output, text := readOutput(entry, r.kind.sourceKeys)
		if other, taken := seen[strings.ToLower(output.Name)]; taken {
			entry.CaseClash(output.Name, "output", other)
			entry.Failf("%s is already an output; keep one", document.Excerpt(output.Name))
		}
		if output.Series {
			values, points = values+1, points+output.Size
		} else {
			values += output.Size
		}
		if values > maxOutputValues {
			entry.Failf("the outputs have more than %d values in all; return fewer", maxOutputValues)
		} else if points > maxSeriesSize {
			entry.Failf("the sizes of the series add up to more than %d; return fewer points", maxSeriesSize)
		}
		seen[strings.ToLower(output.Name)] = output.Name
		r.setup.Outputs, written = append(r.setup.Outputs, output), append(written, text)
	}
	if len(written) > 0 {
		r.Out.Value("outputs", keys.List(written))
	}
	r.model.Outputs = r.setup.OutputNames()
	for _, output := range r.setup.Outputs {
		if output.Field {
			column := slices.Index(r.model.Outputs, output.Name)
			r.model.Fields = append(r.model.Fields, solvers.FieldOutput{Output: column})
		}
	}
	for _, output := range r.setup.Series() {
		r.model.Series = append(r.model.Series, output.Name)
	}
}

// readOutput also returns the entry as TOML.
func readOutput(entry reader, sourceKeys []string) (output solvers.Output, text string) {
	if entry.Kind == document.Table {
		entry.Need("name", "give every output one")
	}
	name := entry.Near("name")
	output.Name = strings.TrimSpace(keys.Convert(name, keys.Text))
	if output.Name == "" || strings.ContainsAny(output.Name, "[]\r\n") {
		name.Failf(`%s is not a plain name; write a vector as { name = "profile", size = 5 }`, name)
	}
	pairs, largest := []string{"name = " + keys.Quote(output.Name)}, maxOutputValues
	if output.Series = keys.Convert(entry.In("series"), keys.Boolean); output.Series {
		pairs, largest = append(pairs, "series = true"), maxSeriesSize
	} else {
		output.Size = 1
		entry.Forbid([]string{"column", "time"}, "is for a time series; add series = true, or remove it")
	}
	if entry.Has("size") {
		output.Size, output.Vector = keys.Convert(entry.In("size"), keys.Whole(1, largest)), !output.Series
		pairs = append(pairs, fmt.Sprint("size = ", output.Size))
	}
	for _, key := range sourceKeys {
		if n := entry.Get(key); n != nil {
			c, _ := keys.Constant(n) // the key's own reader reports a wrong value
			pairs = append(pairs, key+" = "+keys.Spell(c))
		}
	}
	if len(pairs) == 1 {
		return output, keys.Quote(output.Name)
	}
	return output, keys.InlineTable(pairs...)
}
