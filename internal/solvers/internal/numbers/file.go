package numbers

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/solvers"
)

// File reads the outputs from a file: from its closing lines of bare numbers, or by
// their names, or one from each line, or as LastLine does. Lines that start with #
// are ignored.
func File(dst []float64, text string, outputs []solvers.Output) error {
	const searched = 1 << 20 // results stand at the end, and the rest may be a long log
	var lines [][]token
	var kept strings.Builder
	for line := range strings.Lines(text[strings.LastIndexByte(text[:max(0, len(text)-searched)], '\n')+1:]) {
		if tokens := scan(line); len(tokens) > 0 && !strings.HasPrefix(strings.TrimSpace(line), "#") {
			lines = append(lines, tokens)
			kept.WriteString(line)
		}
	}
	if len(lines) == 0 {
		return errEmpty
	}
	last := lines[len(lines)-1]
	if isBare(last) {
		if headed, err := byColumn(dst, last, text, outputs); err != nil {
			return fmt.Errorf("at its end, %w", err)
		} else if headed {
			return nil
		}
	}
	switch {
	case isBare(last) && len(last) < len(dst):
		if err := fill(dst, closingNumbers(lines, len(dst))); err != nil {
			return fmt.Errorf("at its end, %w", err)
		}
		return nil
	case isBare(last):
	case hasWord(last, trouble) && !namesAny(last, outputs):
		_, line := cutLastLine(kept.String())
		return fmt.Errorf("its last line is %s: %w", excerpt(line), errMessage)
	default:
		tokens := joinLines(lines)
		if named, err := byName(dst, tokens, outputs); named {
			return err
		}
		// Labels of the solver's own, as in "CL = 1" above "CD = 2".
		if len(dst) > 1 && len(lines) == len(dst) && !namesAny(tokens, outputs) && !hasWord(tokens, trouble) &&
			!hasWord(tokens, progress) &&
			!slices.ContainsFunc(lines, func(line []token) bool { return fill(dst[:1], line) != nil }) {
			return fill(dst, tokens)
		}
	}
	return LastLine(dst, kept.String(), outputs)
}

func isBare(line []token) bool { return len(untilWord(line)) == len(line) }

func namesAny(tokens []token, outputs []solvers.Output) bool {
	return slices.ContainsFunc(outputs, func(o solvers.Output) bool { return labelled(tokens, o.Name) >= 0 })
}

// closingNumbers returns the tokens of the last lines without words, and stops
// once there are more than wanted.
func closingNumbers(lines [][]token, wanted int) []token {
	first := len(lines)
	for count := 0; first > 0 && count <= wanted && isBare(lines[first-1]); first-- {
		count += len(lines[first-1])
	}
	return slices.Concat(lines[first:]...)
}

// joinLines puts a blank word before each line that has words, so that its numbers
// do not count for a name above it. A vector may go on over bare lines.
func joinLines(lines [][]token) []token {
	var tokens []token
	for i, line := range lines {
		if i > 0 && !isBare(line) {
			tokens = append(tokens, token{word: true})
		}
		tokens = append(tokens, line...)
	}
	return tokens
}
