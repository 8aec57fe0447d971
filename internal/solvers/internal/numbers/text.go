// Package numbers reads the outputs of a solve from the text that a solver
// prints. Whatever could be read in two ways is an error, never a guess.
package numbers

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// Decode returns a file's text without a byte-order mark, and UTF-16 as UTF-8.
func Decode(data []byte) []byte {
	if len(data) >= 2 {
		order, wide := unicode.LittleEndian, data[0] == 0xff && data[1] == 0xfe || data[0] != 0 && data[1] == 0
		if data[0] == 0xfe && data[1] == 0xff || data[0] == 0 && data[1] != 0 {
			order, wide = unicode.BigEndian, true
		}
		if wide {
			data, _ = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data) // it replaces what is invalid
		}
	}
	for bytes.HasPrefix(data, []byte("\ufeff")) {
		data = data[len("\ufeff"):]
	}
	return data
}

var (
	colour    = regexp.MustCompile(`\x1b\[[0-9;?]*[A-Za-z]`)
	plainForm = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\f", "\n", "\x00", " ", "\x1a", " ",
		"\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u3000", " ", "\u200b", "", "\ufeff", "")
)

// Plain returns a solver's output with line feeds, plain spaces and minus signs,
// and no colours. The other functions expect this form.
func Plain(data []byte) string {
	data = Decode(data)
	if bytes.IndexByte(data, '\x1b') >= 0 {
		data = colour.ReplaceAll(data, nil)
	}
	return plainForm.Replace(string(data))
}

// cutLastLine splits off the last line that is not blank.
func cutLastLine(text string) (before, line string) {
	text = strings.TrimRight(text, " \t\v\n")
	start := strings.LastIndexByte(text, '\n') + 1
	return text[:start], text[start:]
}

func excerpt(text string) string {
	const longest = 100
	if text = strings.TrimSpace(text); len(text) > longest {
		text = text[:longest] + "..."
	}
	return fmt.Sprintf("%q", text)
}

func counted(n int) string {
	if n == 1 {
		return "1 number"
	}
	return fmt.Sprintf("%d numbers", n)
}
