package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

func TestSlurm(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "")
	together(t, map[string]func(*testing.T){
		"signal":         c.signalRequeuesToTheSameBits,
		"time limit":     c.timeLimitRequeuesUpToTheBound,
		"plain srun":     c.plainSrunFollowsAChangedLimit,
		"scancel":        c.scancelDoesNotRequeue,
		"exit codes":     c.otherExitCodesEndTheJob,
		"crashed rank":   c.crashedRankEndsTheJob,
		"launcher":       c.srunStartsOneWorld,
		"wrong launcher": c.wrongLauncherIsRefused,
	})
}

func (c cluster) signalRequeuesToTheSameBits(t *testing.T) {
	j := c.newJob(t, awkwardName, "time = '2d'\ndirectives = ['--hold']").submit("--seed", "7")
	if s := j.status(); s.Job.ID != j.id || s.Job.State != queue.Pending || s.Result.Status != "not_started" {
		t.Errorf("while queued: %+v", s)
	}
	contains(t, j.mlmcSlurm(2, "--submit").stderr, "has job "+j.id+" already")
	contains(t, j.scontrol("show", "job"), "JobName=mlmc-"+awkwardName+"\n", "TimeLimit=2-00:00:00")
	j.scontrol("release")
	j.awaitSampling()
	waitFor(t, "an ETA", func() bool { return strings.Contains(j.statusText(), "ETA") || j.isOver() })
	contains(t, j.statusText(), "Status: running", "Job: "+j.id+" running, time limit in", "ETA")

	// A job that is held while it runs stays in the queue once it is requeued.
	j.scontrol("hold")
	j.run(t, "scancel", "--batch", "--signal=USR1", j.id)
	j.awaitState("PENDING")
	if s := j.status(); s.Job.State != queue.Requeued || s.Job.Restarts != 1 ||
		s.Result.Status != record.Interrupted || s.Progress == nil || !(s.Progress.Fraction > 0) {
		t.Errorf("while requeued: %+v", s)
	}
	contains(t, j.statusText(), "Job: "+j.id+" requeued", "ETA")

	writeFile(t, j.study, gatedStudy+"[slurm]\npartition = 'another'\n")
	j.openGate()
	j.scontrol("release")
	j.awaitEnd("JobState=COMPLETED", "Restarts=1")
	contains(t, j.log(), "stopped with a checkpoint", "Status: converged")
	j.checkBits("--seed", "7")
	if names := fileNames(t, j.folder); !slices.Equal(names, []string{archive.ResultName, queue.LogName}) {
		t.Errorf("left %v", names)
	}
}

func (c cluster) timeLimitRequeuesUpToTheBound(t *testing.T) {
	j := c.newJob(t, `back\slash 5%j`, "time = '1h'\nmax_requeues = 1")
	j.sbatch(j.mlmcSlurm(0, "--margin", "59m57s").stdout, "--hold")
	if s := j.status(); s.Job.ID != j.id || s.Job.State != queue.Pending {
		t.Errorf("submitted by hand: %+v", s)
	}
	j.scontrol("release")
	j.awaitEnd("JobState=FAILED", "Restarts=1", "ExitCode=75:0")
	if log := j.log(); strings.Count(log, "time limit is near") != 2 ||
		strings.Count(log, "max_requeues = 1 is reached") != 1 {
		t.Error("the log does not tell of two stops and the bound")
	}
	contains(t, j.statusText(), "Status: interrupted", "Job: "+j.id+" gone", "Submit the job again")
}

// handWritten is the least script that runs the study.
func (j *job) handWritten(launcher string) string {
	check(j.t, os.Mkdir(j.folder, 0o777))
	log := shell.Quote(filepath.Join(j.folder, queue.LogName))
	return "#!/bin/sh\n#SBATCH --ntasks=" + ranks() + "\n" + launcher + " " +
		shell.Join([]string{program, "run", j.study, "-o", j.folder}) + " >" + log + " 2>&1\n"
}

func (c cluster) plainSrunFollowsAChangedLimit(t *testing.T) {
	j := c.newJob(t, "out", "")
	j.sbatch(j.handWritten("srun"), "--time=5")
	j.awaitSampling()
	if s := j.status(); s.Job.ID != j.id || s.Job.State != queue.Running {
		t.Errorf("got %+v", s)
	}
	j.run(t, "scontrol", "update", "JobId="+j.id, "TimeLimit=1")
	j.awaitEnd("JobState=FAILED", "Restarts=0", "ExitCode=75:0")
	contains(t, j.log(), "time limit is near", "stopped with a checkpoint")
	j.openGate()
	j.run(t, program, "run", j.study, "-o", j.folder)
	j.checkBits()
}

