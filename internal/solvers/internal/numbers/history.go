package numbers

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	headingStart = regexp.MustCompile(`^[\s#%!/]*(?:(?i:variables)\s*=)?`)
	quotedTitle  = regexp.MustCompile(`"[^"]*"`)
	// titleGaps are tried in turn, since a title may hold a space.
	titleGaps = []*regexp.Regexp{
		regexp.MustCompile(`,`), regexp.MustCompile(`[;|]`), regexp.MustCompile(`\t`), regexp.MustCompile(`\s\s+`),
		regexp.MustCompile(`\s`),
	}
)

// history reads a table with a row for each time.
type history struct {
	collector
	// above are the last lines before the first row.
	above []string
	// commas is true if a comma separates two columns even between digits.
	commas bool
	words  int
	row    []token
	// bracketed marks the numbers of the first row that stand alone in round brackets.
	bracketed []bool
}

// Table reads series from the lines that start with a number. Comments and other
// lines are passed over, and those above the first row may head the columns.
func Table(text string, series []Series) ([]Points, error) {
	const headingLines = 100 // the lines above the first row that may hold the titles
	h := history{series: series}
	number, firstRow, closing, damaged := 0, "", "", damagedRows{}
	for line := range strings.Lines(text) {
		number++
		if line = strings.TrimSpace(line); line == "" {
			continue
		} else if len(line) > maxLine {
			return nil, fmt.Errorf("line %d: %w", number, tooLong(line).err())
		}
		comment := isComment(line)
		if comment || !h.split(line) {
			damaged.note(number, line)
			if h.rows == 0 {
				h.above = append(h.above[max(0, len(h.above)+1-headingLines):], line)
			} else if !comment {
				closing = line
			}
			continue
		}
		h.markBrackets(line)
		if err := h.take(); err != nil {
			return nil, fmt.Errorf("line %d is %s: %w", number, excerpt(line), err)
		}
		firstRow, closing = cmp.Or(firstRow, line), ""
	}
	if h.rows == 0 {
		return nil, errors.New("no line starts with a number; " + usePattern)
	}
	if err := damaged.like(firstRow, h.width); err != nil {
		return nil, err
	}
	if reportsTrouble(scan(closing)) {
		return nil, fmt.Errorf("the table ends with %s; if that is no failure, %s", excerpt(closing), usePattern)
	}
	return h.points, nil
}

// reportsTrouble looks for a word such as "error" that no number follows. "error = 1e-5" is a result.
func reportsTrouble(tokens []token) bool {
	for i := range tokens {
		if hasWord(tokens[i:i+1], trouble) && (i+1 == len(tokens) || tokens[i+1].word) {
			return true
		}
	}
	return false
}

// split reports whether a line is a row, which it then holds.
func (h *history) split(line string) bool {
	const widestField = 30 // a longer run of stars is a rule, not a Fortran field that overflowed
	line, _, _ = strings.Cut(line, "#")
	if h.rows == 0 {
		h.commas = h.partedByCommas(line)
	}
	if h.commas {
		line = strings.ReplaceAll(line, ",", " ")
	}
	if h.splitPlain(line) {
		return len(h.row) > 0
	}
	if h.row = scan(line); len(h.row) == 0 || h.row[0].word {
		return false
	}
	// A banner may start with a date, or be a line of stars.
	first := h.row[0]
	banner := first.flaw == flawOverflow && len(first.text) > widestField ||
		(first.flaw != "" || !first.finite()) && !isBare(h.row)
	return h.rows > 0 && len(h.row) == h.width && h.width > 1 || !banner
}

// splitPlain is a shortcut for a line of ordinary numbers and spaces.
func (h *history) splitPlain(line string) bool {
	h.row = h.row[:0]
	for field := range strings.FieldsSeq(line) {
		if strings.ContainsFunc(field, func(r rune) bool { return r > '9' && r != 'e' && r != 'E' }) {
			return false
		}
		value, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return false
		}
		h.row = append(h.row, token{text: field, value: value})
	}
	return true
}

// partedByCommas decides whether "0,5" is two columns or a decimal comma. It is two columns under a heading with
// as many commas, or where nothing else could separate the columns that are wanted.
func (h *history) partedByCommas(line string) bool {
	commas := strings.Count(line, ",")
	if commas == 0 || len(strings.Fields(strings.ReplaceAll(line, ",", " "))) != commas+1 ||
		strings.ContainsAny(line, ";|") {
		return false
	}
	alike := func(heading string) bool { return strings.Count(heading, ",") == commas }
	return slices.ContainsFunc(h.above, alike) && len(h.headings(commas+1)) > 0 ||
		slices.ContainsFunc(h.series, func(s Series) bool { return max(s.Value.Number, s.Time.Number) > 1 })
}

func (h *history) take() error {
	words := 0
	for _, t := range h.row {
		if t.word {
			words++
		} else if t.flaw == flawComma {
			return t.err()
		}
	}
	if h.rows == 0 {
		h.words = words
		if err := h.start(len(h.row), h.headings(len(h.row))); err != nil {
			return err
		}
	}
	if err := h.add(h.row); err != nil || words == h.words {
		return err
	}
	return errors.New("it does not look like the first row; " + usePattern)
}

// headings returns the lines above that have a title for each column, nearest first.
func (h *history) headings(width int) (headings [][]string) {
	for _, line := range slices.Backward(h.above) {
		line = headingStart.ReplaceAllString(line, "")
		ways := [][]string{quotedTitle.FindAllString(line, -1)}
		for _, gap := range titleGaps {
			ways = append(ways, gap.Split(line, -1))
		}
		for _, titles := range ways {
			for i, title := range titles {
				titles[i] = strings.Trim(title, " \t\"'")
			}
			titles = slices.DeleteFunc(titles, func(title string) bool { return title == "" })
			if len(titles) == width {
				headings = append(headings, titles)
				break
			}
		}
	}
	return headings
}
