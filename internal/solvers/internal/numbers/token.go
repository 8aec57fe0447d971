package numbers

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// token is a word, a number, or something in a number's place that is not one.
type token struct {
	text       string
	start, end int
	word       bool
	value      float64
	// flaw says why a token that is not a word has no value.
	flaw string
}

const (
	flawComma = "may hold a decimal comma or a thousands separator; print with LC_ALL=C, " +
		"and a space after each separating comma"
	flawOverflow = "is a Fortran field that overflowed"
	flawBrackets = "is in a column where only some numbers are in round brackets; " +
		"write a negative one with a minus sign"
	flawLong = "is longer than 1 MiB, the limit for a line of numbers; print fewer on a line, or only the outputs"
	flawForm = "is not a number"
)

// finite is false only for a NaN or an infinity. Whether that fails a solve depends on the
// output that it is read for.
func (t token) finite() bool { return !math.IsNaN(t.value) && !math.IsInf(t.value, 0) }

func (t token) err() error {
	if t.flaw == "" {
		return nil
	}
	return fmt.Errorf("%s %s", excerpt(t.text), t.flaw)
}

var (
	decimal = regexp.MustCompile(`^[+-]?(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ][+-]?\d+)?$`)
	hex     = regexp.MustCompile(`^[+-]?0[xX][0-9a-fA-F.]+[pP][+-]?\d+$`)
	// Fortran drops the letter to make room for an exponent of three digits.
	bareExponent = regexp.MustCompile(`^([+-]?(?:\d+\.\d*|\.\d+))([+-]\d{3})$`)
	// A negative number can fill its column and touch the one before.
	touching  = regexp.MustCompile(`^([+-]?\d*\.\d+(?:[eEdDqQ][+-]?\d+|[+-]\d{3})?)-\d*\.\d`)
	notFinite = regexp.MustCompile(
		`^(?i)[+-]?(?:[sq]?nan[sq]?|inf|infinity|∞|1\.#[a-z]+\d*|na|n/a|null|none|nothing|missing)$`)
	infinite = regexp.MustCompile(`(?i)inf|∞`)
	// payload is what C and Fortran may print after a NaN, as in -nan(ind).
	payload = regexp.MustCompile(`^[+-]?(?i:nan)(\(\w*\))`)
	// commaInside matches the runs of digits and commas that may be one number.
	commaInside = regexp.MustCompile(`^[+-]?(?:(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+),\d+|` +
		`[1-9]\d{0,2}(?:,\d{2,3})*,\d{3}(?:\.\d*)?)(?:[eEdDqQ]?[+-]\d+|[eEdDqQ]\d+)?[.,]?$`)
	subscript = regexp.MustCompile(`^[\[(][\d, ]+[\])]\s*[=:]`)
	toE       = strings.NewReplacer("d", "e", "D", "e", "q", "e", "Q", "e")
)

// parse reads a text that is exactly one number, which may be infinite.
func parse(text string) (float64, bool) {
	if decimal.MatchString(text) {
		text = toE.Replace(text)
	} else if p := bareExponent.FindStringSubmatch(text); p != nil {
		text = p[1] + "e" + p[2]
	} else if !hex.MatchString(text) {
		return 0, false
	}
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil || math.IsInf(value, 0)
}

func isDigit(text string, i int) bool {
	return i >= 0 && i < len(text) && '0' <= text[i] && text[i] <= '9'
}

// separates reports whether text[i] ends a token. Commas are judged later.
func separates(text string, i int) bool {
	if text[i] == ':' || text[i] == '\'' {
		return !isDigit(text, i-1) || !isDigit(text, i+1) // 12:30 and 1'000 stay whole
	}
	return strings.IndexByte(" \t\v\n;=|()[]{}\"", text[i]) >= 0
}

// A line of numbers has at most maxLine bytes, and a subscript such as "(1, 2) =" at most maxSubscript.
const maxLine, maxSubscript = 1 << 20, 32

func tooLong(text string) token { return token{text: text, end: len(text), flaw: flawLong} }

