package numbers

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// verdict is a word that reports a failure even beside a value, where "error_norm" does not.
var verdict = regexp.MustCompile(`^(?i)(fail(ed|ure)?|error|fatal|abort(ed)?|diverged)([:.!]|$)`)

// pair is a value, and its label if it has one.
type pair struct {
	value token
	label string
}

// Pairs reads a results file as Dakota's Response::read does: a value may be followed by
// one label, which is anything but a number, and any other word is an error. Dakota would
// take a closing FAIL for a label; here it is an error too. Labels that are the names, in
// any order, decide the order.
func Pairs(dst []float64, text string, names []string) error {
	known := make(map[string]bool, len(names))
	for _, name := range names {
		known[strings.ToLower(name)] = true
	}
	pairs, rest, err := readPairs(text, known, len(dst))
	if err := cmp.Or(err, checkDerivatives(rest)); err != nil {
		return err
	}
	values, places := make([]token, len(pairs)), map[string]int{}
	for i, p := range pairs {
		if len(pairs) < len(dst) && p.label != "" && !known[strings.ToLower(p.label)] {
			// A damaged number has passed for a label.
			if _, err := valuesIn(p.label); err != nil && !errors.Is(err, errWord) {
				return err
			}
		}
		values[i], places[strings.ToLower(p.label)] = p.value, i
	}
	if err := fill(dst, values); err != nil {
		return err
	}
	for name := range known {
		if _, found := places[name]; !found {
			return nil
		}
	}
	for j := 0; j < len(names) && len(known) == len(names); j++ {
		dst[j] = values[places[strings.ToLower(names[j])]].value
	}
	return nil
}

// readPairs also returns the text from the first bracket on.
func readPairs(text string, known map[string]bool, most int) (pairs []pair, rest string, err error) {
	offset := 0
	for line := range strings.Lines(text) {
		before := len(pairs)
		for field := range strings.FieldsSeq(line) {
			if field[0] == '[' {
				return pairs, text[offset+strings.Index(line, field):], nil
			}
			values, err := valuesIn(field)
			_, isNumber := parse(field)
			isName, takesLabel := known[strings.ToLower(field)], len(pairs) > 0 && pairs[len(pairs)-1].label == ""
			switch {
			case takesLabel && isName && !isNumber:
				pairs[len(pairs)-1].label = field
			case err == nil:
				for _, value := range values {
					pairs = append(pairs, pair{value: value})
				}
			case !isName && (verdict.MatchString(field) || len(pairs) == before && trouble.MatchString(field)):
				return nil, "", fmt.Errorf("it reports a failure, in %s", excerpt(line))
			case takesLabel:
				pairs[len(pairs)-1].label = field
			default:
				return nil, "", err
			}
			if len(pairs) > most {
				return nil, "", fmt.Errorf("it holds more than the %s that the outputs need", counted(most))
			}
		}
		offset += len(line)
	}
	return pairs, "", nil
}

var errWord = errors.New("stands where a number belongs; write each value with at most one label after it")

// valuesIn reads a text without spaces, which is several numbers where they touch.
func valuesIn(field string) ([]token, error) {
	if len(field) > maxLine {
		return nil, tooLong(field).err()
	}
	field = strings.TrimSuffix(field, payloadOf(field))
	tokens := appendRun(nil, field, 0, len(field))
	if len(tokens) == 0 || slices.ContainsFunc(tokens, func(t token) bool { return t.word }) {
		return nil, fmt.Errorf("%s %w", excerpt(field), errWord)
	}
	for _, t := range tokens {
		if err := t.err(); err != nil {
			return nil, err
		}
	}
	return tokens, nil
}

// checkDerivatives passes over gradients and Hessians, which nobody asked for, but not
// over words among or after them.
func checkDerivatives(text string) error {
	depth := 0
	for field := range strings.FieldsSeq(strings.NewReplacer("[", " [ ", "]", " ] ", ",", " ").Replace(text)) {
		_, err := valuesIn(field)
		switch {
		case field == "[":
			depth++
		case field == "]" && depth > 0:
			depth--
		case depth == 0 || errors.Is(err, errWord):
			return fmt.Errorf("%s follows its values, and is no part of a gradient or a Hessian", excerpt(field))
		}
	}
	if depth > 0 {
		return errors.New("it ends inside a gradient or a Hessian")
	}
	return nil
}
