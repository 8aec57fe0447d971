package table

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// reading is the first rows as one delimiter splits them.
type reading struct {
	delimiter byte
	spelling  Spelling
	// certain is set where the file or the user chose the delimiter.
	certain bool
	rows    []row
	// numeric marks the columns that hold mostly numbers.
	numeric []bool
	// firstData is the first row with numbers, and no text, in those columns.
	firstData int
	err       error
	errLine   int
}

func newReading(head []byte, delimiter byte, linesBefore int, skipFirst bool) reading {
	r := reading{delimiter: delimiter}
	s := newScanner(bytes.NewReader(head), delimiter, linesBefore)
	for len(r.rows) < maxHeadRows && s.next() {
		if skipFirst && s.line == linesBefore+1 {
			continue
		}
		cells := make([][]byte, len(s.cells))
		for i, cell := range s.cells {
			cells[i] = bytes.Clone(cell)
		}
		r.rows = append(r.rows, row{s.line, s.comment, bytes.Contains(s.lines.Bytes(), []byte{delimiter, ' '}), cells})
	}
	r.err, r.errLine = s.err, s.line
	r.findNumericColumns()
	r.firstData = slices.IndexFunc(r.rows, func(candidate row) bool {
		numbers, texts := r.count(candidate)
		return !candidate.comment && numbers > 0 && texts == 0
	})
	return r
}

// findNumericColumns looks at the rows from the first that holds a number, but
// not at the first third of those, which may be a preamble.
func (r *reading) findNumericColumns() {
	rows := withoutComments(r.rows)
	rows = rows[max(slices.IndexFunc(rows, func(r row) bool { return slices.ContainsFunc(r.cells, isNumber) }), 0):]
	var numbers, texts []int
	for _, row := range rows[len(rows)/3:] {
		for column, cell := range row.cells {
			if column == len(numbers) {
				numbers, texts = append(numbers, 0), append(texts, 0)
			}
			if isNumber(cell) {
				numbers[column]++
			} else if !isMissing(cell) {
				texts[column]++
			}
		}
	}
	for column, count := range numbers {
		r.numeric = append(r.numeric, count > 0 && count >= texts[column])
	}
}

func withoutComments(rows []row) []row {
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.comment })
}

// count sorts a row's cells in the numeric columns.
func (r reading) count(row row) (numbers, texts int) {
	for column, cell := range row.cells[:min(len(row.cells), len(r.numeric))] {
		switch {
		case !r.numeric[column] || isMissing(cell):
		case isNumber(cell):
			numbers++
		default:
			texts++
		}
	}
	return numbers, texts
}

var unit = regexp.MustCompile(`^(\[.*\]|\(.*\)|-+|)$`)

// below returns the table that a row heads, and whether most rows fit it.
func (r reading) below(header int) (layout, bool) {
	h := r.rows[header]
	l := layout{delimiter: r.delimiter, width: filledWidth(h.cells), header: h.cells, spacedHeader: h.spaced,
		headerLine: h.line, lastHeadingLine: h.line, data: withoutComments(r.rows[header+1:])}
	if len(l.data) > 1 && !slices.ContainsFunc(l.data[0].cells, func(cell []byte) bool { return !unit.Match(cell) }) {
		l.lastHeadingLine, l.data = l.data[0].line, l.data[1:]
	}
	return l, r.fits(l, len(h.cells))
}

// fits reports whether most rows have the layout's width. A delimiter that is only
// a guess must split something.
func (r reading) fits(l layout, cells int) bool {
	fitting := 0
	for _, row := range l.data {
		filled := filledWidth(row.cells)
		if filled == l.width || filled < l.width && len(row.cells) >= min(l.width, 2) && r.delimiter != ' ' {
			fitting++
		}
	}
	splits := l.width > 1 || cells > 1 && r.delimiter != ' ' && r.delimiter != ','
	return 2*fitting >= max(len(l.data), 1) && (splits || r.certain || r.delimiter == undelimited || r.padded(l))
}

