package cli

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/io/report"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/slurm"
)

func (a *app) checkCommand() *cobra.Command {
	var strict bool
	flags := runFlags{command: "run", pilotOnly: true}
	command := flags.bind(&cobra.Command{
		Use:   "check STUDY",
		Short: "Validate a study, run its pilot, and advise on the meshes and the job",
		Long: `Validate a study and run its pilot: a few solves on the coarsest meshes. Then say
which mesh to drop or add, the best tolerance that the meshes allow, how long the
run will take, and what job to ask for. With -o, a following run in that folder
reuses the pilot.

A study with a [slurm] table is refused if that job cannot hold its solves. One
whose solves do not fit this machine is only validated.`,
		Example: `  mlmc check study.toml
  mlmc check study.toml -o out --set run.pilot=500
  mlmc check study.toml -o out --strict && mpirun -n 64 mlmc run study.toml -o out`,
	}, func() { a.code = a.check(&flags, strict) })
	command.Flags().BoolVar(&strict, "strict", false, "exit with 3 if the pilot shows that a tolerance is out of reach")
	return command
}

func (a *app) check(flags *runFlags, strict bool) int {
	if onLoginNode() && isFile(flags.study) {
		fits, err := a.checkForJob(flags)
		if err != nil {
			a.complain(err)
			return exitCodeOf(err)
		}
		if !fits {
			return exitOK
		}
	}
	return a.launch(flags, func(flags *runFlags, result *record.Result) int {
		return a.showCheck(flags, result, strict)
	})
}

// onLoginNode reports whether the process is neither in a Slurm job nor one of a launcher's ranks. Otherwise it has
// what a run would have, and is judged by that.
func onLoginNode() bool {
	return !slices.ContainsFunc([]string{"SLURM_JOB_ID", "OMPI_COMM_WORLD_SIZE", "PMI_RANK", "PMIX_RANK"},
		func(name string) bool { return os.Getenv(name) != "" })
}

// checkForJob judges the job that a study asks for, and reports whether its pilot fits this machine. If it does
// not, this is the whole check.
func (a *app) checkForJob(flags *runFlags) (fits bool, err error) {
	s, err := study.Load(flags.study, flags.overrides, a.models)
	if err != nil {
		return false, runner.Refuse(err)
	}
	if noTable := (slurm.Request{MaxRequeues: s.Slurm.MaxRequeues}); !reflect.DeepEqual(s.Slurm, noTable) {
		if err := a.fit(&s.Slurm, solvesOf(s)); err != nil {
			return false, refusef("%s: [slurm]: %w", flags.study, err)
		}
	}
	job := flags.job(s)
	misfit, nowhere := job.FitsHere(), job.Model.Offline != nil && flags.folder == ""
	if misfit == nil && !nowhere {
		return true, nil
	}
	if err := a.validateForJob(flags, s); err != nil {
		return false, runner.Refuse(err)
	}
	words := flags.commandLine("slurm")
	var text string
	if nowhere {
		words[1] = "run"
		text = fmt.Sprintf("The study is valid. Its solves are done elsewhere, so the cost is known only after the "+
			"pilot.\nNext: ask for the pilot's solves:\n  %s\n", shell.Join(words))
	} else {
		// The rest of the error tells how to give a run more.
		cause, _, _ := strings.Cut(misfit.Error(), ";")
		text = fmt.Sprintf("The study is valid. The pilot does not fit this machine: %s.\n"+
			"Next: run the pilot in a job, or this check under mpirun on larger nodes:\n  %s --check --submit\n",
			cause, shell.Join(words))
	}
	if !a.json {
		fmt.Fprint(a.stdout, text)
		return false, nil
	}
	fmt.Fprint(a.stderr, text)
	result := record.Blank()
	result.Status = notStarted
	return false, printJSON(a.stdout, &result)
}

func (a *app) showCheck(flags *runFlags, result *record.Result, strict bool) int {
	unfinished := result.Status == record.Interrupted && result.PredictedWork == 0
	tooRare := diagnostic.Find(result.Diagnostics, diagnostic.ImportanceAdvised) >= 0
	if result.Status == record.Failed || unfinished && !tooRare {
		return exitCode(result.Status)
	}
	result.OutOfReach = result.Status == decomposition.NotConverged || tooRare
	if tooRare {
		// A plan for an event that has hardly been met says nothing of its cost.
		result.PredictedWork, result.Timing.RemainingSeconds, result.Forecast = 0, 0, nil
	}
	s := flags.loaded
	flags.advice = &checkAdvice{Advice: advice.AfterPilot(result, s.Model, s.Options)}
	next := flags.chooseNext(result, tooRare)
	if !a.json {
		report.Pilot(a.stdout, result)
		flags.advice.writeMeshes(a.stdout, result)
		flags.advice.writeTimes(a.stdout, result.Timing.Workers)
		flags.advice.writeNext(a.stdout, next)
	}
	result.Status = decomposition.Completed
	if strict && result.OutOfReach {
		result.Status = decomposition.NotConverged
	}
	return exitCode(result.Status)
}

// chooseNext gives the advice its commands, and says what to do after a check.
func (f *runFlags) chooseNext(result *record.Result, tooRare bool) string {
	switch {
	case tooRare:
		return "follow the advice on importance sampling above, and check again"
	case result.OutOfReach:
		return "the tolerances cannot be met as the study stands; follow the advice above and check again"
	}
	words := f.commandLine(f.intended)
	if ranks := result.Timing.Ranks; ranks > 1 && !inJob() {
		words = append([]string{"mpirun", "-n", strconv.Itoa(ranks)}, words...)
	}
	f.advice.Command = shell.Join(words)
	if f.intended == "optimize" {
		f.advice.Levels, f.advice.Load = nil, nil
		return "this pilot was of the start design alone, and does not tell the cost of the search; run that"
	}
	if load := f.advice.Load; load != nil {
		f.advice.Job = f.jobFor(f.loaded, *load, result.Timing.Workers)
	}
	switch {
	case f.advice.changesToMake() != nil:
		return "follow the advice and check again, or run the study"
	case len(result.Diagnostics) > 0:
		return "weigh the warnings above, then run the study"
	case result.Ended():
		return "the pilot is already enough; run the study"
	}
	return "run the study"
}
