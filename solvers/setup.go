package solvers

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Custom describes a compiled-in model whose inputs, parameters and levels are
// whatever a study lists.
type Custom struct {
	// Batch is Level.Batch for every level.
	Batch int
	// Series name its time series. With them or Builtin.Outputs, the study lists no outputs.
	Series []string
	// Fields name its fields, and count as Series do.
	Fields []string
	// NewSolver is called once before sampling, to find what would fail every
	// sample, and then once for each thread.
	NewSolver func(*Setup) (Solver, error)
}

// Setup is what a study says about a user's own solver. It is shared between
// threads and must not be changed.
type Setup struct {
	// StudyDir is the absolute path from which the study's paths resolve.
	StudyDir   string
	Parameters []Constant
	// Arguments are the study's inputs, and Columns name Batch.Inputs.
	Arguments []Argument
	Columns   []string
	Outputs   []Output
	Levels    []LevelSetup
	// Launcher is the program behind {launch} with its first options, if the study names one.
	Launcher []string
	// Resumable and CountsGPUs say whether solves go on after a stop, and whether any level asks for GPUs.
	Resumable, CountsGPUs bool
	// Chain is that of the Model.
	Chain bool
	// Retries is how often a failed solve is repeated with the same inputs.
	Retries int
	// Unused holds the OutputNames and the series that no estimate uses. They need not
	// be finite.
	Unused map[string]bool
	// Derived lists the study's derived values. Each is also among the last Arguments if it depends on an input, else
	// among the last Keys if it depends on the level, and else among the last Parameters.
	Derived []Derived
	// InOutputs names the Columns and level keys that the study's expression outputs depend on.
	InOutputs []string
}

// Derived is a value that the study computes for the solver.
type Derived struct {
	Name string
	// Uses names the Columns and level keys that it depends on.
	Uses []string
}

// LevelSetup is one level of a study.
type LevelSetup struct {
	// Keys have the same names and order on every level.
	Keys []Constant
	// CPUs is 0 where the study does not say.
	CPUs int
	// Timeout limits one solve; 0 is no limit.
	Timeout time.Duration
}

// Kind is the type of a Constant.
type Kind int

// The kinds of constant.
const (
	String Kind = iota
	Integer
	Float
	Bool
)

// Constant is a parameter or a level's key.
type Constant struct {
	Name string
	Kind Kind
	// Text is the exact value. That of a Float has a point or an exponent.
	Text string
	// Number is the value of an Integer or a Float.
	Number float64
}

// IsNumber reports whether Number holds the value.
func (c Constant) IsNumber() bool { return c.Kind == Integer || c.Kind == Float }

// Argument is an input as a solver sees it: a number, a vector, or a field on
// the level's grid.
type Argument struct {
	Name   string
	Vector bool
	// Grid names the level keys that count the cells of a field.
	Grid []string
	// Texts are the values of an input of texts, whose Reader gives their positions. They are nil for numbers.
	Texts []string
	// Whole is true for a discrete input of whole numbers, which a solver gets as integers.
	Whole bool
	// NewReader is called once for each thread.
	NewReader func() Reader
}

// Constant gives one of the Reader's values the type with which a solver gets it.
func (a Argument) Constant(value float64) Constant {
	switch {
	case a.Texts != nil:
		return Constant{Name: a.Name, Kind: String, Text: a.Texts[int(value)]}
	case a.Whole && value == math.Trunc(value): // a design may have shifted it
		return Constant{Name: a.Name, Kind: Integer, Text: strconv.FormatInt(int64(value), 10), Number: value}
	}
	text := strconv.FormatFloat(value, 'g', -1, 64)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return Constant{Name: a.Name, Kind: Float, Text: text, Number: value}
}

// Reader returns an argument's values in sample n of a batch, for the level
// batch.Levels[k]. They are valid until its next call.
type Reader = func(batch *Batch, k, n int) []float64

// Output is a number or a vector, which fills Size of Batch.Outputs, or a time
// series, which goes to Batch.Record, or a field, which goes to Batch.RecordField.
type Output struct {
	Name   string
	Vector bool
	// Size is 0 for a field, and for a series of any length.
	Size   int
	Series bool
	Field  bool
}

// Series lists the outputs that are series, as Batch.Record numbers them.
func (s *Setup) Series() []Output {
	return slices.DeleteFunc(slices.Clone(s.Outputs), func(o Output) bool { return !o.Series })
}

// OutputNames lists Batch.Outputs, with each vector as name[0], name[1] and so on. The fields come last.
func (s *Setup) OutputNames() []string {
	var names, fields []string
	for _, output := range s.Outputs {
		switch {
		case output.Series:
		case output.Field:
			fields = append(fields, output.Name)
		case output.Vector:
			for i := range output.Size {
				names = append(names, fmt.Sprintf("%s[%d]", output.Name, i))
			}
		default:
			names = append(names, output.Name)
		}
	}
	return append(names, fields...)
}

// NewReaders returns a thread's reader for each of the Arguments.
func (s *Setup) NewReaders() []Reader {
	readers := make([]Reader, len(s.Arguments))
	for i, argument := range s.Arguments {
		readers[i] = argument.NewReader()
	}
	return readers
}

// Column finds an input in Batch.Inputs, by its name in any letter case.
func (s *Setup) Column(name string) (int, error) {
	i := slices.IndexFunc(s.Columns, func(column string) bool { return strings.EqualFold(column, name) })
	if i < 0 {
		return 0, fmt.Errorf("the model needs an [[input]] named %q", name)
	}
	return i, nil
}

// Numbers returns the value of a parameter or a level's key on each level.
func (s *Setup) Numbers(name string) ([]float64, error) {
	values := make([]float64, len(s.Levels))
	for l, level := range s.Levels {
		constants := slices.Concat(level.Keys, s.Parameters)
		i := slices.IndexFunc(constants, func(c Constant) bool { return strings.EqualFold(c.Name, name) })
		if i < 0 || !constants[i].IsNumber() {
			return nil, fmt.Errorf("the model needs a number named %q, in its parameters or in every [[level]]", name)
		}
		values[l] = constants[i].Number
	}
	return values, nil
}
