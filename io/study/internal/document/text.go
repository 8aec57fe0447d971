package document

import (
	"bytes"
	"unicode"
	"unicode/utf8"

	"github.com/mlmc/mlmc/internal/io/table"
)

// plainText returns a file as TOML wants it, with its line numbers intact:
// UTF-8, line feeds, no comments, and only ordinary spaces outside strings.
func plainText(name string, data []byte) ([]byte, error) {
	if wide := table.WideEncoding(data); wide != nil {
		var err error
		if data, err = wide.NewDecoder().Bytes(data); err != nil {
			return nil, Place{Source: name}.Errorf("%w; save the file as UTF-8", err)
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, Place{Source: name}.Errorf("this is not a text file; give a study in TOML, saved as UTF-8")
	}
	const dosEndOfFile = "\x1a"
	data = bytes.TrimSuffix(data, []byte(dosEndOfFile))
	for _, ending := range []string{"\r\r\n", "\r\n", "\r"} {
		data = bytes.ReplaceAll(data, []byte(ending), []byte("\n"))
	}
	text := stripOutsideStrings(data)
	line := 0
	for content := range bytes.Lines(text) {
		line++
		if !utf8.Valid(content) {
			return nil, Place{name, line}.Errorf("%s: this line is in a legacy code page; save the file as UTF-8",
				Excerpt(string(bytes.TrimSpace(content))))
		}
	}
	return text, nil
}

// stripOutsideStrings drops comments, whatever their encoding, and zero-width
// characters such as the byte-order mark, and makes every space a plain one.
func stripOutsideStrings(data []byte) []byte {
	text := make([]byte, 0, len(data))
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		switch {
		case r == '#':
			if size = bytes.IndexByte(data, '\n'); size < 0 {
				return text
			}
		case r == '"' || r == '\'':
			size = stringLength(data)
			text = append(text, data[:size]...)
		case r != '\n' && unicode.IsSpace(r):
			text = append(text, ' ')
		case r < utf8.RuneSelf || !unicode.Is(unicode.Cf, r):
			text = append(text, data[:size]...)
		}
		data = data[size:]
	}
	return text
}

// stringLength measures the string that data starts with, quotes included.
func stringLength(data []byte) int {
	quote := data[0]
	delimiter := []byte{quote, quote, quote}
	multiline := bytes.HasPrefix(data, delimiter)
	if !multiline {
		delimiter = delimiter[:1]
	}
	for i := len(delimiter); i < len(data); i++ {
		switch {
		case data[i] == '\\' && quote == '"':
			i++
		case data[i] == '\n' && !multiline:
			return i
		case bytes.HasPrefix(data[i:], delimiter):
			i += len(delimiter)
			// A multi-line string may itself end in quotes.
			for multiline && i < len(data) && data[i] == quote {
				i++
			}
			return i
		}
	}
	return len(data)
}
