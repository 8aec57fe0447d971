package solvers

import "github.com/mlmc/mlmc/random"

// Builtin describes a model that a study file selects by name.
type Builtin struct {
	Name string
	// Parameters are the model's scalars. A study sets each to a number, or
	// makes it uncertain with an input of the same name.
	Parameters []Parameter
	// Resolution is the key that gives the size of a level, such as "steps".
	Resolution string
	// Resolutions are the sizes of the default levels, coarsest first.
	Resolutions []int
	// CheckResolution refuses a size that cannot follow coarser, which is 0
	// for the first level. Its error says what is allowed.
	CheckResolution func(size, coarser int) error
	Outputs         []string
	// Field, if set, names a field that the model offers. Batch.Outputs has a further column for it only in a study
	// that asks for it, and the solver then calls Batch.RecordField.
	Field string
	// Level gives the cost and batch of a level of the given size.
	Level func(size int) Level
	// NewSolver returns a solver for levels of the given sizes. The values
	// are in the order of Parameters.
	NewSolver func(values []Value, sizes []int) Solver
	// Outline, if set, returns points around the shape that some values give, for reports.
	Outline func(values []float64) [][2]float64
	// Axes, if set, replaces Resolution, Resolutions, CheckResolution, Level and NewSolver in a model that has a size
	// in each of several directions.
	Axes *Axes
	// InTime, if set, replaces CheckResolution, Level and NewSolver in a model that records time series.
	InTime *InTime
	// Custom, if set, takes the place of all the fields but Name and Outputs.
	// Without Outputs, the study lists those too.
	Custom *Custom
}

// Axes describe the levels of a model whose directions can be refined apart, as
// multi-index Monte Carlo does.
type Axes struct {
	// Keys name the size in each direction, and Sizes[l] are those of a default level.
	Keys  []string
	Sizes [][]int
	// Check is Builtin.CheckResolution for one direction.
	Check func(size, coarser int) error
	Level func(sizes []int) Level
	// NewSolver gets the sizes of each level, which may be thousands.
	NewSolver func(values []Value, sizes [][]int) Solver
}

// InTime describes a model whose work depends on the time that it simulates.
type InTime struct {
	Series []string
	// Duration is the position of the parameter that gives the series' length.
	Duration int
	// Prepare takes the burn-in, which averages leave out. It is 0 where that is chosen after sampling.
	Prepare func(values []Value, burnIn float64) (Stepper, error)
}

// Stepper holds the fields of a Builtin that depend on the time it simulates.
type Stepper struct {
	CheckResolution func(size, coarser int) error
	Level           func(size int) Level
	NewSolver       func(values []Value, sizes []int) Solver
	// SharedCost is the part of every level's cost that a sample pays only once.
	SharedCost float64
}

// Parameter is a scalar of a built-in model.
type Parameter struct {
	Name string
	// Default is its value, unless Distribution makes it uncertain by default.
	Default      float64
	Distribution random.Distribution
	// NonNegative refuses values, and input distributions, below zero.
	NonNegative bool
	// CheckFixed, if set, makes it a parameter that cannot be uncertain, and
	// refuses a value with an error that says what is allowed.
	CheckFixed func(value float64) error
	// Normals, if set, makes a fixed parameter the number of further inputs, standard normals named Normals[i].
	Normals string
	// Optional makes a study in which it is fixed at 0 the same as one of a model without it. So runs that were made
	// before the model had it can be continued.
	Optional bool
}

// Value is a parameter as a study resolved it: a number, or an input.
type Value struct {
	Fixed     float64
	Uncertain bool
	// Input indexes Batch.Inputs where the value is Uncertain. For a parameter with Normals, it is the first of those.
	Input int
}

// At returns the value in sample n of a batch.
func (v Value) At(batch *Batch, n int) float64 {
	if v.Uncertain {
		return batch.Inputs[v.Input][n]
	}
	return v.Fixed
}