// padded reports whether every row of a single column ends in a delimiter.
func (r reading) padded(l layout) bool {
	return r.delimiter == ',' &&
		!slices.ContainsFunc(l.data, func(r row) bool { return len(r.cells) < 2 || filledWidth(r.cells) > 1 })
}

// withNames takes as the header the last row above the numbers that has all the
// names, or failing that the first row that has.
func (r reading) withNames(names []string) (best layout, found bool) {
	for i, row := range r.rows {
		if len(names) == 0 || found && i >= r.firstData {
			break
		}
		if slices.ContainsFunc(names, func(name string) bool { return findName(row.cells, name) == nil }) {
			continue
		}
		if l, fits := r.below(i); fits {
			best, found = l, true
		}
	}
	return best, found
}

// withHeader takes the one row above the numbers that fits them.
func (r reading) withHeader() (best layout, found bool) {
	for i, row := range r.rows[:max(r.firstData, 0)] {
		if row.comment || slices.ContainsFunc(row.cells, isNumberList) || found && row.line <= best.lastHeadingLine {
			continue
		}
		l, fits := r.below(i)
		numbers, texts := r.count(row)
		switch {
		case !fits:
		case found && numbers == 0 && texts > 0:
			best.doubt = fmt.Errorf("%d: this line or line %d may be the header; "+
				"give the column's name as written there, set %s, or mend the second if it is data", best.headerLine,
				row.line, r.spelling.name("skip_lines"))
			return best, true
		case !found && numbers > 0:
			l.doubt = fmt.Errorf("%d: this line may be the header, or a row with text in place of a number; "+
				"mend it, give the column's name, or set %s", row.line, r.spelling.name("skip_lines"))
			return l, true
		case !found:
			best, found = l, true
		}
	}
	return best, found
}

// isNumberList recognises a row of data that the wrong delimiter left in one cell.
func isNumberList(cell []byte) bool {
	words := bytes.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(Delimiters, r) })
	return len(words) > 1 && !isNumber(cell) &&
		!slices.ContainsFunc(words, func(word []byte) bool { return !isNumber(word) && !isMissing(word) })
}

// startsWithData reports whether nothing but comments and missing values precedes
// the numbers.
func (r reading) startsWithData() bool {
	return r.firstData >= 0 && !slices.ContainsFunc(r.rows[:r.firstData], func(r row) bool {
		return !r.comment && slices.ContainsFunc(r.cells, func(cell []byte) bool { return !isMissing(cell) })
	})
}

// withCommentedHeader takes the comment just above the numbers, as NumPy writes it.
func (r reading) withCommentedHeader() (layout, bool) {
	if !r.startsWithData() || r.firstData == 0 || !r.rows[r.firstData-1].comment ||
		r.delimiter == undelimited && !r.allNumbers() {
		return layout{}, false
	}
	l, fits := r.below(r.firstData - 1)
	// A remark may have a comma too, so it is no evidence for one.
	l.spacedHeader = true
	return l, fits && !r.splitsNumbers() && filledWidth(r.rows[r.firstData].cells) == l.width
}

func (r reading) withoutHeader() (layout, bool) {
	if !r.startsWithData() || r.splitsNumbers() {
		return layout{}, false
	}
	l := layout{delimiter: r.delimiter, data: withoutComments(r.rows)}
	l.lastHeadingLine = l.data[0].line - 1
	widths := make([]int, len(l.data))
	for i, row := range l.data {
		widths[i] = filledWidth(row.cells)
	}
	slices.Sort(widths)
	l.width = widths[len(widths)/2]
	return l, r.fits(l, len(l.data[0].cells))
}

func (r reading) allNumbers() bool {
	return !slices.ContainsFunc(r.rows[r.firstData:], func(row row) bool {
		_, texts := r.count(row)
		return !row.comment && texts > 0
	})
}

// splitsNumbers reports whether commas cut through a row such as "1,5 2,5".
func (r reading) splitsNumbers() bool {
	first := r.rows[r.firstData]
	words := bytes.Fields(bytes.Join(first.cells, []byte{','}))
	return r.delimiter == ',' && !r.certain && len(words) > 1 &&
		!slices.ContainsFunc(words, func(word []byte) bool { return !isNumber(word) })
}
