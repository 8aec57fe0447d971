package numbers

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Pattern finds outputs by a regular expression, whose last match counts. They
// are in its groups or, if it has none, follow the match.
type Pattern struct {
	source     string
	expression *regexp.Regexp
	// label is the literal text with which a match starts.
	label string
}

var leadingSpace = regexp.MustCompile(`^\^?(?:(?:\\s| )[*+]?)*`)

// Compile reads an expression in Go's syntax, with ^ and $ matching at each line.
func Compile(source string) (*Pattern, error) {
	if _, err := regexp.Compile(source); err != nil {
		return nil, err
	}
	expression, err := regexp.Compile("(?m)" + source)
	if err != nil {
		return nil, err
	}
	p := &Pattern{source: source, expression: expression}
	if start, err := regexp.Compile(leadingSpace.ReplaceAllString(source, "")); err == nil {
		p.label, _ = start.LiteralPrefix()
		p.label = strings.TrimSpace(p.label)
	}
	return p, nil
}

// Read fills dst from a text.
func (p *Pattern) Read(dst []float64, text string) error {
	matches := p.expression.FindAllStringSubmatchIndex(text, -1)
	match := []int{0, 0}
	if len(matches) > 0 {
		match = matches[len(matches)-1]
	}
	// A group of digits passes over "flux = NaN", and would give an earlier iterate.
	later := untilWord(scan(p.afterLabel(text[match[1]:])))
	if slices.ContainsFunc(later, func(t token) bool { return !t.finite() }) {
		if err := fill(dst, later); err != nil {
			return fmt.Errorf("'%s' misses a later line with a number that is not finite; use (\\S+) for a number",
				p.source)
		}
		return nil
	}
	if len(matches) == 0 {
		return fmt.Errorf("nothing in it matches '%s'", p.source)
	}
	var tokens []token
	var err error
	if len(match) == 2 {
		tokens = following(text, match[1], len(dst))
	} else if tokens, err = captured(text, match[2:]); err == nil {
		err = p.checkLater(text[match[1]:])
	}
	if err == nil {
		err = fill(dst, tokens)
	}
	if err != nil {
		return p.blame(text, match, err)
	}
	return nil
}

func (p *Pattern) blame(text string, match []int, err error) error {
	start, end := lineAround(text, match[0], match[1])
	return fmt.Errorf("'%s' matches in %s: %w", p.source, excerpt(text[start:end]), err)
}

// afterLabel returns the rest of the last line that has the label, or "".
func (p *Pattern) afterLabel(text string) string {
	at := strings.LastIndex(text, p.label)
	if p.label == "" || at < 0 {
		return ""
	}
	line, _, _ := strings.Cut(text[at+len(p.label):], "\n")
	return line
}

// checkLater refuses a match where a later line has its label, and a number that the
// groups do not take.
func (p *Pattern) checkLater(rest string) error {
	line := p.afterLabel(rest)
	for _, t := range untilWord(scan(line)) {
		if t.flaw != "" {
			return fmt.Errorf("later, %w", t.err())
		} else if !t.finite() {
			return fmt.Errorf("later, %s is not a finite number", excerpt(t.text))
		}
	}
	if tokens := scan(line); len(tokens) > 0 && !tokens[0].word && tokens[0].value < 0 {
		return fmt.Errorf("it misses the later %s; use (\\S+) for a number", excerpt(p.label+line))
	}
	return nil
}

// following returns the numbers from an offset to the next word. They go on over
// lines only while more are wanted.
func following(text string, offset, wanted int) []token {
	var tokens []token
	for line := range strings.Lines(text[offset:]) {
		own := scan(line)
		values := untilWord(own)
		tokens = append(tokens, values...)
		if len(values) < len(own) || len(tokens) >= wanted {
			break
		}
		offset += len(line)
		// The number below an empty "flux =" is something else.
		if wanted == 1 && strings.HasSuffix(strings.TrimRight(text[:offset], " \t\n"), "=") {
			break
		}
	}
	return tokens
}

func lineAround(text string, from, to int) (start, end int) {
	end = len(text)
	if i := strings.IndexByte(text[to:], '\n'); i >= 0 {
		end = to + i
	}
	return strings.LastIndexByte(text[:from], '\n') + 1, end
}

var errCut = errors.New(`a group cuts a number in two; use (\S+) for a number`)

// captured returns the tokens of the groups. A group that stops before a number's
// exponent gets the whole number; any other cut through a number is refused.
func captured(text string, groups []int) ([]token, error) {
	// margin is more than any number is long, and keeps a long line cheap.
	const margin = 1024
	var tokens []token
	for g := 0; g < len(groups); g += 2 {
		from, to := groups[g], groups[g+1]
		if from < 0 {
			continue
		}
		start, end := lineAround(text, from, to)
		start, end = max(start, from-margin), min(end, to+margin)
		for _, t := range scan(text[start:end]) {
			first, last := start+t.start, start+t.end
			cutsStart, cutsEnd := first < from && from < last, first < to && to < last
			switch {
			case !cutsStart && !cutsEnd:
			case cutsStart && g > 0 && groups[g-1] > first,
				cutsEnd && g+2 < len(groups) && groups[g+2] >= 0 && groups[g+2] < last:
				// Neighbouring groups say where the columns part.
			case t.flaw == flawComma:
				return nil, t.err()
			case !t.finite():
				from, to = min(from, first), max(to, last)
			case t.word || t.flaw != "":
			case cutsStart:
				return nil, errCut
			default:
				to = last
			}
		}
		tokens = append(tokens, scan(text[from:to])...)
	}
	return tokens, nil
}
