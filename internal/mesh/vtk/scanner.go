package vtk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// scanner walks through a legacy file. After its first error it finds nothing more.
type scanner struct {
	rest   []byte
	binary bool
	err    error
}

// maxWord is far more than the 256 bytes that VTK allows a name.
const maxWord = 4096

func (s *scanner) fail(err error) {
	if s.err == nil {
		s.rest, s.err = nil, err
	}
}

func (s *scanner) word() string {
	var word []byte
	if word, s.rest = cutWord(s.rest); len(word) == 0 {
		s.fail(errTruncated)
	}
	return string(word[:min(len(word), maxWord)])
}

func (s *scanner) line() (line []byte) {
	line, s.rest = cutLine(s.rest)
	return line
}

// take passes over a keyword if it comes next.
func (s *scanner) take(keyword string) bool {
	rest := skipSpace(s.rest)
	if !hasPrefix(rest, keyword) || len(rest) > len(keyword) && !isSpace(rest[len(keyword)]) {
		return false
	}
	s.rest = rest[len(keyword):]
	return true
}

func (s *scanner) count() int {
	n, err := parseCount(s.word())
	if err != nil {
		s.fail(err)
	}
	return n
}

// name reads a word in which %20 stands for a space, and so on.
func (s *scanner) name() string {
	name := s.word()
	if plain, err := url.PathUnescape(name); err == nil {
		name = plain
	}
	if !utf8.ValidString(name) {
		name, _ = charmap.ISO8859_1.NewDecoder().String(name)
	}
	return name
}

func (s *scanner) bytes(n uint64) []byte {
	if n > uint64(len(s.rest)) {
		s.fail(errTruncated)
		return nil
	}
	taken := s.rest[:n]
	s.rest = s.rest[n:]
	return taken
}

func (s *scanner) words(n int) []byte {
	text := s.rest
	count, rest := skipWords(text, n)
	s.rest = rest
	if count < n {
		s.fail(errTruncated)
	}
	return text[:len(text)-len(rest)]
}

// array passes over the rows of an array, and notes where they are.
func (s *scanner) array(name, kind string, rows, components int) *array {
	a := &array{name: name, components: components, number: numberNamed(kind), bigEndian: true}
	n := rows * components
	kind = strings.ToLower(kind)
	switch {
	case s.err != nil:
	case kind == "string" || kind == "utf8_string" || kind == "variant":
		s.strings(n, s.binary && kind != "variant")
	case a.number.size == 0 && kind != "bit":
		s.fail(fmt.Errorf("array %.80q has the unknown type %.40q", name, kind))
	case !s.binary:
		a.text = s.words(n)
		if s.err == nil && n > 0 && len(s.rest) == 0 {
			s.fail(errors.New("the file ends in a number, which may be cut short; end its last line with a newline"))
		}
	case kind == "bit":
		s.startBinary()
		s.bytes(uint64(n+7) / 8)
	default:
		s.startBinary()
		raw := s.bytes(uint64(min(n, len(s.rest)+1) * a.number.size))
		a.open = func() (io.Reader, int, error) { return bytes.NewReader(raw), len(raw), nil }
	}
	if s.take("METADATA") {
		s.metadata(components)
	}
	return a
}

func (s *scanner) startBinary() { _, s.rest, _ = bytes.Cut(s.rest, []byte("\n")) }

// strings passes over n strings. In text each has a line. In binary each follows its length, whose first two bits say
// whether it takes 8, 4, 2 or 1 bytes.
func (s *scanner) strings(n int, binary bool) {
	s.line()
	for ; n > 0 && len(s.rest) > 0; n-- {
		if !binary {
			s.line()
			continue
		}
		var length uint64
		for i, c := range s.bytes(8 >> (s.rest[0] >> 6)) {
			if i == 0 {
				c &= 63
			}
			length = length<<8 | uint64(c)
		}
		s.bytes(length)
	}
	if n > 0 {
		s.fail(errTruncated)
	}
}

// metadata passes over a block that ends with an empty line. A component without a name has an empty line too.
func (s *scanner) metadata(components int) {
	s.line()
	for line := skipSpace(s.line()); len(line) > 0; line = skipSpace(s.line()) {
		if hasPrefix(line, "COMPONENT_NAMES") {
			for i := 0; i < components && len(s.rest) > 0; i++ {
				s.line()
			}
		}
	}
}
