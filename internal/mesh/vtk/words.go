package vtk

import (
	"bytes"
	"fmt"
	"strconv"
)

func isSpace(c byte) bool { return c == ' ' || c-'\t' <= '\r'-'\t' }

func skipSpace(text []byte) []byte {
	i := 0
	for i < len(text) && isSpace(text[i]) {
		i++
	}
	return text[i:]
}

// cutWord gives the first word of a text, which is empty at its end, and what follows that word.
func cutWord(text []byte) (word, rest []byte) {
	text = skipSpace(text)
	i := 0
	for i < len(text) && !isSpace(text[i]) {
		i++
	}
	return text[:i], text[i:]
}

// skipWords passes over n words, or as many as there are.
func skipWords(text []byte, n int) (count int, rest []byte) {
	for ; count < n; count++ {
		var word []byte
		if word, text = cutWord(text); len(word) == 0 {
			break
		}
	}
	return count, text
}

// cutLine takes any line ending.
func cutLine(text []byte) (line, rest []byte) {
	i := bytes.IndexAny(text, "\r\n")
	switch {
	case i < 0:
		return text, nil
	case hasPrefix(text[i:], "\r\n"):
		return text[:i], text[i+2:]
	}
	return text[:i], text[i+1:]
}

// hasPrefix takes ASCII letters in either case.
func hasPrefix(text []byte, prefix string) bool {
	lower := func(c byte) byte {
		if c-'A' < 26 {
			return c + 'a' - 'A'
		}
		return c
	}
	for i := range len(prefix) {
		if i == len(text) || lower(text[i]) != lower(prefix[i]) {
			return false
		}
	}
	return true
}

// parseCount reads a size, which is small enough that the product of two cannot overflow.
func parseCount(word string) (int, error) {
	n, err := strconv.ParseUint(word, 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%.40q is not a count from 0 to 2147483647", word)
	}
	return int(n), nil
}
