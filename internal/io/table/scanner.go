package table

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"io"
	"regexp"
)

const (
	// maxRowBytes stops a file without line ends from filling memory.
	maxRowBytes = 1 << 20
	// undelimited is the delimiter of a table with one column.
	undelimited = '\n'
)

var (
	errLongRow   = errors.New("a row is longer than 1 MiB; check that this is a table, and that its quotes are closed")
	errOpenQuote = errors.New("a quote is never closed; close it, or remove it")
)

// scanner splits text into rows and cells. Unlike encoding/csv it takes CR line
// ends, runs of spaces and stray quotes, and does not allocate.
type scanner struct {
	lines     *bufio.Scanner
	delimiter byte
	// line is where the row starts, and lastLine where it ends.
	line, lastLine int
	// comment marks a row that starts with #, which its cells do not include.
	comment bool
	cells   [][]byte
	text    []byte
	ends    []int
	err     error
}

func newScanner(source io.Reader, delimiter byte, linesBefore int) *scanner {
	s := &scanner{lines: bufio.NewScanner(source), delimiter: delimiter, lastLine: linesBefore}
	s.lines.Buffer(make([]byte, 64<<10), maxRowBytes)
	s.lines.Split(splitLines)
	return s
}

// splitLines ends a line at LF, CR, CRLF or the CRCRLF of a careless script.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		if c > '\r' {
			continue
		}
		switch rest := data[i:]; {
		case c == '\n':
			return i + 1, data[:i], nil
		case c != '\r':
		case len(rest) < 3 && !atEOF:
			return 0, nil, nil
		case bytes.HasPrefix(rest, []byte("\r\n")):
			return i + 2, data[:i], nil
		case bytes.HasPrefix(rest, []byte("\r\r\n")):
			return i + 3, data[:i], nil
		default:
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		const dosEndOfFile = "\x1a"
		return len(data), bytes.TrimSuffix(data, []byte(dosEndOfFile)), nil
	}
	return 0, nil, nil
}

func skipLines(text *bufio.Reader, count int) error {
	for ; count > 0; count-- {
		var length int
		for size := 256; length == 0; size *= 2 {
			if size > maxRowBytes {
				return errLongRow
			}
			data, err := text.Peek(size)
			if err != nil && !errors.Is(err, io.EOF) {
				return err
			}
			if len(data) == 0 {
				return nil
			}
			length, _, _ = splitLines(data, err != nil)
		}
		_, _ = text.Discard(length) // it is in the buffer
	}
	return nil
}

// hashedValue is the start of a row of data: #12, #N/A, #DIV/0! or a number that
// was too wide for its cell.
var hashedValue = regexp.MustCompile(`^#(\d|N/A|NV\b|[A-Z/0]+[!?]|#{2,19}\s*([,;|\t]|$))`)

var markdownFence = []byte("```")

// next moves to the next row that is not empty.
func (s *scanner) next() bool {
	for s.line = s.lastLine + 1; s.scanLine(); s.line = s.lastLine + 1 {
		line := bytes.TrimPrefix(s.lines.Bytes(), []byte("\ufeff"))
		start := trim(line)
		if bytes.HasPrefix(start, markdownFence) {
			continue
		}
		if s.comment = len(start) > 0 && start[0] == '#' && !hashedValue.Match(start); s.comment {
			line = bytes.TrimLeft(start, "#")
		}
		s.split(line)
		if s.err != nil {
			return false
		}
		if filledWidth(s.cells) > 0 {
			return true
		}
	}
	return false
}

func (s *scanner) scanLine() bool {
	if s.lines.Scan() {
		s.lastLine++
		return true
	}
	if s.err = s.lines.Err(); errors.Is(s.err, bufio.ErrTooLong) {
		s.err = errLongRow
	}
	return false
}

func (s *scanner) split(line []byte) {
	s.text, s.ends, s.cells = s.text[:0], s.ends[:0], s.cells[:0]
	for more := true; more && s.err == nil; {
		for len(line) > 0 && (line[0] == ' ' || line[0] == '\t' && s.delimiter != '\t') {
			line = line[1:]
		}
		if len(line) > 0 && line[0] == '"' && !s.comment {
			line = s.unquote(line[1:])
		}
		end := bytes.IndexByte(line, s.delimiter)
		if s.delimiter == ' ' {
			end = bytes.IndexAny(line, " \t")
		}
		if more = end >= 0; more {
			s.text, line = append(s.text, line[:end]...), line[end+1:]
		} else {
			s.text = append(s.text, line...)
		}
		s.ends = append(s.ends, len(s.text))
	}
	start := 0
	for _, end := range s.ends {
		s.cells, start = append(s.cells, trim(s.text[start:end])), end
	}
}

// unquote takes the text up to a closing quote, which may be on a later line,
// and returns what follows it.
func (s *scanner) unquote(line []byte) []byte {
	for {
		inside, rest, closed := bytes.Cut(line, []byte{'"'})
		s.text = append(s.text, inside...)
		switch {
		case closed && (len(rest) == 0 || rest[0] != '"'):
			return rest
		case closed:
			s.text, line = append(s.text, '"'), rest[1:]
		case len(s.text) > maxRowBytes:
			s.err = errLongRow
			return nil
		case s.scanLine():
			s.text, line = append(s.text, '\n'), s.lines.Bytes()
		default:
			s.err = cmp.Or(s.err, errOpenQuote)
			return nil
		}
	}
}

// filledWidth counts the cells up to the last that is not empty.
func filledWidth(cells [][]byte) int {
	width := len(cells)
	for width > 0 && len(cells[width-1]) == 0 {
		width--
	}
	return width
}
