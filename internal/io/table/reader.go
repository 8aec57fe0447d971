// Package table streams the numbers of a CSV file as spreadsheets and solvers
// save it. It finds the encoding, the delimiter, the header and the decimal
// mark, and stops with a message where a file could be read in two ways.
//
// Memory does not grow with the rows. A row is at most 1 MiB. The layout is
// judged from the first 1000 rows or 2 MiB.
package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// Options settle what a file leaves open.
type Options struct {
	// Names are columns that the caller expects. They help to tell the header
	// from a title, and need not exist.
	Names []string
	// Delimiter is one of Delimiters, or 0 to detect it. A space stands for any
	// run of spaces and tabs.
	Delimiter byte
	// Decimal is '.' or ',', or 0 to detect it. The other then groups thousands.
	Decimal byte
	// SkipLines is the number of lines to ignore at the top.
	SkipLines int
	// Spelling is how messages name these options.
	Spelling Spelling
}

// Spelling names an option as its user sets it.
type Spelling int

// Keys are those of a study, such as skip_lines, and Flags those of a command, such as --skip-lines.
const (
	Keys Spelling = iota
	Flags
)

func (s Spelling) name(key string) string {
	if s == Flags {
		return "--" + strings.ReplaceAll(key, "_", "-")
	}
	return key
}

func (s Spelling) set(key string, value byte) string {
	if s == Flags {
		return fmt.Sprintf(`%s "%c"`, s.name(key), value)
	}
	return fmt.Sprintf(`%s = "%c"`, key, value)
}

func (s Spelling) layoutMend() string {
	return "set " + s.name("delimiter") + " or " + s.name("skip_lines")
}

// ShownColumns is the most names that a message lists.
const ShownColumns = 20

// Delimiters are tried in this order.
const Delimiters = "\t;|, "

// Reader steps through the rows below the header. It skips empty rows, and
// comments that start with #.
type Reader struct {
	name     string
	rows     *scanner
	layout   layout
	formats  []numberFormat
	spelling Spelling
	err      error
}

// NewReader reads as far as the first row. The name is for messages, which
// start with "name:line:".
func NewReader(name string, source io.Reader, options Options) (*Reader, error) {
	text := bufio.NewReaderSize(source, maxHeadBytes)
	start, err := text.Peek(4)
	if wide := WideEncoding(start); wide != nil {
		text = bufio.NewReaderSize(wide.NewDecoder().Reader(text), maxHeadBytes)
	}
	var head []byte
	if err == nil || errors.Is(err, io.EOF) {
		head, err = peekHead(text, options.SkipLines)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r := &Reader{name: name, spelling: options.Spelling}
	if r.layout, err = detect(head, options); err != nil {
		return nil, fmt.Errorf("%s:%w", name, err)
	}
	r.formats = r.layout.formats(options.Decimal)
	r.rows = newScanner(text, r.layout.delimiter, options.SkipLines)
	return r, nil
}

// peekHead skips some lines, and returns as many whole lines as the buffer then holds.
func peekHead(text *bufio.Reader, skip int) ([]byte, error) {
	if err := skipLines(text, skip); err != nil {
		return nil, err
	}
	head, err := text.Peek(maxHeadBytes)
	if err == nil {
		head = head[:bytes.LastIndexAny(head, "\r\n")+1]
	} else if !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch {
	case err == nil && len(head) == 0:
		return nil, errLongRow
	case bytes.IndexByte(head, 0) >= 0:
		return nil, errors.New("this is not a text file; save the sheet as CSV")
	}
	return head, nil
}

// Columns returns the names in the header, which are empty if there is none.
func (r *Reader) Columns() []string {
	names := make([]string, r.layout.width)
	for i, cell := range r.layout.header[:min(len(names), len(r.layout.header))] {
		names[i] = readable(cell)
	}
	return names
}

// Column finds a column, counting from 0, by its name in any letter case.
func (r *Reader) Column(name string) (int, error) {
	found := findName(r.layout.header, name)
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return 0, fmt.Errorf("%s:%d: columns %d and %d are both named %.40q; rename one, or give its number",
			r.name, r.layout.headerLine, found[0]+1, found[1]+1, name)
	case r.layout.header == nil:
		return 0, fmt.Errorf("%s: there is no header to find %.40q in; add one, or give the column's number",
			r.name, name)
	}
	return 0, fmt.Errorf("%s:%d: no column is named %.40q; give one of %.40q, or its number",
		r.name, r.layout.headerLine, name, r.Columns()[:min(r.layout.width, ShownColumns)])
}

// Next moves to the next row. It returns false at the end and on an error.
func (r *Reader) Next() bool {
	for r.err == nil && r.rows.next() {
		if r.rows.line <= r.layout.lastHeadingLine || r.rows.comment {
			continue
		}
		r.err = r.checkRow(r.rows.cells)
		return r.err == nil
	}
	if r.err == nil && r.rows.err != nil {
		r.err = r.Errorf("%w", r.rows.err)
	}
	return false
}

func (r *Reader) checkRow(cells [][]byte) error {
	// Only where cells are delimited is it clear that a short row lacks its last.
	shortIsClear := r.layout.delimiter != ' ' && (len(cells) > 1 || isNumber(cells[0]))
	if filled := filledWidth(cells); filled > r.layout.width || filled < r.layout.width && !shortIsClear {
		return r.Errorf("this row has a width of %d, but the table of %d; %s%s",
			filled, r.layout.width, widthMend, r.spelling.layoutMend())
	}
	if label := cells[0]; len(cells) > 1 && isSummary(label) {
		return r.Errorf("the row %q sums up the others; remove it, or start it with #", label)
	}
	return nil
}

const widthMend = "mend the row, put numbers with commas in quotes, or "

var summaries = []string{
	"total", "totals", "grand total", "subtotal", "sum", "mean", "average", "summe", "gesamt", "mittelwert", "moyenne",
}

func isSummary(label []byte) bool {
	label = bytes.TrimSuffix(label, []byte(":"))
	return len(label) > 0 && label[0] >= 'A' &&
		slices.ContainsFunc(summaries, func(word string) bool { return bytes.EqualFold(label, []byte(word)) })
}

// Err returns the error that ended Next, or nil at the end of the file.
func (r *Reader) Err() error { return r.err }

// Line is where the current row starts, counting from 1.
func (r *Reader) Line() int { return r.rows.line }

// Cells counts those of the current row, empty ones too. A row may lack its last.
func (r *Reader) Cells() int { return len(r.rows.cells) }

// Text returns a cell of the current row, without quotes or outer spaces.
func (r *Reader) Text(column int) string { return readable(r.cell(column)) }

// Number returns a cell of the current row. It is finite, or NaN for a missing
// value: an empty cell, or one such as NA, NaN or #N/A.
func (r *Reader) Number(column int) (float64, error) {
	cell := r.cell(column)
	if isMissing(cell) {
		return math.NaN(), nil
	}
	value, err := r.formats[column].read(cell, r.spelling)
	if err != nil {
		return 0, r.Errorf("column %d: %.40q %w", column+1, readable(cell), err)
	}
	return value, nil
}

func (r *Reader) cell(column int) []byte {
	if column < len(r.rows.cells) {
		return r.rows.cells[column]
	}
	return nil
}

// Errorf returns an error that starts with the file and the line of the current row.
func (r *Reader) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", r.name, r.rows.line, fmt.Errorf(format, args...))
}
