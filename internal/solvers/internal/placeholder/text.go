package placeholder

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// Text is a parsed text.
type Text struct {
	parts []part
}

// part is a literal or a field.
type part struct {
	literal string
	field   *field
}

// Varying names a placeholder that differs between the solves of a level, or is "".
func (t Text) Varying() string { return t.find(func(f *field) bool { return f.source >= fromInput }) }

// find names the first placeholder that passes a test, or is "".
func (t Text) find(test func(*field) bool) string {
	for _, p := range t.parts {
		if p.field != nil && test(p.field) {
			return p.field.name
		}
	}
	return ""
}

// UsesCPUs reports whether the text holds {cpus}.
func (t Text) UsesCPUs() bool {
	return t.find(func(f *field) bool { return f.source == fromCPUs }) != ""
}

// Launches reports whether the text holds {launch}.
func (t Text) Launches() bool {
	return t.find(func(f *field) bool { return f.source == fromLaunch }) != ""
}

// IsLaunch reports whether the text is {launch} alone, which stands for several words.
func (t Text) IsLaunch() bool { return t.sole() != nil && t.Launches() }

// OfGroup names a placeholder that depends on where a solve runs, or is "".
func (t Text) OfGroup() string { return t.find((*field).ofGroup) }

func (f *field) ofGroup() bool { return f.source >= fromLaunch && f.source <= fromHostfile }

// OfStart reports whether the text may differ between two starts of one solve.
func (t Text) OfStart() bool {
	ofStart := func(f *field) bool { return f.ofGroup() || f.source == fromWorkDir || f.source == fromResumed }
	return t.find(ofStart) != ""
}

// RefuseFiles returns an error if the text needs the folder of a solve.
func (t Text) RefuseFiles() error {
	inFolder := func(f *field) bool { return f.source >= fromWorkDir || f.ofGroup() || f.format.layout == inFile }
	if name := t.find(inFolder); name != "" {
		return fmt.Errorf("{%s} needs a folder, which this model does not have; hand values over inline", name)
	}
	return nil
}

// Files names the files that filling the text writes.
func (t Text) Files() (names []string) {
	for _, p := range t.parts {
		if p.field != nil && p.field.format.layout == inFile {
			names = append(names, p.field.fileName())
		}
	}
	return names
}

// sole returns the field that is the whole text, or nil.
func (t Text) sole() *field {
	if len(t.parts) != 1 {
		return nil
	}
	return t.parts[0].field
}

// Append adds the filled text to dst. It writes the file of each {name:file}.
func (t Text) Append(dst []byte, v *Values) (_ []byte, err error) {
	for _, p := range t.parts {
		if p.field == nil {
			dst = append(dst, p.literal...)
		} else if dst, err = p.field.append(dst, v); err != nil {
			return nil, err
		}
	}
	return dst, nil
}

// Fill returns the filled text.
func (t Text) Fill(v *Values) (string, error) {
	filled, err := t.Append(nil, v)
	return string(filled), err
}

// Fixed fills in what is the same in all solves of a level, and puts a NUL, which no
// file's name has, for the rest.
func (t Text) Fixed(v *Values) string {
	var filled []byte
	for _, p := range t.parts {
		switch {
		case p.field == nil:
			filled = append(filled, p.literal...)
		case p.field.source >= fromInput:
			filled = append(filled, 0)
		default:
			filled, _ = p.field.append(filled, v) // parsing has tried it
		}
	}
	return string(filled)
}

// AppendWords adds the text to an argument list. A vector that is the whole text
// gives an argument for each element.
func (t Text) AppendWords(words []string, v *Values) ([]string, error) {
	if t.IsLaunch() {
		return append(words, v.Launch...), nil
	}
	f := t.sole()
	spread := f != nil && f.vector && f.format.layout == inline && !f.format.fortran
	if spread && f.element == whole && f.texts {
		for _, position := range v.Input(f.index) {
			words = append(words, v.setup.Arguments[f.index].Constant(position).Text)
		}
		return words, nil
	}
	filled, err := t.Fill(v)
	if spread && !f.texts {
		return append(words, strings.Fields(filled)...), err
	}
	return append(words, filled), err
}

// Value is the value of a text that is one placeholder with no format.
type Value struct {
	Name string
	// Numbers are those of an Input, whose Constant method gives each its type. Anything else is a Constant.
	Numbers  []float64
	Input    solvers.Argument
	Vector   bool
	Constant solvers.Constant
}

// Value returns the typed value of the text, if it has one.
func (t Text) Value(v *Values) (Value, bool) {
	f := t.sole()
	switch {
	case f == nil || f.format != format{} || f.element != whole:
		return Value{}, false
	case f.source == fromInput:
		return Value{Name: f.name, Numbers: v.Input(f.index), Input: v.setup.Arguments[f.index], Vector: f.vector}, true
	}
	return Value{Name: f.name, Constant: v.constant(f.symbol)}, true
}

func (f *field) append(dst []byte, v *Values) (_ []byte, err error) {
	if f.source == fromInput {
		dst, err = f.appendInput(dst, v)
	} else {
		dst, err = f.format.appendConstant(dst, v.constant(f.symbol))
	}
	if err != nil {
		return nil, fmt.Errorf("{%s}: %w", f.name, err)
	}
	return dst, nil
}

func (f *field) fileName() string { return strings.ReplaceAll(f.name, "/", "_") + ".txt" }

func (f *field) appendInput(dst []byte, v *Values) ([]byte, error) {
	values, texts := v.Input(f.index), v.setup.Arguments[f.index].Texts
	if f.element >= len(values) {
		return nil, external.Fatal{Err: fmt.Errorf("there is no element %d of %d, counted from 0",
			f.element, len(values))}
	}
	if f.element != whole {
		values = values[f.element : f.element+1]
	}
	switch f.format.layout {
	case count:
		return strconv.AppendInt(dst, int64(len(values)), 10), nil
	case inFile:
		name := f.fileName()
		lines, _ := format{layout: onLines}.appendValues(nil, values, texts) // the default format holds any value
		path := filepath.Join(v.folder, name)
		_ = os.Remove(path) // a link of that name must not be written through
		if err := os.WriteFile(path, append(lines, '\n'), 0o666); err != nil {
			return nil, external.Fatal{Err: err}
		}
		return append(dst, name...), nil
	}
	return f.format.appendValues(dst, values, texts)
}
