package cli

import (
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/report"
	"github.com/mlmc/mlmc/io/study"
)

// maxWorkers is above the cores of any node, and catches a mistyped --workers.
const maxWorkers = 4096

// runFlags are the flags of the commands that sample.
type runFlags struct {
	// command is "run" for a check too.
	command       string
	study, folder string
	workers       int
	overrides     []string
	timeLimit     time.Duration
	pilotOnly     bool
	acceptChanges bool
	// intended is the command that the study is written for, once rank 0 has read it.
	intended string
	loaded   *study.Study
	// advice is that of a check, which its JSON gives beside the result.
	advice *checkAdvice
}

// showFunc presents rank 0's result and gives the exit code.
type showFunc func(*runFlags, *record.Result) int

// sampling completes a command that runs a study on all ranks.
func (a *app) sampling(command *cobra.Command, flags runFlags, show showFunc) *cobra.Command {
	return flags.bind(command, func() { a.code = a.launch(&flags, show) })
}

// bind gives a command the flags, and has it call do once they are checked.
func (f *runFlags) bind(command *cobra.Command, do func()) *cobra.Command {
	var seed int64
	var timeLimit string
	folderUsage := "the run's `DIR`"
	if f.pilotOnly {
		folderUsage = "keep the pilot in `DIR` for the run"
	}
	set := command.Flags()
	set.StringVarP(&f.folder, "output", "o", "", folderUsage)
	set.IntVar(&f.workers, "workers", 0, "`N` threads in each process (default: its share of the node's cores)")
	set.Int64Var(&seed, "seed", 0, "use the seed `N` instead of the study's")
	set.StringArrayVar(&f.overrides, "set", nil, "override a study key, as `key=value`; may be repeated")
	set.StringVar(&timeLimit, "time-limit", "", "stop with a checkpoint after a `DURATION` such as 90s, 2h or 1d12h")
	set.BoolVar(&f.acceptChanges, "accept-changes", false, "continue a run although its solver now gives other outputs")
	command.Args = arguments(1, 1, "one study file")
	command.RunE = func(_ *cobra.Command, args []string) (err error) {
		f.study = args[0]
		switch {
		case f.folder == "" && !f.pilotOnly:
			return errors.New("name the run's folder with -o DIR")
		case set.Changed("workers") && (f.workers < 1 || f.workers > maxWorkers):
			return fmt.Errorf("--workers must be from 1 to %d, not %d", maxWorkers, f.workers)
		case seed < 0:
			return fmt.Errorf("--seed must be 0 or more, not %d", seed)
		case set.Changed("time-limit"):
			if f.timeLimit, err = study.ParseDuration(timeLimit); err != nil {
				return fmt.Errorf("--time-limit: %w", err)
			}
		}
		if set.Changed("seed") {
			f.overrides = append(f.overrides, "seed="+strconv.FormatInt(seed, 10))
		}
		do()
		return nil
	}
	return command
}

func (a *app) runCommand() *cobra.Command {
	return a.sampling(&cobra.Command{
		Use:   "run STUDY -o DIR",
		Short: "Run a study, or continue the run that DIR holds",
		Long: `Run a study and leave its results in DIR/result.h5.

Under mpirun or srun it uses all the ranks; with no launcher, this machine's cores.
The same command continues a run that was stopped, on any number of ranks, and a
tighter tolerance reuses all the samples in DIR.`,
		Example: `  mlmc run study.toml -o out
  mpirun -n 64 mlmc run study.toml -o out --time-limit 2h
  mlmc run study.toml -o out --set estimate.relative_tolerance=0.001 --json`,
	}, runFlags{command: "run"}, a.showRun)
}

func (a *app) optimizeCommand() *cobra.Command {
	return a.sampling(&cobra.Command{
		Use:   "optimize STUDY -o DIR",
		Short: "Find the design that is best under uncertainty, or a Pareto front",
		Long: `Vary a study's [[design]] variables to minimise its [[objective]]s within its
[[constraint]]s, and evaluate the best designs again on fresh samples.

The designs of a generation share all the ranks. The same command continues a
search that was stopped, or one that is given more generations.`,
		Example: "  mlmc init robust\n  mpirun -n 64 mlmc optimize study.toml -o out",
	}, runFlags{command: "optimize"}, a.showRun)
}

func (a *app) showRun(flags *runFlags, result *record.Result) int {
	if !a.json {
		report.Text(a.stdout, result)
		if result.Ended() {
			fmt.Fprintln(a.stdout, "Result:", filepath.Join(flags.folder, archive.ResultName))
		}
	}
	if result.Status == record.Interrupted {
		fmt.Fprintln(a.stderr, "mlmc: stopped with a checkpoint; the same command continues")
	}
	return exitCode(result.Status)
}
