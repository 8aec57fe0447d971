package derived

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/expression"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// Formula is a derived value, or an output that is an expression.
type Formula struct {
	Name, Text string

	kind  Kind
	scope *Scope
	// operands are the slots that it names. needs are all that it depends on, in rising order, and last its own.
	operands, needs []int
	// whole is set where a solver gets the value as an integer.
	whole bool
}

// Setting is the formula as part of a run's identity.
func (f *Formula) Setting() solvers.Setting {
	prefix := "derived."
	if f.kind == Output {
		prefix = "expression."
	}
	return solvers.Setting{Name: prefix + f.Name, Value: expression.Canonical(f.Text)}
}

// Uses names the values of some kinds that the formula depends on, directly or through others.
func (f *Formula) Uses(kinds ...Kind) (names []string) {
	for _, i := range f.needs[:len(f.needs)-1] {
		if slices.Contains(kinds, f.scope.slots[i].kind) {
			names = append(names, f.scope.slots[i].name)
		}
	}
	return names
}

// Solve is what the formulas of one solve are evaluated on: sample N of some columns.
type Solve struct {
	Level           int
	Inputs, Outputs [][]float64
	N               int
}

// NewSlots returns a thread's room for evaluating the formulas.
func (s *Scope) NewSlots() []float64 { return make([]float64, len(s.slots)) }

// At evaluates the formula, and leaves all that it depends on in slots.
func (f *Formula) At(slots []float64, solve *Solve) (value float64) {
	for _, i := range f.needs {
		switch s := &f.scope.slots[i]; {
		case s.at != nil:
			value = s.at(slots)
		case s.levels != nil:
			value = s.levels[solve.Level]
		case s.kind == Input:
			value = solve.Inputs[s.column][solve.N]
		default:
			value = solve.Outputs[s.column][solve.N]
		}
		slots[i] = value
	}
	return value
}

// Check refuses the slots that At has left if any is not finite, even where the formula hides that, as 1 / x does.
func (f *Formula) Check(slots []float64) error {
	const shown = 6
	bad := slices.IndexFunc(f.needs, func(i int) bool { return external.NotFinite(slots[i]) })
	if value := slots[f.needs[len(f.needs)-1]]; bad < 0 && f.whole && !external.IsWhole(value) {
		return fmt.Errorf("the %s %s is %v, which is too large for an integer", f.kind, f.Name, value)
	} else if bad < 0 {
		return nil
	}
	i := f.needs[bad]
	cause := f.scope.formulas[i]
	if cause == nil {
		return fmt.Errorf("%s = %v is not a finite number, and the %s %s needs it",
			f.scope.slots[i].name, slots[i], f.kind, f.Name)
	}
	var given []string
	for _, operand := range cause.operands[:min(shown, len(cause.operands))] {
		given = append(given, fmt.Sprintf("%s = %v", f.scope.slots[operand].name, slots[operand]))
	}
	where := ""
	if given != nil {
		where = ", where " + strings.Join(given, ", ")
	}
	return fmt.Errorf("the %s %s = %.200s is %v%s", cause.kind, cause.Name, cause.Text, slots[i], where)
}

// Offer gives a derived value to a user's solver: as an argument if it differs between samples, as a level key if it
// differs only between levels, and otherwise as a parameter. A constant that is not finite is an error.
func (f *Formula) Offer(setup *solvers.Setup) error {
	setup.Derived = append(setup.Derived, solvers.Derived{Name: f.Name, Uses: f.Uses(Input, LevelKey)})
	if f.Uses(Input) != nil {
		f.whole = expression.Rounds(f.Text)
		argument := solvers.Argument{Name: f.Name, Whole: f.whole, NewReader: f.newReader}
		setup.Arguments = append(setup.Arguments, argument)
		return nil
	}
	slots, ofLevel := f.scope.NewSlots(), f.Uses(LevelKey) != nil
	for l := range setup.Levels {
		value := f.At(slots, &Solve{Level: l})
		if err := f.Check(slots); err != nil {
			return fmt.Errorf("on level %d, %w; mend it so that it is a finite number", l, err)
		}
		c := solvers.Constant{Name: f.Name, Kind: solvers.Float, Text: external.ExactNumber(value), Number: value}
		if external.IsWhole(value) {
			c.Kind = solvers.Integer
		}
		if !ofLevel {
			setup.Parameters = append(setup.Parameters, c)
			break
		}
		setup.Levels[l].Keys = append(setup.Levels[l].Keys, c)
	}
	return nil
}

func (f *Formula) newReader() solvers.Reader {
	slots, own := f.scope.NewSlots(), f.needs[len(f.needs)-1]
	return func(batch *solvers.Batch, k, n int) []float64 {
		f.At(slots, &Solve{Level: batch.Levels[k], Inputs: batch.Inputs, N: n})
		return slots[own : own+1]
	}
}
