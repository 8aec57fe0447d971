package placeholder

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"sync"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// whole is the element of a field that names no single one.
const whole = -1

// field is one placeholder.
type field struct {
	symbol
	element int
	format  format
}

var (
	// braced includes all the adjoining braces, since doubled ones are an escape. It takes 2 ms to compile, so that
	// waits for the first use.
	braced = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(\$?)(\{+)([^{}\r\n]{1,200})(\}+)`)
	})
	fieldParts    = regexp.MustCompile(`^\s*([^:]*?)(?:\[(-?\d{1,9})\])?(?::(.*?))?\s*$`)
	codeOrComment = regexp.MustCompile(`(?s)#\{.*?#\}|/\*.*?\*/|//[^\n]*`)
	identifier    = regexp.MustCompile(`^[\pL_][\pL\pN_]*$`)
)

// LineError is a wrong placeholder, with the line of the text on which it stands.
type LineError struct {
	Line int
	Err  error
}

func (e *LineError) Error() string { return e.Err.Error() }
func (e *LineError) Unwrap() error { return e.Err }

// Parse finds the placeholders in a text. Braces around anything but a name are
// ordinary text, as in awk and JSON, and so is the shell's ${name}. Around a name,
// doubled braces stand for single ones.
func (s *Scope) Parse(text string) (Text, error) {
	var t Text
	done, isCode := 0, foamCode(text)
	for _, at := range braced().FindAllStringSubmatchIndex(text, -1) {
		afterDollar, inner := at[3] > at[2], text[at[6]:at[7]]
		depth := min(at[5]-at[4], at[9]-at[8])
		f, err := s.parseField(inner)
		_, unknown := errors.AsType[*external.UnknownPlaceholder](err)
		if f == nil && err == nil || depth == 1 && (afterDollar || unknown && isCode(at[0])) {
			continue
		}
		opening := text[done:at[6]-depth] + strings.Repeat("{", depth/2)
		done = at[7] + depth - depth/2
		if depth%2 == 0 {
			t.parts = append(t.parts, part{literal: opening + inner})
			continue
		}
		if err = cmp.Or(err, s.tryOnEveryLevel(f)); err != nil {
			return t, &LineError{1 + strings.Count(text[:at[0]], "\n"), err}
		}
		if opening != "" {
			t.parts = append(t.parts, part{literal: opening})
		}
		t.parts = append(t.parts, part{field: f})
	}
	if done < len(text) {
		t.parts = append(t.parts, part{literal: text[done:]})
	}
	return t, nil
}

// foamCode returns a test of whether an offset lies in the C++ code or in a comment of an OpenFOAM file, where a name
// in braces is common, as in scalar x{y}. The offsets must rise.
func foamCode(text string) func(offset int) bool {
	var spans [][]int
	if strings.Contains(text, "FoamFile") {
		spans = codeOrComment.FindAllStringIndex(text, -1)
	}
	return func(offset int) bool {
		for len(spans) > 0 && spans[0][1] <= offset {
			spans = spans[1:]
		}
		return len(spans) > 0 && spans[0][0] <= offset
	}
}

// ParseFixed is Parse for a text that must be the same in all solves of a level.
// It also returns the text on each of the scope's levels.
func (s *Scope) ParseFixed(text string) (Text, []string, error) {
	t, err := s.Parse(text)
	if name := cmp.Or(t.Varying(), t.OfGroup()); err == nil && name != "" {
		err = fmt.Errorf("{%s} differs between samples, so it cannot stand here; use parameters and level keys", name)
	}
	if err != nil {
		return t, nil, err
	}
	texts := make([]string, len(s.setup.Levels))
	for _, level := range s.levels {
		texts[level] = t.Fixed(s.OnLevel(level))
	}
	return t, texts, nil
}

// parseField returns neither a field nor an error for ordinary text.
func (s *Scope) parseField(inner string) (*field, error) {
	if sym, known := s.symbols[strings.ToLower(inner)]; known {
		return &field{symbol: sym, element: whole}, nil
	}
	parts := fieldParts.FindStringSubmatch(inner)
	name, element, spec := parts[1], parts[2], parts[3]
	sym, known := s.symbols[strings.ToLower(name)]
	form, err := parseFormat(spec)
	isFormat := err == nil
	switch {
	case !known && (!isFormat || !identifier.MatchString(name) || strings.TrimSpace(inner) != inner):
		return nil, nil
	case !known:
		return nil, &external.UnknownPlaceholder{Name: name, Known: s.names}
	case !isFormat && strings.HasPrefix(spec, " "):
		return nil, nil // a mapping in YAML, such as {cells: 4}
	case !isFormat:
		return nil, fmt.Errorf("{%s}: %w", inner, err)
	case !sym.vector && (element != "" || form.layout != inline):
		return nil, fmt.Errorf("{%s}: %s is not a vector", inner, sym.name)
	}
	f := &field{symbol: sym, element: whole, format: form}
	if element != "" {
		if f.element, _ = strconv.Atoi(element); f.element < 0 {
			return nil, fmt.Errorf("{%s}: elements count from 0", inner)
		}
	}
	return f, nil
}

// tryOnEveryLevel finds a constant, or one of an input's texts, that its format cannot hold.
func (s *Scope) tryOnEveryLevel(f *field) error {
	if f != nil && f.texts && !s.tried[*f] {
		for _, text := range s.setup.Arguments[f.index].Texts {
			if _, err := f.format.appendConstant(nil, solvers.Constant{Text: text}); err != nil {
				return fmt.Errorf("{%s}: %w", f.name, err)
			}
		}
		s.tried[*f] = true
	}
	if f == nil || f.source >= fromInput || s.tried[*f] {
		return nil
	}
	for _, level := range s.levels {
		if _, err := f.append(nil, s.OnLevel(level)); err != nil {
			return err
		}
	}
	s.tried[*f] = true
	return nil
}
