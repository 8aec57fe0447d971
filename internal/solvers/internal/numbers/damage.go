package numbers

import (
	"fmt"
	"regexp"
	"strings"
)

const cellDelimiters = ",;|\t"

// sheetError is what a spreadsheet writes for a formula that failed, such as #DIV/0!.
var sheetError = regexp.MustCompile(`^#(?:N/A|NV\b|[A-Z/0]+[!?])`)

// rowShape is the delimiter of a row, or 0 for any, and the number of its columns.
type rowShape struct {
	delimiter byte
	width     int
}

// damagedRows holds an error for each shape: that of the first line that looks like a row of that shape except
// for its first cell. Skipping such a line as a remark would silently drop a point.
type damagedRows map[rowShape]error

// note keeps a line of numbers that starts with a spreadsheet's error, or with a
// delimited cell such as "about 0.5".
func (d damagedRows) note(number int, line string) {
	var shape rowShape
	first := sheetError.FindString(line)
	if first == "" {
		end := strings.IndexAny(line, cellDelimiters)
		if end < 0 || isComment(line) || !isDigit(line, end-1) {
			return
		}
		first, shape.delimiter = line[:end], line[end]
		if words := scan(first); len(words) != 2 || words[1].word {
			return
		}
	}
	rest := scan(strings.ReplaceAll(line[len(first):], ",", " "))
	shape.width = 1 + len(rest)
	if isBare(rest) && d[shape] == nil {
		d[shape] = fmt.Errorf("line %d is %s: %s %s; mend the row, or start it with \"# \"",
			number, excerpt(line), excerpt(first), flawForm)
	}
}

// like returns the error of a damaged row that has the shape of a sound one.
func (d damagedRows) like(row string, width int) error {
	if i := strings.IndexAny(row, cellDelimiters); i >= 0 && d[rowShape{row[i], width}] != nil {
		return d[rowShape{row[i], width}]
	}
	return d[rowShape{0, width}]
}

func isComment(line string) bool { return strings.IndexByte("#%!/", line[0]) >= 0 }

// markBrackets refuses a number such as (2.75) in a column whose other numbers have no brackets, or the
// reverse, since accountants write -2.75 that way.
func (h *history) markBrackets(line string) {
	if h.rows == 0 {
		h.bracketed = make([]bool, len(h.row))
	}
	for i := range h.row[:min(len(h.row), len(h.bracketed))] {
		t := &h.row[i]
		bracketed := t.start > 0 && t.end < len(line) && line[t.start-1] == '(' && line[t.end] == ')'
		if h.rows == 0 {
			h.bracketed[i] = bracketed
		} else if bracketed != h.bracketed[i] && t.flaw == "" {
			t.flaw = flawBrackets
		}
	}
}
