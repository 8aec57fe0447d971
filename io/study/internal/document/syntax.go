package document

import (
	"bytes"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"
)

// CommaMend is the advice for a number that may hold a comma.
const CommaMend = "write decimals with a point and thousands with no comma, as in 0.5 and 10000"

var tooDeep = fmt.Sprintf("keys, lists and tables are nested more than %d deep; a study needs only a few", maxDepth)

// slips are the common mistakes, the most specific first. Each pattern is
// matched against the faulty line with its strings emptied.
var slips = []struct {
	pattern *regexp.Regexp
	explain string
}{
	{regexp.MustCompile(`[“”„‘’‚«»]`), `curly quotes; use straight ones, as in "text"`},
	{regexp.MustCompile("^```"), "a Markdown fence; remove this line and the closing one"},
	{regexp.MustCompile(`[−–—]`), "a typographic dash; use the plain minus sign -"},
	{regexp.MustCompile(`^\s*(;|//|%|!)`), "not a key or a table; start a comment with #"},
	{regexp.MustCompile(`^\s*[\w.-]+\s*:`), "a colon after the key; write key = value"},
	{regexp.MustCompile(`=\s*$`), "no value; give one, or remove the line"},
	{regexp.MustCompile(`=\s*[+-]?\d+,\d+[\d,.eE+-]*\s*($|[,}])|\d,0\d`), "a comma in a number; " + CommaMend},
	{regexp.MustCompile(`[=\[,]\s*[+-]?\.\d`), "no digit before the decimal point; write 0.5, not .5"},
	{regexp.MustCompile(`\d\.($|[\s,\]}eE])`), "no digit after the decimal point; write 5.0 or 5, not 5."},
	{regexp.MustCompile(`\d[ '.]\d{3}[ '.]\d{3}|\d[ ']\d{3}\b`), "a separator in a number; write 10000 or 10_000"},
	{regexp.MustCompile(`\d[dD][+-]?\d+\s*($|[,\]}])|\d\s*(\^|\*\*)`),
		"not a TOML number; write powers of ten as in 1e-3"},
	{regexp.MustCompile(`[=\[,]\s*[+-]?0\d+\s*($|[,.\]}])`), "a leading zero; remove it"},
	{regexp.MustCompile(`=\s*(True|TRUE|False|FALSE|(?i:yes|no|on|off))\s*$`),
		"not a TOML boolean; write true or false"},
	{regexp.MustCompile(`[=\[,]\s*[+-]?(Inf|INF|(?i:infinity))\b`), "not a TOML number; write inf"},
	{regexp.MustCompile(`;`), "a semicolon; separate list entries with commas, and start a comment with #"},
	{regexp.MustCompile(`^\s*[\w.-]+\s*=\s*([\pL_][^=]*|[\d.]+\s*(%|[a-df-zA-DF-Z]\w*)\s*)$|=\s*\pL\w*\s*[,}]`),
		`text without quotes; put it in quotes, as in "text"`},
}

var quotedText = regexp.MustCompile(`"(\\.|[^"\\])*"|\B'[^']*'`)

// explainSyntax turns the parser's complaint about an offset into the text of
// that line, a cause and a mend.
func explainSyntax(text []byte, offset int, complaint string) string {
	if strings.Contains(complaint, "nested more than") {
		return tooDeep
	}
	// Only the neighbourhood matters, and a line may be megabytes long.
	const reach = 200
	before := text[max(0, offset-reach):offset]
	after, _, _ := bytes.Cut(text[offset:min(len(text), offset+reach)], []byte("\n"))
	line := strings.TrimSpace(string(before[bytes.LastIndexByte(before, '\n')+1:]) + string(after))
	if line == "" {
		return explainComplaint(complaint, text[offset:])
	}
	bare := quotedText.ReplaceAllString(line, `""`)
	for _, slip := range slips {
		if slip.pattern.MatchString(bare) {
			return Excerpt(line) + ": " + slip.explain
		}
	}
	return Excerpt(line) + ": " + explainComplaint(complaint, text[offset:])
}

// explainComplaint has only the wording to go by, since the parser gives its errors no kinds.
func explainComplaint(complaint string, rest []byte) string {
	mentions := func(word string) bool { return strings.Contains(complaint, word) }
	r, _ := utf8.DecodeRune(rest)
	switch {
	case mentions("escape"):
		return complaint + `; write a backslash as \\, or put the text in single quotes`
	case mentions("new lines"), mentions("terminated"):
		return "the text has no closing quote; add it"
	case mentions("array value"), mentions("incomplete"), mentions("inline table"):
		return complaint + "; look for a missing comma or closing bracket here or above"
	case len(rest) > 0 && r >= utf8.RuneSelf:
		// The parser would name only the character's first byte.
		return fmt.Sprintf("unexpected character %#U; remove it, or put the text in quotes", r)
	}
	return complaint + "; a line is a [table], a key = value or a # comment"
}
