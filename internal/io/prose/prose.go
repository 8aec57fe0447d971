// Package prose lays out sentences, tables and rough numbers for people.
package prose

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"
)

// Width is that of a terminal.
const Width = 80

// Printable replaces control characters other than newlines and tabs.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' && r != '\t' {
			return '?'
		}
		return r
	}, text)
}

// Wrap writes a paragraph after a lead, such as "- ", and indents its other lines as far.
func Wrap(w io.Writer, lead, text string) {
	line, indent, empty := lead, strings.Repeat(" ", utf8.RuneCountInString(lead)), true
	// A key stays with its value. Printable has left no other NUL.
	for word := range strings.FieldsSeq(strings.ReplaceAll(Printable(text), " = ", "\x00")) {
		word = strings.ReplaceAll(word, "\x00", " = ")
		if !empty && utf8.RuneCountInString(line+word)+1 >= Width {
			fmt.Fprintln(w, line)
			line = indent
		} else if !empty {
			line += " "
		}
		line, empty = line+word, false
	}
	fmt.Fprintln(w, line)
}

// Table writes rows in columns, and then an empty line.
func Table(w io.Writer, rows [][]string) {
	buffer := bufio.NewWriter(w) // tabwriter writes cell by cell
	columns := tabwriter.NewWriter(buffer, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, Printable(strings.Join(row, "\t")))
	}
	fmt.Fprintln(columns)
	_, _ = columns.Flush(), buffer.Flush() // as for any text for people
}

// Fits reports whether a table is no wider than a terminal.
func Fits(rows [][]string) bool {
	var text strings.Builder
	Table(&text, rows)
	for line := range strings.SplitSeq(text.String(), "\n") {
		if utf8.RuneCountInString(strings.TrimRight(line, " ")) > Width {
			return false
		}
	}
	return true
}

// Round keeps some significant digits.
func Round(x float64, digits int) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return rounded
}

// Number writes some significant digits, and an exponent only where the number is very large or small.
func Number(x float64, digits int) string {
	const least, most = 1e-4, 1e9
	switch x = Round(x, digits); {
	case x >= 1000 && x < most && x == math.Trunc(x):
		return Count(int64(x))
	case math.Abs(x) >= least && math.Abs(x) < most:
		return strconv.FormatFloat(x, 'f', -1, 64)
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

// About writes a prediction, which is worth two digits.
func About(x float64) string { return Number(x, 2) }

// Count writes a whole number with separators.
func Count(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Plural counts a noun.
func Plural(n int, noun string) string {
	switch {
	case n == 1:
		return "1 " + noun
	case strings.HasSuffix(noun, "sh"):
		noun += "e"
	}
	return Count(int64(n)) + " " + noun + "s"
}

// List joins words as in "a, b and c".
func List(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:len(words)-1], ", ") + " and " + words[len(words)-1]
}
