package study

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/solvers"
)

const (
	maxOutputValues = 10_000
	// maxSeriesSize is the most points that a study may declare for all its series.
	maxSeriesSize = 1_000_000
)

var (
	plainOutputKeys = []string{"name", "size", "series"}
	// sourceKeys say where a command's output is.
	sourceKeys = []string{"file", "pattern", "column", "time"}
)

// outputs is lenient, since reading the model reports what is wrong with them.
func (m ownModel) outputs() []string {
	var names []string
	for _, output := range m.fixedOutputs {
		names = append(names, output.Name)
	}
	for _, entry := range itemsOrSelf(m.table.Get("outputs")) {
		if name := entry.Get("name"); name != nil {
			entry = name
		}
		names = append(names, entry.Text)
	}
	return names
}

func (r *ownReader) readOutputs() error {
	r.setup.Outputs = slices.Clone(r.fixedOutputs)
	entries := itemsOrSelf(r.table.Get("outputs"))
	if len(entries)+len(r.fixedOutputs) == 0 {
		return missing(r.table, "outputs", `name what the solver returns, as in outputs = ["flux"]`)
	}
	var written []string
	seen, values, points := map[string]string{}, 0, 0
	for _, entry := range entries {
		output, text, err := readOutput(entry)
		if err != nil {
			return err
		}
		if other, taken := seen[strings.ToLower(output.Name)]; taken {
			return cmp.Or(caseClash(entry, output.Name, "output", other),
				entry.Errorf("%s is already an output; keep one", document.Excerpt(output.Name)))
		}
		if output.Series {
			values, points = values+1, points+output.Size
		} else {
			values += output.Size
		}
		if values > maxOutputValues {
			return entry.Errorf("the outputs have more than %d values in all; return fewer", maxOutputValues)
		} else if points > maxSeriesSize {
			return entry.Errorf("the sizes of the series add up to more than %d; return fewer points", maxSeriesSize)
		}
		seen[strings.ToLower(output.Name)] = output.Name
		r.setup.Outputs, r.outputEntries, written = append(r.setup.Outputs, output), append(r.outputEntries, entry), append(written, text)
	}
	if len(written) > 0 {
		r.out.list("outputs", written...)
	}
	r.model.Outputs = r.setup.OutputNames()
	for _, series := range r.setup.Series() {
		r.model.Series = append(r.model.Series, series.Name)
	}
	return nil
}

// readOutput also returns the entry as TOML.
func readOutput(entry *node) (output solvers.Output, text string, err error) {
	name := entry
	if entry.Kind == document.Table {
		if name = entry.Get("name"); name == nil {
			return output, "", missing(entry, "name", "give every output one")
		}
	}
	if output.Name, err = word(name); err != nil {
		return output, "", err
	}
	if output.Name = strings.TrimSpace(output.Name); output.Name == "" || strings.ContainsAny(output.Name, "[]\r\n") {
		return output, "", name.Errorf(`%s is not a plain name; write a vector as { name = "profile", size = 5 }`, name)
	}
	if err := optional(entry, "series", &output.Series, boolean); err != nil {
		return output, "", err
	}
	var more string
	size, largest := int64(1), int64(maxOutputValues)
	if output.Series {
		more, size, largest = ", series = true", 0, maxSeriesSize
	} else if n := cmp.Or(entry.Get("column"), entry.Get("time")); n != nil {
		return output, "", n.Errorf("is for a time series; add series = true, or remove it")
	}
	if err := optional(entry, "size", &size, wholeNumber(1, largest)); err != nil {
		return output, "", err
	}
	if output.Size = int(size); entry.Get("size") != nil {
		more, output.Vector = more+fmt.Sprintf(", size = %d", size), !output.Series
	}
	for _, key := range sourceKeys {
		if n := entry.Get(key); n != nil {
			c, _ := constant(n) // the key's own reader reports a wrong value
			more += fmt.Sprintf(", %s = %s", key, spell(c))
		}
	}
	if more == "" {
		return output, quote(output.Name), nil
	}
	return output, "{ name = " + quote(output.Name) + more + " }", nil
}

// expandVectors repeats each estimate of a whole vector for its elements, and calls
// read with the entry naming one element at a time.
func expandVectors(list *node, outputs []string, read func(entry *node) error) error {
	vectors, first := map[string][]string{}, ""
	if len(outputs) > 0 {
		first, _, _ = strings.Cut(outputs[0], "[")
	}
	for _, output := range outputs {
		if name, _, isElement := strings.Cut(output, "["); isElement {
			vectors[strings.ToLower(name)] = append(vectors[strings.ToLower(name)], output)
		}
	}
	count, expansions := 0, make([][]string, len(list.Items()))
	for e, entry := range list.Items() {
		var elements []string
		if n := entry.Get("output"); n != nil && n.Kind == document.String {
			elements = vectors[strings.ToLower(strings.TrimSpace(n.Text))]
		} else if first != "" && n == nil && entry.Get("outputs") == nil && len(vectors[strings.ToLower(first)]) == len(outputs) {
			elements = outputs
			setScalar(entry, "output", document.String, first)
		}
		if count += max(1, len(elements)); count > maxEntries["estimate"] {
			return entry.Errorf("a study has at most %d estimates, with one for each element of a vector; remove some", maxEntries["estimate"])
		}
		expansions[e] = elements
	}
	for e, elements := range expansions {
		entry := list.Items()[e]
		for i := range max(1, len(elements)) {
			if elements != nil {
				entry.Get("output").Text = elements[i]
			}
			if err := read(entry); err != nil {
				return err
			}
		}
	}
	return nil
}
