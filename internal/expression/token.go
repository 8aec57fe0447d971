package expression

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// token matches a number with any letters that cling to it, a name, a name in quotes, or one sign.
var token = regexp.MustCompile(`0[xX](?:[pP][-+]|[\w.])*|\.?\d(?:[eE][-+]|[\w.])*|[\pL_][\pL\p{Nd}_]*|` +
	`'[^']+'|"[^"]+"|\*\*|[^\s\v\x{85}\pZ]`)

// typographic are the signs that a formula brings along from a document.
var typographic = map[string]string{"−": "-", "×": "*", "·": "*"}

func tokenize(text string) []string {
	tokens := token.FindAllString(text, -1)
	for i, t := range tokens {
		if plain, known := typographic[t]; known {
			tokens[i] = plain
		}
	}
	return tokens
}

// Canonical spells an expression the same however it is spaced.
func Canonical(text string) string { return strings.Join(tokenize(text), "") }

func isNumber(token string) bool {
	token = strings.TrimPrefix(token, ".")
	return token != "" && token[0] >= '0' && token[0] <= '9'
}

func isName(token string) bool {
	first, _ := utf8.DecodeRuneInString(token)
	return unicode.IsLetter(first) || first == '_' || unquote(token) != token
}

// IsPlain reports whether a name needs no quotes.
func IsPlain(name string) bool {
	return isName(name) && unquote(name) == name && token.FindString(name) == name
}

func unquote(token string) string {
	if len(token) > 2 && (token[0] == '\'' || token[0] == '"') {
		return token[1 : len(token)-1]
	}
	return token
}

// Rounds reports whether a valid expression is one call of floor, ceil or round, so that its value is whole.
func Rounds(text string) bool {
	tokens, depth := tokenize(strings.ToLower(text)), 0
	if len(tokens) < 2 || !slices.Contains([]string{"floor", "ceil", "round"}, tokens[0]) {
		return false
	}
	for _, t := range tokens[1 : len(tokens)-1] {
		switch t {
		case "(":
			depth++
		case ")":
			depth--
		}
		if depth == 0 {
			return false
		}
	}
	return true
}
