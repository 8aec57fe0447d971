package table

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"unicode/utf8"
)

var missingWords = []string{
	"na", "n/a", "#n/a", "#nv", "<na>", "nan", "-nan", "null", "none", "missing", "-", "--", "–", "—", "?", ".",
}

func isMissing(cell []byte) bool {
	if len(cell) == 0 || isDigit(cell[len(cell)-1]) {
		return len(cell) == 0
	}
	return slices.ContainsFunc(missingWords, func(word string) bool { return bytes.EqualFold(cell, []byte(word)) })
}

func isDigit(c byte) bool { return c-'0' <= 9 }

// numeral is what a cell may mean.
type numeral struct {
	// value takes any single point or comma as the decimal mark.
	value float64
	// mark is the decimal mark that the cell shows or implies, or 0.
	mark byte
	// grouped is set where points or commas separate its thousands.
	grouped bool
	// ambiguous marks the likes of 1,234, whose mark may separate thousands.
	ambiguous bool
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// maxNumeralBytes has room for the largest float64 written out in full.
const maxNumeralBytes = 400

// parseNumeral reads a sign, digits with their marks, and an exponent. The value
// is infinite if it overflows.
func parseNumeral(cell []byte) (n numeral, ok bool) {
	if len(cell) > maxNumeralBytes {
		return n, false
	}
	var buffer [32]byte
	plain, cell := moveSign(buffer[:0], cell)
	whole, cell := cutDigits(cell)
	plain = append(plain, whole...)
	var separator rune
	groups := 0
	for len(whole) > 0 && len(whole) <= 3 && whole[0] != '0' {
		r, size := utf8.DecodeRune(cell)
		group, rest := cutDigits(cell[size:])
		if len(group) != 3 || !separatesThousands(r, cell) || groups > 0 && r != separator {
			break
		}
		if groups == 0 && (r == '.' || r == ',') && (len(rest) == 0 || rest[0] != '.' && rest[0] != ',') {
			n.ambiguous = len(rest) == 0
			break
		}
		plain, cell, separator, groups = append(plain, group...), rest, r, groups+1
	}
	if n.grouped = separator == '.' || separator == ','; n.grouped {
		n.mark = otherMark(byte(separator))
	}
	var fraction []byte
	if len(cell) > 0 && (cell[0] == '.' || cell[0] == ',') && rune(cell[0]) != separator {
		n.mark = cell[0]
		fraction, cell = cutDigits(cell[1:])
		plain = append(append(plain, '.'), fraction...)
	}
	if len(whole)+len(fraction) == 0 {
		return n, false
	}
	if len(cell) > 0 {
		if plain, ok = appendExponent(plain, cell, len(fraction) > 0); !ok {
			return n, false
		}
	}
	n.value, _ = strconv.ParseFloat(string(plain), 64) // the syntax is checked
	return n, true
}

func separatesThousands(r rune, text []byte) bool {
	const legacyNoBreakSpace = 0xa0
	switch r {
	case '.', ',', ' ', '\'', '’', '\u00a0', '\u202f', '\u2009':
		return true
	}
	return text[0] == legacyNoBreakSpace
}

// appendExponent also takes Fortran's: 1.5D+03, and 0.15-100 with no letter.
func appendExponent(plain, text []byte, afterFraction bool) ([]byte, bool) {
	lettered := bytes.IndexByte([]byte("eEdDqQ"), text[0]) >= 0
	if lettered {
		text = text[1:]
	}
	plain, unsigned := moveSign(append(plain, 'e'), text)
	digits, rest := cutDigits(unsigned)
	fortran := afterFraction && len(unsigned) < len(text) && len(digits) == 3 && digits[0] != '0'
	return append(plain, digits...), len(digits) > 0 && len(rest) == 0 && (lettered || fortran)
}

// moveSign takes any sign off the start of a text, and appends a minus to plain.
func moveSign(plain, text []byte) (signed, rest []byte) {
	if rest, found := bytes.CutPrefix(text, []byte("-")); found {
		return append(plain, '-'), rest
	} else if rest, found := bytes.CutPrefix(text, []byte("−")); found {
		return append(plain, '-'), rest
	}
	return plain, bytes.TrimPrefix(text, []byte("+"))
}

func cutDigits(text []byte) (digits, rest []byte) {
	i := 0
	for i < len(text) && isDigit(text[i]) {
		i++
	}
	return text[:i], text[i:]
}

func isNumber(cell []byte) bool {
	_, ok := parseNumeral(cell)
	return ok
}

// numberFormat is how a column writes its numbers.
type numberFormat struct {
	// mark is the decimal mark, or 0 while no number has shown it.
	mark byte
	// grouped is set once the other mark is known to separate thousands.
	grouped bool
	// pointIsUsual lets 1.234 show a decimal point.
	pointIsUsual bool
}

var (
	// ErrNotNumber is a cell of text where a number belongs.
	ErrNotNumber = errors.New("is not a number; give a plain one with no unit, or leave the cell empty")
	errOverflow  = errors.New("is too large; give a number of size below 1.8e308")
)

func (f *numberFormat) read(cell []byte, s Spelling) (float64, error) {
	n, ok := parseNumeral(cell)
	if f.mark == 0 && ok && (!n.ambiguous || n.mark == '.' && f.pointIsUsual) {
		f.mark = n.mark
	}
	switch {
	case !ok:
		return 0, ErrNotNumber
	case math.IsInf(n.value, 0):
		return 0, errOverflow
	case n.mark == 0 || n.mark == f.mark:
		f.grouped = f.grouped || n.grouped
		return n.value, nil
	case !n.ambiguous:
		return 0, fmt.Errorf(`does not have the decimal mark "%c"; use one mark throughout`, f.mark)
	case !f.grouped:
		return 0, fmt.Errorf("is ambiguous; set %s if it means %v, or %s if it means %.0f",
			s.set("decimal", n.mark), n.value, s.set("decimal", otherMark(n.mark)), 1000*n.value)
	}
	return math.Round(1000 * n.value), nil
}
