package cli

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/io/report"
)

func (a *app) checkCommand() *cobra.Command {
	var strict bool
	command := a.sampling(&cobra.Command{
		Use:   "check STUDY",
		Short: "Validate a study, run its pilot and predict its cost",
		Long: `Validate a study, run its pilot, and print the levels' statistics, the rates, the
diagnostics and the predicted cost, or why a tolerance is out of reach. With -o, a
following run in that folder reuses the pilot.`,
		Example: `  mlmc check study.toml
  mlmc check study.toml -o out --set run.pilot=500
  mlmc check study.toml -o out --strict && mpirun -n 64 mlmc run study.toml -o out`,
	}, runFlags{command: "run", pilotOnly: true}, func(flags *runFlags, result *record.Result) int {
		return a.showCheck(flags, result, strict)
	})
	command.Flags().BoolVar(&strict, "strict", false, "exit with 3 if the pilot shows that a tolerance is out of reach")
	return command
}

func (a *app) showCheck(flags *runFlags, result *record.Result, strict bool) int {
	if result.Status == record.Failed || result.Status == record.Interrupted && result.PredictedWork == 0 {
		return exitCode(result.Status)
	}
	if !a.json {
		report.Pilot(a.stdout, result)
		fmt.Fprintln(a.stdout, "Next:", flags.advice(result))
	}
	result.OutOfReach = result.Status == decomposition.NotConverged
	if !strict || !result.OutOfReach {
		result.Status = decomposition.Completed
	}
	return exitCode(result.Status)
}

// advice says what to do after a check.
func (f *runFlags) advice(result *record.Result) string {
	const longRun = 15 * 60 // seconds; a longer wait is worth a launcher
	words := []string{"mlmc", "run", f.study, "-o", f.folder}
	if f.folder == "" || f.intended != "run" {
		words[1], words[len(words)-1] = f.intended, "out"
	}
	for _, override := range f.overrides {
		words = append(words, "--set", override)
	}
	advice := "run the study"
	switch {
	case result.Status == decomposition.NotConverged:
		return "the tolerances cannot be met as the study stands; follow the advice above and check again."
	case len(result.Diagnostics) > 0:
		advice = "weigh the diagnostics above, then " + advice
	case result.Ended():
		advice = "the pilot is already enough; " + advice
	}
	if result.Timing.RemainingSeconds > longRun {
		advice += ", under mpirun or srun to shorten it"
	}
	return advice + ":\n  " + shell.Join(words)
}