func (c cluster) scancelDoesNotRequeue(t *testing.T) {
	j := c.newJob(t, "out", "").submit()
	j.awaitSampling()
	j.run(t, "scancel", j.id)
	j.awaitEnd("JobState=CANCELLED", "Restarts=0")
	if s := j.status(); s.Job.State != queue.Gone || s.Result.Status != record.Interrupted || s.Work == 0 {
		t.Errorf("got %+v", s)
	}
}

func (c cluster) otherExitCodesEndTheJob(t *testing.T) {
	j := c.newJob(t, "out", "")
	j.openGate()
	contains(t, j.mlmcSlurm(1, "--submit", "--partition", "nowhere").stderr, "invalid partition", "not submitted")
	j.submit("--set", "run.budget=1000").awaitEnd("JobState=FAILED", "Restarts=0", "ExitCode=3:0")
	j.submit("--seed", "2").awaitEnd("JobState=FAILED", "Restarts=0", "ExitCode=2:0")
}

func (c cluster) crashedRankEndsTheJob(t *testing.T) {
	j := c.newJob(t, "out", "").submit()
	j.awaitSampling()
	holder := decode[struct{ PID int }](t, printed{stdout: readFile(t, filepath.Join(j.folder, "mlmc.lock"))})
	c.run(t, "sh", "-c", "kill -KILL "+strconv.Itoa(holder.PID))
	j.awaitEnd("JobState=FAILED", "Restarts=0")
}

func (c cluster) srunStartsOneWorld(t *testing.T) {
	j := c.newJob(t, "out", "")
	j.openGate()
	j.submit().awaitEnd("JobState=COMPLETED")
	contains(t, j.log(), "last on "+ranks()+" rank")
	j.checkBits()
}

func (c cluster) wrongLauncherIsRefused(t *testing.T) {
	right := mpi.SrunPlugin()
	if right == "" {
		t.Skip("this build has no MPI")
	}
	for _, wrong := range []string{"none", "pmi2", "pmix"} {
		if wrong == right {
			continue
		}
		j := c.newJob(t, "out", "")
		j.sbatch(j.handWritten("srun --mpi="+wrong)).awaitEnd("JobState=FAILED", "ExitCode=1:0")
		// Open MPI 4 aborts after the warning. Open MPI 5 starts, and so the refusal follows.
		warnings := strings.Count(j.log(), "if MPI fails to start, use srun --mpi="+right)
		refusals := strings.Count(j.log(), "; use srun --mpi="+right)
		if max(warnings, refusals) != 1 || len(fileNames(t, j.folder)) != 1 {
			t.Errorf("--mpi=%s did not name the mend once and leave the folder alone", wrong)
		}
	}
}

// preemption has a partition for each way in which a site may preempt.
const preemption = `PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
PartitionName=requeue PreemptMode=REQUEUE
PartitionName=cancel PreemptMode=CANCEL
PartitionName=grace PreemptMode=CANCEL GraceTime=%d
PartitionName=urgent PreemptMode=OFF PriorityTier=2
`

func TestPreemptedJobsFinishWithTheSameBits(t *testing.T) {
	t.Parallel()
	// A grace time is announced only to the tasks of srun. Any other run uses it up.
	grace := 600
	if mpi.SrunPlugin() == "" {
		grace = 3
	}
	c := startCluster(t, fmt.Sprintf(preemption, grace))
	var jobs []*job
	for _, partition := range []string{"requeue", "cancel", "grace"} {
		jobs = append(jobs, c.newJob(t, "out", "").submit("--partition", partition))
	}
	cancelled := c.newJob(t, "out", "").submit("--partition", "cancel")
	for _, j := range append(jobs, cancelled) {
		j.awaitSampling()
	}
	c.run(t, "srun", "--mpi=none", "--partition=urgent", "--ntasks=1", "--cpus-per-task=64", "true")
	for _, j := range jobs {
		j.openGate()
	}
	for _, j := range jobs {
		// Slurm 24.11 calls a job that once had a grace time PREEMPTED, however it ends.
		j.awaitEnd("ExitCode=0:0", "Restarts=1")
		contains(t, j.log(), "stopped with a checkpoint", "Status: converged")
		j.checkBits()
	}

	// An earlier preemption must not make scancel look like another.
	cancelled.awaitSampling()
	c.run(t, "scancel", cancelled.id)
	cancelled.awaitEnd("JobState=CANCELLED", "Restarts=1")
}
