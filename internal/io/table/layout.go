package table

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"slices"
)

// The layout is judged from the head of a file, which has room for a header and a row of the greatest length.
const (
	maxHeadBytes = 2 * maxRowBytes
	maxHeadRows  = 1000
)

// row is one of the first rows, split at a candidate delimiter.
type row struct {
	line    int
	comment bool
	// spaced is set where a space follows a delimiter.
	spaced bool
	cells  [][]byte
}

// layout is one way to read the first rows as a table.
type layout struct {
	delimiter byte
	width     int
	// header is nil where the table has none.
	header                      [][]byte
	spacedHeader                bool
	headerLine, lastHeadingLine int
	data                        []row
	// doubt is why the layout must not be used, though it fits.
	doubt error
}

var declaredDelimiter = regexp.MustCompile(`(?i)^\x{feff}?"?sep=([\t;|, ])"?[\t;|, ]*(\r|\n|$)`)

// detect finds the layout. Its errors start with a line number.
func detect(head []byte, options Options) (layout, error) {
	declared := declaredDelimiter.FindSubmatch(head)
	delimiters := []byte(Delimiters + string(undelimited))
	if options.Delimiter != 0 {
		delimiters = []byte{options.Delimiter}
	} else if declared != nil {
		delimiters = declared[1]
	}
	var readings []reading
	for _, delimiter := range delimiters {
		r := newReading(head, delimiter, options.SkipLines, declared != nil)
		r.certain, r.spelling = len(delimiters) == 1, options.Spelling
		if r.certain || delimiter != ',' || options.Decimal != ',' || bytes.Contains(head, []byte{'"'}) {
			readings = append(readings, r)
		}
	}
	// A header that fits is better evidence than the rows alone.
	for _, find := range []func(reading) (layout, bool){
		func(r reading) (layout, bool) { return r.withNames(options.Names) },
		reading.withHeader, reading.withCommentedHeader, reading.withoutHeader,
	} {
		for _, r := range readings {
			if l, fits := find(r); fits {
				if l.doubt == nil && !r.certain && options.Decimal == 0 {
					l.doubt = l.checkCommas(options.Spelling)
				}
				return l, l.doubt
			}
		}
	}
	return layout{}, explain(readings, options.SkipLines+1, options.Spelling)
}

// explain says why no reading is a table of numbers.
func explain(readings []reading, firstLine int, s Spelling) error {
	for _, r := range readings {
		if r.firstData > 0 && r.firstData < len(r.rows) {
			above, first := r.rows[r.firstData-1], r.rows[r.firstData]
			return fmt.Errorf("%d: this row has a width of %d, and line %d, of width %d, is no header for it; %s",
				first.line, filledWidth(first.cells), above.line, filledWidth(above.cells), widthMend+s.layoutMend())
		}
	}
	if last := readings[len(readings)-1]; last.err != nil {
		return fmt.Errorf("%d: %w", last.errLine, last.err)
	}
	return fmt.Errorf("%d: found no table of plain numbers in the first %d rows; check the file, or %s",
		firstLine, maxHeadRows, s.layoutMend())
}

var digitsCommaDigits = regexp.MustCompile(`^[-+]?\d+,\d+([eE][-+]?\d+)?$`)

// checkCommas refuses two columns that may be one with decimal commas. A header
// such as "a,b" settles it, but not "Length, mm".
func (l layout) checkCommas(s Spelling) error {
	if l.delimiter != ',' || l.width != 2 || l.header != nil && !l.spacedHeader {
		return nil
	}
	for _, r := range l.data {
		if r.spaced || len(r.cells) > 1 && !digitsCommaDigits.Match(bytes.Join(r.cells, []byte{','})) {
			return nil
		}
	}
	first := l.data[0]
	return fmt.Errorf("%d: %.40q may be one number or two; set %s for one, or %s for two",
		first.line, bytes.Join(first.cells, []byte{','}), s.set("decimal", ','), s.set("delimiter", ','))
}

// formats gives each column the decimal mark of its first number that shows one,
// or failing that the mark on which all other columns agree.
func (l layout) formats(decimal byte) []numberFormat {
	if decimal != 0 {
		return slices.Repeat([]numberFormat{{mark: decimal, grouped: true}}, l.width)
	}
	formats := make([]numberFormat, l.width)
	shown := map[byte]bool{}
	for _, r := range l.data {
		for column, cell := range r.cells[:min(len(r.cells), l.width)] {
			if n, ok := parseNumeral(cell); ok && !n.ambiguous {
				f := &formats[column]
				f.mark, f.grouped = cmp.Or(f.mark, n.mark), f.grouped || n.grouped
				shown[n.mark] = true
			}
		}
	}
	for column := range formats {
		f := &formats[column]
		f.pointIsUsual = l.delimiter != ';' && !shown[',']
		for _, mark := range []byte(".,") {
			if f.mark == 0 && shown[mark] && !shown[otherMark(mark)] {
				f.mark = mark
			}
		}
	}
	return formats
}
