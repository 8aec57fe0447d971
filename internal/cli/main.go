// Package cli is the command line of mlmc: its flags, its wiring and its exit
// codes.
package cli

import (
	"encoding/json"
	"encoding/json/jsontext"
	jsonv2 "encoding/json/v2"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

const (
	exitOK           = 0
	exitFailed       = 1
	exitUsage        = 2
	exitNotConverged = 3
	exitInterrupted  = 75
)

func exitCode(status decomposition.Status) int {
	switch status {
	case decomposition.Converged, decomposition.Completed:
		return exitOK
	case decomposition.NotConverged:
		return exitNotConverged
	case record.Interrupted:
		return exitInterrupted
	}
	return exitFailed
}

// app is one invocation of the program.
type app struct {
	models         []solvers.Builtin
	stdout, stderr io.Writer
	started        time.Time
	json           bool
	code           int
}

// Main runs the command line with the given models and returns the exit code.
func Main(models []solvers.Builtin) int {
	a := &app{models: models, stdout: os.Stdout, stderr: os.Stderr, started: time.Now()}
	speaks := mpi.LauncherRank() == 0
	if !speaks {
		a.stdout, a.stderr = io.Discard, io.Discard
	}
	root := a.rootCommand()
	// The other ranks leave a bad command line to rank 0: if one of them failed
	// first, the launcher would kill rank 0 before it had said why.
	if command, err := root.ExecuteC(); err != nil && speaks {
		a.complain(fmt.Errorf("%w\nSee %q", err, command.CommandPath()+" --help"))
		return exitUsage
	}
	return a.code
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "mlmc",
		Short: "Multilevel Monte Carlo on one machine or a cluster",
		Long: `mlmc estimates the statistics of a simulation with uncertain inputs, to a given
accuracy, by multilevel Monte Carlo.

Exit codes:
   0  converged or completed
   1  a solver, the disk or MPI failed
   2  bad study or flags
   3  not converged; the best estimate is still written
  75  interrupted, or waiting for offline solves; the same command continues`,
		Example: `  mlmc init gbm
  mlmc check study.toml -o out
  mpirun -n 64 mlmc run study.toml -o out
  mlmc status out`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON object on stdout")
	root.AddCommand(a.initCommand(), a.checkCommand(), a.runCommand(), a.optimizeCommand(), a.filterCommand(),
		a.statusCommand(), a.analyzeCommand(), a.reportCommand(), a.exportCommand(), a.slurmCommand())
	a.addShellSupport(root)
	return root
}

// exitCodeOf is that of an error: a refusal is the user's to mend, and anything else is a failure.
func exitCodeOf(err error) int {
	if errors.Is(err, runner.ErrRefused) {
		return exitUsage
	}
	return exitFailed
}

func refusef(format string, args ...any) error { return runner.Refuse(fmt.Errorf(format, args...)) }

// action adapts a command that one rank carries out. Its error is printed, and gives the exit code.
func (a *app) action(do func(args []string) error) func(*cobra.Command, []string) {
	return func(_ *cobra.Command, args []string) {
		if mpi.LauncherRank() > 0 {
			return
		}
		if err := do(args); err != nil {
			a.code = exitCodeOf(err)
			a.complain(err)
		}
	}
}

// arguments accepts between least and most arguments, and names what is missing.
func arguments(least, most int, wanted string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return errors.New(command.Name() + " needs " + wanted)
		case len(args) > most:
			return fmt.Errorf("%s takes %s, but was also given %q", command.Name(), wanted, args[most])
		}
		return nil
	}
}

func (a *app) complain(err error) {
	if err != nil {
		fmt.Fprintln(a.stderr, "mlmc:", report.Printable(err.Error()))
	}
}

type jsonOutput interface {
	*record.Result | advised | statusOutput | reportOutput | exportOutput | fieldsOutput | initOutput | slurmOutput
}

func printJSON[T jsonOutput](w io.Writer, value T) error {
	// An encoder ends a value with a new line.
	encoder := jsontext.NewEncoder(w, json.DefaultOptionsV1(), jsontext.WithIndent("  "))
	return jsonv2.MarshalEncode(encoder, value)
}
