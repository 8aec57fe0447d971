package cluster

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

func TestStopsOfExternalSolves(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "")
	together(t, map[string]func(*testing.T){
		"scancel under abort": func(t *testing.T) { c.scancelFailsNoSolve(t, "", "") },
		"scancel under skip":  func(t *testing.T) { c.scancelFailsNoSolve(t, "on_failure = 'skip'", "") },
		"long solve":          c.solveThatOutlastsTheLimitEndsTheJob,
		"scancel of mpirun": func(t *testing.T) {
			if mpi.SrunPlugin() == "pmix" {
				c.scancelFailsNoSolve(t, "on_failure = 'skip'", "launcher = 'mpirun --bind-to none'")
			}
		},
	})
}

// newScriptJob has a solver whose solves on the finer level wait at the gate. Like a launcher, it turns SIGTERM into
// exit status 1.
func (c cluster) newScriptJob(t *testing.T, modelKeys, slurmKeys string) *job {
	j := c.newJob(t, "out", "")
	writeFile(t, filepath.Join(filepath.Dir(j.study), "solve"), `#!/bin/sh
trap 'exit 1' TERM
if [ $2 = 4 ] && [ -e "$`+gateVariable+`" ]; then echo >> "$`+gateVariable+`"; sleep 600 & wait; exit 1; fi
echo $1`)
	writeFile(t, j.study, `
input = [{ name = "k", distribution = "uniform", min = 0, max = 1 }]
level = [{ cells = 2, cost = 1 }, { cells = 4, cost = 100 }]
run.samples = [8, 4]
[model]
name = "command"
command = ["./solve", "{k}", "{cells}"]
outputs = ["q"]
`+modelKeys+"\n[slurm]\ncpus_per_task = 1\ntasks = "+ranks()+"\n"+slurmKeys)
	return j
}

func (c cluster) scancelFailsNoSolve(t *testing.T, modelKeys, slurmKeys string) {
	j := c.newScriptJob(t, modelKeys, slurmKeys).submit()
	waitFor(t, "a solve", func() bool { return readFile(t, j.gate) != "" || j.isOver() })
	j.run(t, "scancel", j.id)
	j.awaitEnd("JobState=CANCELLED", "Restarts=0")
	if s := j.status(); s.Result.Status != record.Interrupted || strings.Contains(j.log(), "exit status") {
		t.Errorf("got %+v", s)
	}
	j.openGate()
	j.run(t, program, "run", j.study, "-o", j.folder)
	j.checkBits()
}

func (c cluster) solveThatOutlastsTheLimitEndsTheJob(t *testing.T) {
	j := c.newScriptJob(t, "", "time = '1m'\nmargin = '50s'\nmax_requeues = 3")
	// The signal that the script asks for may come a minute early.
	j.submit("--directive=--signal=B:CONT@1", "--set", "run.samples=[2, 4]").awaitEnd("JobState=FAILED", "ExitCode=1:0")
	contains(t, j.log(), "a sample of level 1 did not end in", "resumable = true")
	contains(t, j.statusText(), "Status: failed", "a sample of level 1 did not end in")
	j.openGate()
	j.run(t, program, "run", j.study, "-o", j.folder)
	j.checkBits()
}
