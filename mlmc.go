// Package mlmc gives a simulation written in Go the whole mlmc command line, with
// MPI, checkpoints and the archive. Its inputs, parameters and levels come from the
// study file. See docs/reference/protocols.md.
//
// A program passes [Main] a [Model], whose Solve reads a [Sample]. A model for a filter has [Dynamics] instead.
package mlmc

import (
	"errors"
	"fmt"
	"os"

	"github.com/mlmc/mlmc/internal/cli"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// Model is a simulation that a study selects by name. It has one of Solve, NewSolver
// and Dynamics.
type Model struct {
	Name string
	// Outputs name the numbers that a solve returns, and Series the time series that it
	// records. Without either, the study's model.outputs do, which may be vectors too.
	Outputs, Series []string
	// Fields name the fields that it records, and count as Series do. A study may list them in model.outputs, to say
	// at which points it wants their statistics.
	Fields []string
	// Solve fills outputs for one sample on one level, and is called from several
	// threads at once. An error or a panic fails the sample, and so does an output that
	// an estimate uses and that is not finite. Series and fields have no place in outputs.
	Solve func(s *Sample, outputs []float64) error
	// NewSolver returns one thread's solver of whole batches, which sees to its own
	// retries and timeouts. It is also called once before sampling, so that an error
	// refuses the study.
	NewSolver func(*solvers.Setup) (solvers.Solver, error)
	// Dynamics makes it a model for "mlmc filter".
	Dynamics Dynamics
	// Batch is how many samples are summed at a time; the default is 1. A few hundred
	// pay off where a solve takes less than a microsecond. It affects only the rounding of sums.
	Batch int
}

// Main runs the command line, with the given models beside the built-in ones, and
// exits.
func Main(models ...Model) {
	var all []solvers.Builtin
	for _, model := range models {
		b, err := model.Builtin()
		if err != nil {
			fmt.Fprintln(os.Stderr, "mlmc:", err)
			os.Exit(2)
		}
		all = append(all, b)
	}
	mpi.Exit(cli.Main(append(all, builtin.Models()...)))
}

// Builtin returns the model in the form that study.Load takes, for a program that
// runs studies without the command line.
func (m Model) Builtin() (solvers.Builtin, error) {
	custom := &solvers.Custom{Batch: m.Batch, Series: m.Series, Fields: m.Fields, NewSolver: m.NewSolver}
	switch {
	case m.Name == "":
		return solvers.Builtin{}, errors.New("a Model has no Name; give it the one that its studies use")
	case m.Dynamics != nil && m.Solve == nil && m.NewSolver == nil:
		custom.NewSolver = func(setup *solvers.Setup) (solvers.Solver, error) {
			return newParticleSolver(setup, m.Dynamics), nil
		}
	case m.Dynamics != nil || (m.Solve == nil) == (m.NewSolver == nil):
		return solvers.Builtin{}, fmt.Errorf("the Model %q needs either Solve or NewSolver, or else Dynamics", m.Name)
	case m.Solve != nil:
		custom.NewSolver = func(setup *solvers.Setup) (solvers.Solver, error) {
			return newSampleSolver(setup, m.Solve), nil
		}
	}
	return solvers.Builtin{Name: m.Name, Outputs: m.Outputs, Custom: custom}, nil
}
