package cli

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/study"
)

// requestFlags override the keys of [slurm]. An alias is sbatch's name, or a short one.
var requestFlags = []struct{ name, alias, key, usage string }{
	{"nodes", "", "nodes", "`N` nodes"},
	{"tasks", "ntasks", "tasks", "`N` ranks in all"},
	{"tasks-per-node", "ntasks-per-node", "tasks_per_node", "`N` ranks on each node"},
	{"cpus-per-task", "cpus", "cpus_per_task", "`N` CPUs for each rank"},
	{"gpus-per-node", "", "gpus_per_node", "`N` GPUs on each node, or a type and a number such as a100:4"},
	{"time", "", "time", "the `LIMIT` of one allocation, such as 2h or 1-12:00:00"},
	{"partition", "", "partition", "the partition's `NAME`"},
	{"account", "", "account", "the `NAME` of the account to charge"},
	{"memory", "mem", "memory", "the `SIZE` of memory on each node, such as 16G"},
	{"module", "modules", "modules", "load the module `NAME` instead of the study's; may be repeated"},
	{"directive", "directives", "directives",
		"add an `OPTION` of sbatch, as in --directive=--qos=long; may be repeated"},
	{"job-name", "", "job_name", "the job's `NAME` (default: mlmc- and the folder's)"},
	{"max-requeues", "", "max_requeues", "restart the job at most `N` times (default 20)"},
	{"margin", "", "margin", "stop a `DURATION` before the limit (default: 5% of it, from 15s to 10m)"},
	{"launcher", "", "launcher", "the `COMMAND` that starts the ranks (default: srun, set for this build's MPI)"},
}

type slurmFlags struct {
	runFlags
	submit, check bool
	// request has the values of each of requestFlags.
	request [][]string
}

// slurmOutput is the script, and the job if it was submitted.
type slurmOutput struct {
	Script string     `json:"script"`
	Log    string     `json:"log"`
	Job    *queue.Job `json:"job,omitempty"`
}

func (a *app) slurmCommand() *cobra.Command {
	flags := slurmFlags{request: make([][]string, len(requestFlags))}
	command := &cobra.Command{
		Use:   "slurm STUDY -o DIR",
		Short: "Print a Slurm batch script for a study, or submit it",
		Long: `Print a batch script that runs a study in DIR, from its [slurm] table and these
flags. Near the time limit, or on preemption, the job checkpoints and requeues
itself until the run has ended. Its log is DIR/slurm.log, which is created now.

A job that cannot hold one solve of each level is refused. Without a size, it gets
the least that can.`,
		Example: `  mlmc slurm study.toml -o out --tasks 256 --time 12h --submit
  mlmc slurm study.toml -o out --module openmpi --module hdf5 > job.sh`,
	}
	set := command.Flags()
	set.BoolVar(&flags.submit, "submit", false, "submit the script instead of printing it")
	set.BoolVar(&flags.check, "check", false, "have the job run only the pilot, as mlmc check does")
	aliases := map[string]string{}
	for i, f := range requestFlags {
		set.StringArrayVar(&flags.request[i], f.name, nil, f.usage)
		aliases[f.alias] = f.name
	}
	set.SetNormalizeFunc(func(_ *pflag.FlagSet, name string) pflag.NormalizedName {
		return pflag.NormalizedName(cmp.Or(aliases[name], name))
	})
	return flags.bind(command, func() {
		a.action(func([]string) error { return a.writeJob(&flags) })(command, nil)
	})
}

