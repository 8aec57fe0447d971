package cluster

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// job is a run of the gated study on a cluster. Its gate is closed at first.
type job struct {
	cluster
	t                       *testing.T
	id, study, folder, gate string
}

type status struct {
	archive.Status
	Job queue.Job
}

// ranks is the size of the jobs.
func ranks() string {
	if mpi.SrunPlugin() == "" {
		return "1"
	}
	return "2"
}

func (c cluster) newJob(t *testing.T, folderName, slurmTable string) *job {
	t.Helper()
	home := t.TempDir()
	j := &job{cluster: c, t: t, folder: filepath.Join(home, folderName)}
	j.gate = writeFile(t, filepath.Join(home, "gate"), "")
	j.study = writeFile(t, filepath.Join(home, awkwardName+".toml"),
		gatedStudy+"[slurm]\ncpus_per_task = 1\ntasks = "+ranks()+"\n"+slurmTable)
	j.env = slices.Concat(c.env, []string{gateVariable + "=" + j.gate})
	t.Cleanup(func() {
		if log, err := os.ReadFile(filepath.Join(j.folder, queue.LogName)); t.Failed() && err == nil {
			t.Logf("job %s:\n%s", j.id, log)
		}
	})
	return j
}

// mlmcSlurm names the study and the folder from a place where no job runs.
func (j *job) mlmcSlurm(code int, flags ...string) printed {
	j.t.Helper()
	cmd := j.command(program, append([]string{"slurm", filepath.Base(j.study), "-o", filepath.Base(j.folder)},
		flags...)...)
	cmd.Dir = filepath.Dir(j.study)
	return finish(j.t, code, cmd)
}

func (j *job) submit(flags ...string) *job {
	j.t.Helper()
	j.id = decode[status](j.t, j.mlmcSlurm(0, append(flags, "--submit", "--json")...)).Job.ID
	return j
}

// sbatch submits a script by hand.
func (j *job) sbatch(script string, flags ...string) *job {
	j.t.Helper()
	cmd := j.command("sbatch", append(flags, "--parsable")...)
	cmd.Stdin, cmd.Dir = strings.NewReader(script), j.t.TempDir()
	j.id = strings.TrimSpace(finish(j.t, 0, cmd).stdout)
	return j
}

func (j *job) scontrol(words ...string) string {
	j.t.Helper()
	return j.run(j.t, "scontrol", append(words, j.id)...).stdout
}

func (j *job) openGate() { check(j.t, os.Remove(j.gate)) }

func (j *job) log() string { return readFile(j.t, filepath.Join(j.folder, queue.LogName)) }

func (j *job) status() status {
	j.t.Helper()
	return decode[status](j.t, j.run(j.t, program, "status", j.folder, "--json"))
}

func (j *job) statusText() string { return j.run(j.t, program, "status", j.folder).stdout }

// state is Slurm's own word for it.
func (j *job) state() string {
	return strings.TrimSpace(j.run(j.t, "squeue", "--noheader", "--states=all", "--format=%T", "--jobs", j.id).stdout)
}

func (j *job) isOver() bool {
	return slices.Contains([]string{"COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "PREEMPTED"}, j.state())
}

// awaitState fails at once if the job ends in another.
func (j *job) awaitState(state string) {
	j.t.Helper()
	waitFor(j.t, state, func() bool { return j.state() == state || j.isOver() })
	if j.state() != state {
		j.t.Fatalf("want %s:\n%s", state, j.scontrol("show", "job"))
	}
}

// awaitSampling waits until the run is past its pilot.
func (j *job) awaitSampling() {
	j.t.Helper()
	waitFor(j.t, "the run to sample", func() bool {
		s, err := archive.ReadStatus(j.folder)
		return err == nil && s.Progress != nil && s.Progress.Fraction.Known() || j.isOver()
	})
}

// awaitEnd checks how the job ends, in the words of scontrol show job.
func (j *job) awaitEnd(facts ...string) {
	j.t.Helper()
	waitFor(j.t, "the job to end", j.isOver)
	contains(j.t, j.scontrol("show", "job"), facts...)
}

func (j *job) checkBits(flags ...string) {
	j.t.Helper()
	checkBits(j.t, j.env, j.folder, j.study, flags...)
}
