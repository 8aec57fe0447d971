package frd

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	// A record in a block starts with a key, such as " -1". A real number is written as E12.5.
	keyWidth, realWidth = 3, 12
	maxLine             = 4096
)

var errUnfinished = errors.New("the file lacks its last line, 9999, so the analysis did not finish; " +
	"look for *ERROR in what CalculiX printed")

// records reads lines by their columns, since neighbouring numbers may touch.
type records struct {
	scanner *bufio.Scanner
	// line is the one at hand, without the spaces at its end.
	line   []byte
	number int
	// err says why there are no more lines.
	err error
}

func newRecords(file io.Reader) *records {
	scanner := bufio.NewScanner(transform.NewReader(file, unicode.BOMOverride(transform.Nop)))
	scanner.Buffer(nil, maxLine)
	return &records{scanner: scanner}
}

// next moves to the next line that is not empty.
func (r *records) next() bool {
	for r.err == nil && r.scanner.Scan() {
		r.number++
		if r.line = bytes.TrimRight(r.scanner.Bytes(), " \r"); len(r.line) > 0 {
			return true
		}
	}
	r.line, r.err = nil, r.scanner.Err()
	if r.err == nil {
		r.err = errUnfinished
	} else if errors.Is(r.err, bufio.ErrTooLong) {
		r.err = fmt.Errorf("line %d has more than %d characters, so this is no CalculiX result", r.number+1, maxLine)
	}
	return false
}

// inBlock moves to the next line, and tells whether the block goes on.
func (r *records) inBlock() bool { return r.next() && r.text(0, keyWidth) != "-3" }

// expect moves to the next line, which must have a key.
func (r *records) expect(key string) error {
	r.next()
	return r.keyed(key)
}

func (r *records) keyed(key string) error {
	if r.text(0, keyWidth) != key {
		return fmt.Errorf("it should start with %q", " "+key)
	}
	return nil
}

// text is what stands in the columns from start, counted from 0, up to end.
func (r *records) text(start, end int) string {
	return string(bytes.TrimSpace(r.line[min(start, len(r.line)):min(end, len(r.line))]))
}

func (r *records) integer(start, end int) (int, error) {
	n, err := strconv.Atoi(r.text(start, end))
	if err != nil {
		return 0, fmt.Errorf("columns %d to %d hold %q, not a whole number", start+1, end, r.text(start, end))
	}
	return n, nil
}

// label is the number of the node or element whose first record this must be.
func (r *records) label(end int) (int, error) {
	if err := r.keyed("-1"); err != nil {
		return 0, err
	}
	return r.integer(keyWidth, end)
}

// numberEnd reads a block's format from its first line, and gives the column where a node's number ends.
func (r *records) numberEnd() (int, error) {
	switch format := r.text(73, 75); format {
	case "", "0":
		return keyWidth + 5, nil
	case "1":
		return keyWidth + 10, nil
	case "2", "3":
		return 0, errors.New("the block is binary; write *NODE FILE and *EL FILE in the deck, " +
			"in place of *NODE OUTPUT and *ELEMENT OUTPUT")
	default:
		return 0, fmt.Errorf("the block has the format %q, and not 0 or 1", format)
	}
}

// appendReals adds the n numbers that fill the line from a column on.
func (r *records) appendReals(to []float64, start, n int) ([]float64, error) {
	for range n {
		end := start + realWidth
		// With three digits in its exponent, as on Windows, a negative number takes one more column.
		if end < len(r.line) && r.line[start] == '-' && '0' <= r.line[end] && r.line[end] <= '9' {
			end++
		}
		x, err := strconv.ParseFloat(r.text(start, end), 64)
		if err != nil || end > len(r.line) {
			return nil, fmt.Errorf("columns %d to %d hold %q, not a number that ends in the last of them",
				start+1, end, r.text(start, end))
		}
		to, start = append(to, x), end
	}
	if start < len(r.line) {
		return nil, fmt.Errorf("it has more than %d numbers of %d columns each", n, realWidth)
	}
	return to, nil
}
