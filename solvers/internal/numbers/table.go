package numbers

import (
	"errors"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/solvers"
)

// heading returns the words of the line above the closing lines of bare numbers,
// which may be a comment. It is nil if that line has numbers.
func heading(text string) []token {
	const searched = 1 << 20 // bytes from the end, which bounds the time for a long table
	for text = text[max(0, len(text)-searched):]; text != ""; {
		var line string
		text, line = cutLastLine(text)
		tokens := scan(strings.TrimLeft(line, "#% \t"))
		isRule := !slices.ContainsFunc(tokens, func(t token) bool { return strings.Trim(t.text, "-+_") != "" })
		if isBare(tokens) || isRule {
			continue
		}
		if slices.ContainsFunc(tokens, func(t token) bool { return !t.word }) {
			return nil
		}
		return tokens
	}
	return nil
}

// byColumn reads a row of bare numbers by the heading above it. It reports false
// where the heading says nothing against reading the row in order.
func byColumn(dst []float64, row []token, above string, outputs []solvers.Output) (bool, error) {
	if len(row) == 1 && len(dst) == 1 || slices.ContainsFunc(outputs, func(o solvers.Output) bool { return o.Vector }) {
		return false, nil
	}
	titles := heading(above)
	var columns []int
	for _, output := range outputs {
		if i := slices.IndexFunc(titles, func(t token) bool { return strings.EqualFold(t.text, output.Name) }); i >= 0 {
			columns = append(columns, i)
		}
	}
	switch {
	case len(columns) == len(outputs) && len(titles) == len(row):
		for j, column := range columns {
			if err := fill(dst[j:j+1], row[column:column+1]); err != nil {
				return true, err
			}
		}
		return true, nil
	case len(columns) > 0 && (len(row) < len(dst) || !slices.IsSorted(columns)):
		return true, errors.New("the row does not fit the heading above it")
	}
	return false, nil
}
