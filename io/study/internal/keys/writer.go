package keys

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/mlmc/mlmc/solvers"
)

// Writer builds the resolved study. Each reader writes what it understood, so the text depends on the meaning of a
// study and not on its spelling.
type Writer struct {
	strings.Builder
}

var bareKey = regexp.MustCompile(`^[\w-]+$`)

// Header starts a table.
func (w *Writer) Header(brackets string) { fmt.Fprintf(w, "\n%s\n", brackets) }

// Value writes an integer, a boolean, or a string that is already TOML.
func (w *Writer) Value(key string, value any) {
	if !bareKey.MatchString(key) {
		key = Quote(key)
	}
	fmt.Fprintf(w, "%s = %v\n", key, value)
}

// Text writes a text in quotes.
func (w *Writer) Text(key, value string) { w.Value(key, Quote(value)) }

// Number writes a real number.
func (w *Writer) Number(key string, value float64) { w.Value(key, FormatNumber(value)) }

// NumberOrList writes equal values as one.
func (w *Writer) NumberOrList(key string, values []float64) {
	if slices.Min(values) == slices.Max(values) {
		w.Number(key, values[0])
	} else {
		w.Value(key, FormatList(values, FormatNumber))
	}
}

// FormatList is the TOML of a list.
func FormatList[T any](values []T, format func(T) string) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = format(value)
	}
	return List(texts)
}

// List joins values that are already TOML.
func List(values []string) string { return "[" + strings.Join(values, ", ") + "]" }

// InlineTable joins pairs that are already TOML.
func InlineTable(pairs ...string) string { return "{ " + strings.Join(pairs, ", ") + " }" }

// QuoteAll is the TOML of a list of texts.
func QuoteAll(texts []string) string { return FormatList(texts, Quote) }

// FormatNumber is the shortest TOML that reads back as the same number.
func FormatNumber(value float64) string {
	text := strconv.FormatFloat(value, 'g', -1, 64)
	if math.IsInf(value, 0) {
		return strings.ToLower(strings.TrimPrefix(text, "+"))
	}
	return text
}

// Quote differs from strconv.Quote in using only the escapes that TOML has.
func Quote(text string) string {
	var quoted strings.Builder
	for _, r := range text {
		if r == '"' || r == '\\' || unicode.IsControl(r) {
			fmt.Fprintf(&quoted, `\u%04X`, r)
		} else {
			quoted.WriteRune(r)
		}
	}
	return `"` + quoted.String() + `"`
}

// Spell writes a constant as TOML, which is also JSON.
func Spell(c solvers.Constant) string {
	if c.Kind == solvers.String {
		return Quote(c.Text)
	}
	return c.Text
}
