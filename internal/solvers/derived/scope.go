// Package derived evaluates the expressions of a study for each solve: the [[derived]] values that a solver is given,
// and the outputs that are computed from what it returns.
package derived

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/expression"
	"github.com/mlmc/mlmc/solvers"
)

// Kind says where a value comes from, in the words of a message.
type Kind string

// The kinds of name.
const (
	Input     Kind = "input"
	Parameter Kind = "parameter"
	LevelKey  Kind = "level key"
	Value     Kind = "derived value"
	Output    Kind = "output"
)

// symbol is a name that an expression may use.
type symbol struct {
	name string
	kind Kind
	// slots are those of its values. Without any, refusal says why it is no number.
	slots   []int
	vector  bool
	refusal string
}

// slot is one number of a solve.
type slot struct {
	name string
	kind Kind
	// column indexes a batch's inputs or outputs, and levels holds a constant's value on each level.
	column int
	levels []float64
	at     expression.Function
}

// Scope holds the names of a study, and its expressions in the order in which they were defined.
type Scope struct {
	Values, Outputs []*Formula

	levels  int
	symbols map[string][]*symbol
	names   []string
	slots   []slot
	// formulas are found by their slot.
	formulas map[int]*Formula
}

// NewScope starts a scope for a model with so many levels.
func NewScope(levels int) *Scope {
	return &Scope{levels: levels, symbols: map[string][]*symbol{}, formulas: map[int]*Formula{}}
}

// Find returns the kind and the spelling of a name in any letter case, or empty texts.
func (s *Scope) Find(name string) (Kind, string) {
	if found := s.symbols[strings.ToLower(name)]; found != nil {
		return found[0].kind, found[0].name
	}
	return "", ""
}

func (s *Scope) symbol(name string, kind Kind) *symbol {
	key := strings.ToLower(name)
	for _, other := range s.symbols[key] {
		if other.kind == kind {
			return other
		}
	}
	sym := &symbol{name: name, kind: kind}
	s.symbols[key], s.names = append(s.symbols[key], sym), append(s.names, name)
	return sym
}

// add enters a number, or the next element of a vector.
func (s *Scope) add(value slot) int {
	name, _, vector := strings.Cut(value.name, "[")
	sym := s.symbol(name, value.kind)
	sym.slots, sym.vector, s.slots = append(sym.slots, len(s.slots)), vector, append(s.slots, value)
	return len(s.slots) - 1
}

// AddColumns enters the names of a batch's inputs or outputs, with each vector as name[0], name[1] and so on.
func (s *Scope) AddColumns(kind Kind, names []string) {
	for column, name := range names {
		s.add(slot{name: name, kind: kind, column: column})
	}
}

// Refuse enters a name that an expression cannot use, with what it is instead of a number.
func (s *Scope) Refuse(kind Kind, name, what string) {
	sym := s.symbol(name, kind)
	sym.slots, sym.refusal = nil, what
}

// AddConstants enters the parameters, and the keys of each level.
func (s *Scope) AddConstants(parameters []solvers.Constant, levels []solvers.LevelSetup) {
	add := func(kind Kind, on func(level int) solvers.Constant) {
		value := slot{name: on(0).Name, kind: kind}
		for l := range s.levels {
			if !on(l).IsNumber() {
				s.Refuse(kind, value.name, fmt.Sprintf("%.60q", on(l).Text))
				return
			}
			value.levels = append(value.levels, on(l).Number)
		}
		s.add(value)
	}
	for i := range levels[0].Keys {
		add(LevelKey, func(l int) solvers.Constant { return levels[l].Keys[i] })
	}
	for _, parameter := range parameters {
		add(Parameter, func(int) solvers.Constant { return parameter })
	}
}

// UnknownName is an error to which a study adds the likely mend.
type UnknownName struct {
	Name  string
	Known []string
}

func (e *UnknownName) Error() string { return fmt.Sprintf("the name %.80s %v", e.Name, e.Unwrap()) }
func (e *UnknownName) Unwrap() error { return expression.ErrUnknown }

// resolve finds the slots of a name. Only an output can share its name with another value; then its letter case must
// tell which is meant.
func (s *Scope) resolve(name expression.Name) ([]int, error) {
	found := s.symbols[strings.ToLower(name.Text)]
	exact := slices.DeleteFunc(slices.Clone(found), func(sym *symbol) bool { return sym.name != name.Text })
	if len(exact) == 1 {
		found = exact
	}
	if len(found) == 0 {
		return nil, &UnknownName{name.Text, s.names}
	}
	switch sym := found[0]; {
	case len(found) > 1:
		return nil, fmt.Errorf("%s may be the %s or the %s of that name; rename one",
			name.Text, sym.kind, found[1].kind)
	case sym.slots == nil:
		return nil, fmt.Errorf("the %s %s is %s, and an expression takes only numbers", sym.kind, sym.name, sym.refusal)
	case name.Element == expression.Whole && sym.vector && !name.InList:
		return nil, fmt.Errorf("the %s %s is a vector; take an element, as in %[2]s[0], or its min, max, sum or mean",
			sym.kind, sym.name)
	case name.Element == expression.Whole:
		return sym.slots, nil
	case !sym.vector:
		return nil, fmt.Errorf("the %s %s is one number; remove its brackets", sym.kind, sym.name)
	case name.Element >= len(sym.slots):
		return nil, fmt.Errorf("%s has no element %d; its elements count from 0 to %d",
			sym.name, name.Element, len(sym.slots)-1)
	default:
		return sym.slots[name.Element:][:1], nil
	}
}

// Define adds a derived Value or an Output, which may use all names so far.
func (s *Scope) Define(kind Kind, name, text string) (*Formula, error) {
	f, seen := &Formula{Name: name, Text: text, kind: kind, scope: s}, map[int]bool{}
	at, err := expression.Compile(text, func(name expression.Name) ([]int, error) {
		slots, err := s.resolve(name)
		for _, i := range slots {
			if !seen[i] {
				seen[i], f.operands = true, append(f.operands, i)
			}
		}
		return slots, err
	})
	if err != nil {
		return nil, err
	}
	for _, i := range f.operands {
		f.needs = append(append(f.needs, cmp.Or(s.formulas[i], &Formula{}).needs...), i)
	}
	own := s.add(slot{name: name, kind: kind, at: at})
	slices.Sort(f.needs)
	f.needs, s.formulas[own] = slices.Clone(append(slices.Compact(f.needs), own)), f
	if kind == Output {
		s.Outputs = append(s.Outputs, f)
	} else {
		s.Values = append(s.Values, f)
	}
	return f, nil
}
