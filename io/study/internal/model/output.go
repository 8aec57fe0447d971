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
		if m.fixedOutputs == nil || isExpression(entry) {
			names = append(names, cmp.Or(entry.Get("name"), entry).Text)
		}
	}
	return names
}

func (r *ownReader) readOutputs() {
	r.setup.Outputs = slices.Clone(r.kind.fixedOutputs)
	entries := r.Get("outputs").Values()
	if returned, _ := splitOutputs(r.Node); len(returned)+len(r.setup.Outputs) == 0 && len(entries) > 0 {
		r.In("outputs").Failf(`has only expressions; also name what the solver returns, such as "flux"`)
	} else if len(entries)+len(r.setup.Outputs) == 0 {
		r.Missing("outputs", `name what the solver returns, as in outputs = ["flux"]`)
	}
	var written []string
	seen, values, points := map[string]*node{}, 0, 0
	for _, entry := range r.Among(entries) {
		if isExpression(entry.Node) {
			written = append(written, spellExpression(entry))
			continue
		}
		output, text := r.kind.readOutput(entry)
		if other := seen[strings.ToLower(output.Name)]; other != nil {
			entry.CaseClash(output.Name, "output", strings.TrimSpace(cmp.Or(other.Get("name"), other).Text))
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
		seen[strings.ToLower(output.Name)], written = entry.Node, append(written, text)
		if r.kind.fixedOutputs == nil {
			r.setup.Outputs = append(r.setup.Outputs, output)
		} else if r.kind.fixedField(entry.Node) < 0 {
			entry.Failf("%s is not a field of %s, which names its own outputs; list only fields and expressions here",
				document.Excerpt(output.Name), r.kind.name)
		}
	}
	if len(written) > 0 {
		r.Out.Value("outputs", keys.List(written))
	}
	r.model.Outputs = r.setup.OutputNames()
	for _, output := range r.setup.Outputs {
		switch entry := r.At(seen[strings.ToLower(output.Name)]); {
		case r.Failed():
		case output.Series:
			r.model.Series = append(r.model.Series, output.Name)
		case output.Field || entry.Has("column"):
			r.readSource(entry, output)
		}
	}
}

// readOutput also returns the entry as TOML.
func (m ownModel) readOutput(entry reader) (output solvers.Output, text string) {
	if entry.Kind == document.Table {
		entry.Need("name", "give every output one")
	}
	name := entry.Near("name")
	output.Name = strings.TrimSpace(keys.Convert(name, keys.Text))
	if output.Name == "" || strings.ContainsAny(output.Name, "[]\r\n") {
		name.Failf(`%s is not a plain name; write a vector as { name = "profile", size = 5 }`, name)
	}
	pairs, largest := []string{"name = " + keys.Quote(output.Name)}, maxOutputValues
	output.Series = keys.Convert(entry.In("series"), keys.Boolean)
	output.Field = keys.Convert(entry.In("field"), keys.Boolean) || m.fixedOutputs != nil
	m.checkFieldKeys(entry, output.Field)
	switch {
	case output.Field:
		pairs = append(pairs, "field = true")
	case output.Series:
		pairs, largest = append(pairs, "series = true"), maxSeriesSize
		entry.Forbid(keys.FormatKeys, "is for a field or a vector, not a time series; remove it")
	default:
		output.Size = 1
		entry.Forbid([]string{"time"}, "is for a time series; add series = true, or remove it")
		if !entry.Has("size") {
			entry.Forbid([]string{"column"}, "is for a time series, a field or a vector; add series = true, "+
				"field = true or a size, or remove it")
		}
		if !entry.Has("column") {
			entry.Forbid(keys.FormatKeys, "is for a table; give the output a size and a column, or remove it")
		}
	}
	if entry.Has("size") {
		output.Size, output.Vector = keys.Convert(entry.In("size"), keys.Whole(1, largest)), !output.Series
		pairs = append(pairs, fmt.Sprint("size = ", output.Size))
	}
	pairs = append(pairs, spellKeys(entry, slices.Concat(m.sourceKeys, fieldKeys))...)
	if len(pairs) == 1 {
		return output, keys.Quote(output.Name)
	}
	return output, keys.InlineTable(pairs...)
}