// scan splits a text into tokens. Past maxLine it is one token, with a flaw.
func scan(text string) []token {
	if len(text) > maxLine {
		return []token{tooLong(text)}
	}
	var tokens []token
	for i := 0; i < len(text); {
		if separates(text, i) {
			i++
			continue
		}
		start := i
		for i < len(text) && !separates(text, i) {
			i++
		}
		tokens = appendRun(tokens, text, start, i)
		if i < len(text) && text[i] == '(' {
			i += len(payloadOf(text[start:]))
		}
		if n := len(tokens); n > 0 && tokens[n-1].word {
			i += len(subscript.FindString(text[i:min(len(text), i+maxSubscript)])) // the 1 of "u(1) =" is no value
		}
	}
	for i := 1; i < len(tokens); i++ {
		if sign := tokens[i-1]; (sign.text == "-" || sign.text == "–") && !tokens[i].word {
			tokens[i].text, tokens[i].flaw = text[sign.start:tokens[i].end], flawForm
		}
	}
	return tokens
}

// payloadOf returns the payload of the NaN with which a text starts, or "".
func payloadOf(text string) string {
	if match := payload.FindStringSubmatch(text); match != nil {
		return match[1]
	}
	return ""
}

// appendRun splits a run of characters at its commas, where they cannot be part
// of a number.
func appendRun(tokens []token, text string, start, end int) []token {
	run := text[start:end]
	if strings.Contains(run, ",") {
		// A label or a unit may cling to such a number, as in "x,1,5" or "1,5m".
		core := strings.TrimFunc(run, func(r rune) bool { return unicode.IsLetter(r) || r == '%' })
		if commaInside.MatchString(core) && (core[0] != ',' || run[0] == ',') ||
			commaInside.MatchString(strings.Trim(core, ",")) {
			return append(tokens, token{text: run, start: start, end: end, flaw: flawComma})
		}
	}
	for piece := range strings.SplitSeq(run, ",") {
		next := start + len(piece) + 1
		for len(piece) > 0 {
			size := len(piece)
			if at := touching.FindStringSubmatchIndex(piece); at != nil {
				size = at[3]
			}
			tokens = append(tokens, classify(piece[:size], start))
			piece, start = piece[size:], start+size
		}
		start = next
	}
	return tokens
}

func classify(text string, start int) token {
	t := token{text: text, start: start, end: start + len(text)}
	value, ok := parse(text)
	if sentence, cut := strings.CutSuffix(text, "."); !ok && cut && isDigit(sentence, len(sentence)-1) {
		value, ok = parse(sentence)
	}
	first, _ := utf8.DecodeRuneInString(text)
	switch {
	case ok:
		t.value = value
	case notFinite.MatchString(strings.TrimSuffix(text, ".")):
		t.value = math.NaN()
		if infinite.MatchString(text) && first == '-' {
			t.value = math.Inf(-1)
		} else if infinite.MatchString(text) {
			t.value = math.Inf(1)
		}
	case strings.Contains(text, "**") && !unicode.IsLetter(first) || text == "*":
		t.flaw = flawOverflow
	case !unicode.IsLetter(first) && first != '_' && strings.ContainsFunc(text, unicode.IsDigit):
		t.flaw = flawForm
	default:
		t.word = true
	}
	return t
}

// fill takes the values of all the tokens but the words, which must be as many as dst.
func fill(dst []float64, tokens []token) error {
	found := 0
	for _, t := range tokens {
		if err := t.err(); err != nil {
			return err
		}
		if !t.word {
			if found < len(dst) {
				dst[found] = t.value
			}
			found++
		}
	}
	if found != len(dst) {
		return fmt.Errorf("it holds %s, but the outputs need %d", counted(found), len(dst))
	}
	return nil
}

// untilWord returns the tokens before the first word.
func untilWord(tokens []token) []token {
	for i, t := range tokens {
		if t.word {
			return tokens[:i]
		}
	}
	return tokens
}
