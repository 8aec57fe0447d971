// Package numjson reads JSON as numerical programs write it, with bare NaN and
// inf, and writes numbers exactly. Neither allocates for a number.
package numjson

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// maxDepth bounds the recursion on a malformed text.
const maxDepth = 64

// Scanner walks through one text. After an error it reads nothing more.
type Scanner struct {
	text      []byte
	at, depth int
	err       error
}

// New starts at the beginning of a text.
func New(text []byte) *Scanner { return &Scanner{text: text} }

// Err returns the first error.
func (s *Scanner) Err() error { return s.err }

func (s *Scanner) expected(what string) {
	if s.err == nil {
		rest := s.text[s.at:]
		s.err = fmt.Errorf("expected %s at %q", what, rest[:min(len(rest), 30)])
	}
	s.at = len(s.text)
}

// Peek returns the first character of the next value, or 0 at the end.
func (s *Scanner) Peek() byte {
	for ; s.at < len(s.text); s.at++ {
		if c := s.text[s.at]; c != ' ' && c != '\t' && c != '\r' && c != '\n' {
			return c
		}
	}
	return 0
}

func (s *Scanner) take(c byte) bool {
	if s.Peek() != c {
		return false
	}
	s.at++
	return true
}

func (s *Scanner) sequence(opening, closing byte, each func()) {
	s.depth++
	if s.depth > maxDepth {
		s.expected("less nesting")
	}
	if !s.take(opening) {
		s.expected(string(opening))
	}
	for more := !s.take(closing); more && s.err == nil; {
		each()
		if more = s.take(','); !more && !s.take(closing) {
			s.expected(", or " + string(closing))
		}
	}
	s.depth--
}

// List calls each, which must read one value, for every element of a list.
func (s *Scanner) List(each func()) { s.sequence('[', ']', each) }

// Object calls each, which must read one value, for every key of an object.
func (s *Scanner) Object(each func(key string)) {
	s.sequence('{', '}', func() {
		key := s.Text()
		if !s.take(':') {
			s.expected(":")
			return
		}
		each(key)
	})
}

// Text reads a string.
func (s *Scanner) Text() (text string) {
	if s.Peek() != '"' {
		s.expected("a string")
		return ""
	}
	for end := s.at + 1; end < len(s.text); end++ {
		if s.text[end] == '\\' {
			end++
		} else if s.text[end] == '"' {
			if json.Unmarshal(s.text[s.at:end+1], &text) != nil {
				break
			}
			s.at = end + 1
			return text
		}
	}
	s.expected("a string")
	return ""
}

// bare returns the unquoted word or number that comes next.
func (s *Scanner) bare() []byte {
	s.Peek()
	end := s.at
	for ; end < len(s.text); end++ {
		c := s.text[end]
		if (c < '0' || c > '9') && c != '.' && c != '-' && c != '+' && (c|0x20 < 'a' || c|0x20 > 'z') {
			break
		}
	}
	return s.text[s.at:end]
}

var quotedValues = []struct {
	text  string
	value float64
}{
	{`"nan"`, math.NaN()}, {`"na"`, math.NaN()}, {`"inf"`, math.Inf(1)}, {`"infinity"`, math.Inf(1)},
	{`"-inf"`, math.Inf(-1)}, {`"-infinity"`, math.Inf(-1)},
}

// Number reads a number. Null and the spellings of NaN give NaN. What JSON has no number
// for may stand in quotes, as R writes it.
func (s *Scanner) Number() float64 {
	for i := 0; s.Peek() == '"' && i < len(quotedValues); i++ {
		text := quotedValues[i].text
		if rest := s.text[s.at:]; len(rest) >= len(text) && strings.EqualFold(string(rest[:len(text)]), text) {
			s.at += len(text)
			return quotedValues[i].value
		}
	}
	word := s.bare()
	value, err := strconv.ParseFloat(string(word), 64)
	if err != nil && !math.IsInf(value, 0) {
		switch strings.ToLower(string(word)) {
		case "null", "none", "-nan", "+nan":
			value = math.NaN()
		default:
			s.expected("a number")
			return math.NaN()
		}
	}
	s.at += len(word)
	return value
}

// Numbers appends a number, or all those in lists of any depth.
func (s *Scanner) Numbers(dst []float64) []float64 {
	if s.Peek() != '[' {
		return append(dst, s.Number())
	}
	s.List(func() { dst = s.Numbers(dst) })
	return dst
}

// Skip passes over any value.
func (s *Scanner) Skip() {
	switch s.Peek() {
	case '{':
		s.Object(func(string) { s.Skip() })
	case '[':
		s.List(s.Skip)
	case '"':
		s.Text()
	default:
		word := s.bare()
		s.at += len(word)
		if len(word) == 0 {
			s.expected("a value")
		}
	}
}
