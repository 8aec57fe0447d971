package numbers

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/solvers"
)

const usePattern = "give the output a pattern"

var (
	// Beside these words, a number is a count or a code and not a result.
	trouble  = regexp.MustCompile(`^(?i)(error|fail|fatal|abort|exception|diverg)`)
	progress = regexp.MustCompile(`^(?i)(stop|warning|converg|iteration|elapsed|finished|done$|seconds$)`)
	// rowNumber is how R starts a printed vector.
	rowNumber = regexp.MustCompile(`^\s*\[1\]\s+(\S)`)

	errEmpty   = errors.New("there is nothing in it")
	errMessage = errors.New("that reads as a message; if it is the result, " + usePattern)
)

// LastLine reads the outputs into dst from the last line that is not blank: by
// their names where it or the heading above it holds them all, and otherwise in order.
func LastLine(dst []float64, text string, outputs []solvers.Output) error {
	before, line := cutLastLine(text)
	if line == "" {
		return errEmpty
	}
	if err := readLine(dst, before, line, outputs); err != nil {
		return fmt.Errorf("its last line is %s: %w", excerpt(line), err)
	}
	return nil
}

func readLine(dst []float64, before, line string, outputs []solvers.Output) error {
	tokens := scan(rowNumber.ReplaceAllString(line, "$1"))
	if named, err := byName(dst, tokens, outputs); named {
		return err
	}
	if isBare(tokens) {
		if headed, err := byColumn(dst, tokens, before, outputs); headed {
			return err
		}
	}
	if err := fill(dst, tokens); err != nil || isBare(tokens) {
		return err
	}
	if hasWord(tokens, trouble) || hasWord(tokens, progress) {
		return errMessage
	}
	// A closing line, such as the time taken, must not pass for the result.
	const searched = 4096 // bytes: about the last screen of output
	earlier := scan(before[max(0, len(before)-searched):])
	for _, output := range outputs {
		if labelled(tokens, output.Name) < 0 && labelled(earlier, output.Name) >= 0 {
			return fmt.Errorf("an earlier line names %s, and this one does not; %s", output.Name, usePattern)
		}
	}
	return nil
}

func hasWord(tokens []token, words *regexp.Regexp) bool {
	return slices.ContainsFunc(tokens, func(t token) bool { return t.word && words.MatchString(t.text) })
}

// labelled returns the place of the last value that directly follows a name, or -1.
func labelled(tokens []token, name string) int {
	for i := len(tokens) - 1; i > 0; i-- {
		if !tokens[i].word && tokens[i-1].word && strings.EqualFold(tokens[i-1].text, name) {
			return i
		}
	}
	return -1
}

// byName reads the values that follow each output's name, or else those that
// precede it. It reports false unless all the names are there.
func byName(dst []float64, tokens []token, outputs []solvers.Output) (bool, error) {
	allNamed := func() bool {
		return !slices.ContainsFunc(outputs, func(o solvers.Output) bool { return labelled(tokens, o.Name) < 0 })
	}
	backwards := !allNamed()
	if backwards {
		if len(tokens) == 0 || tokens[0].word {
			return false, nil
		}
		tokens = slices.Clone(tokens)
		slices.Reverse(tokens)
		if !allNamed() {
			return false, nil
		}
	}
	for _, output := range outputs {
		if err := fill(dst[:output.Size], untilWord(tokens[labelled(tokens, output.Name):])); err != nil {
			return true, fmt.Errorf("at %s, %w", output.Name, err)
		}
		if backwards {
			slices.Reverse(dst[:output.Size])
		}
		dst = dst[output.Size:]
	}
	return true, nil
}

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
