package table

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

// WideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, or by the zero bytes of a first character in ASCII.
// It returns nil for the start of any other text.
func WideEncoding(start []byte) encoding.Encoding {
	has := func(offset int, prefix string) bool {
		return len(start) > offset && bytes.HasPrefix(start[offset:], []byte(prefix))
	}
	switch {
	case has(0, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case has(0, "\xff\xfe\x00\x00"), has(1, "\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case has(0, "\xfe\xff"), has(0, "\x00"):
		return utf16.UTF16(utf16.BigEndian, utf16.UseBOM)
	case has(0, "\xff\xfe"), has(1, "\x00"):
		return utf16.UTF16(utf16.LittleEndian, utf16.UseBOM)
	}
	return nil
}

// codePages are tried on a name that is not UTF-8. Numbers are the same in all.
var codePages = []*charmap.Charmap{
	charmap.Windows1252, charmap.Macintosh, charmap.CodePage850, charmap.CodePage437,
	charmap.Windows1250, charmap.Windows1251, charmap.Windows1253,
}

func readable(cell []byte) string { return inCodePage(cell, codePages[0]) }

func inCodePage(cell []byte, page *charmap.Charmap) string {
	if utf8.Valid(cell) {
		return string(cell)
	}
	var text strings.Builder
	for _, b := range cell {
		text.WriteRune(page.DecodeByte(b))
	}
	return text.String()
}

// plainName ignores letter case, the kind and number of spaces, and the way in
// which accents are encoded.
func plainName(name string) string {
	words := strings.FieldsFunc(norm.NFKC.String(name), func(r rune) bool { return isBlank(r) || r == '_' })
	return strings.ToLower(strings.Join(words, " "))
}

// findName returns the cells that hold a name: exactly, or failing that loosely.
func findName(header [][]byte, name string) []int {
	var exact, loose []int
	plain := plainName(name)
	for i, cell := range header {
		if string(cell) == name {
			exact = append(exact, i)
		}
		for _, page := range codePages {
			if plainName(inCodePage(cell, page)) == plain {
				loose = append(loose, i)
				break
			}
			if utf8.Valid(cell) {
				break
			}
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return loose
}

// isBlank includes zero-width characters, such as the byte-order mark.
func isBlank(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) }

func trim(cell []byte) []byte {
	if n := len(cell); n == 0 || cell[0]-'!' < 0x5e && cell[n-1]-'!' < 0x5e {
		return cell
	}
	return bytes.TrimFunc(cell, isBlank)
}