func (a *app) writeJob(flags *slurmFlags) error {
	script, err := a.batchScript(flags)
	if err != nil {
		return runner.Refuse(err)
	}
	if err := queue.Prepare(flags.folder); err != nil {
		return err
	}
	out := slurmOutput{Script: script, Log: filepath.Join(flags.folder, queue.LogName)}
	if flags.submit {
		if job := queue.Find(context.Background(), flags.folder); job.Queued() && job.ID != os.Getenv("SLURM_JOB_ID") {
			return refusef("%s has job %s already, which is %s; wait for it, "+
				"or end it with scancel %[2]s", flags.folder, job.ID, job.State)
		}
		id, err := queue.Submit(context.Background(), flags.folder, script, a.stderr)
		if err != nil {
			return err
		}
		out.Job = &queue.Job{ID: id, State: queue.Pending}
	}
	switch {
	case a.json:
		err = printJSON(a.stdout, out)
	case flags.submit:
		fmt.Fprintf(a.stdout, "Submitted job %s. Its log is %s. Follow it with:\n  mlmc status %s\n",
			out.Job.ID, out.Log, shell.Quote(flags.folder))
	default:
		_, err = fmt.Fprint(a.stdout, script)
	}
	return err
}

// batchScript validates the study now, so that a mistake does not wait in the queue.
func (a *app) batchScript(flags *slurmFlags) (string, error) {
	s, err := study.Load(flags.study, flags.overrides, a.models)
	if err != nil {
		return "", err
	}
	if s.Model.Offline != nil {
		return "", fmt.Errorf(`%s: mlmc solves nothing for an offline model, so it needs no job; use "mlmc run", `+
			"and submit the rows of its requests.csv yourself", flags.study)
	}
	written := s.Slurm.Margin
	for i, f := range requestFlags {
		if err := s.SetSlurm("--"+f.name, f.key, flags.request[i]); err != nil {
			return "", err
		}
	}
	if s.Slurm.Margin != written {
		flags.overrides = append(flags.overrides, "slurm.margin="+s.Slurm.Margin.String())
	}
	if err := a.validateForJob(&flags.runFlags, s); err != nil {
		return "", err
	}
	request, err := a.request(s)
	if err != nil {
		return "", err
	}
	folder, err := filepath.Abs(flags.folder)
	if err != nil {
		return "", err
	}
	request.JobName = cmp.Or(request.JobName, "mlmc-"+filepath.Base(folder))
	name := commandOf(s)
	if flags.check {
		name = "check"
	}
	command, err := flags.runCommandLine(name, folder, request.CPUsPerTask)
	if err != nil {
		return "", err
	}
	return request.Script(folder, command)
}

// validateForJob validates a study whose solver runs elsewhere, and with the job's modules.
func (a *app) validateForJob(flags *runFlags, s *study.Study) error {
	job := flags.job(s)
	if check := job.Model.Check; check != nil && len(s.Slurm.Modules) > 0 {
		job.Model.Check = nil
		if err := check(); err != nil {
			a.warn("unless the job's modules mend it: " + err.Error())
		}
	}
	if err := flags.validate(s, job); err != nil {
		return err
	}
	a.warn(job.Model.Warnings...)
	return nil
}

// isFile reports whether a study can be read twice, which a pipe cannot.
func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && !strings.HasPrefix(path, "/dev/fd/") && path != "/dev/stdin"
}

// runCommandLine is the command that the job runs, from whatever folder.
func (f *slurmFlags) runCommandLine(command, folder string, cpusPerTask int) ([]string, error) {
	program, err := os.Executable()
	if err != nil {
		return nil, err
	}
	path, err := filepath.Abs(f.study)
	if err != nil || !isFile(path) {
		return nil, fmt.Errorf("the job could not read %s again; save the study in a file", f.study)
	}
	words := []string{program, command, path, "-o", folder}
	// Where a site does not bind tasks, a rank cannot tell its share of the node.
	if workers := cmp.Or(f.workers, min(cpusPerTask, maxWorkers)); workers > 0 {
		words = append(words, "--workers", strconv.Itoa(workers))
	}
	if f.timeLimit > 0 {
		words = append(words, "--time-limit", f.timeLimit.String())
	}
	if f.acceptChanges {
		words = append(words, "--accept-changes")
	}
	for _, override := range f.overrides {
		words = append(words, "--set", override)
	}
	return words, nil
}
