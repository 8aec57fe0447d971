package cluster

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mlmc/mlmc/mpirun/mpi"
)

// These need no Slurm, and so run for any user.

func TestFlagsReachTheScript(t *testing.T) {
	j := cluster{env: os.Environ()}.newJob(t, "out", "account = 'old'\npartition = 'short'")
	flags := []string{"--account", "new", "--mem", "2G", "--time", "2", "--module", "gcc", "--seed", "5", "--workers",
		"3", "--set", "run.pilot=64"}
	script := j.mlmcSlurm(0, flags...).stdout
	contains(t, script, "--account=new\n", "--partition=short\n", "--mem=2G\n", "--time=00:02:00\n", "USR1@15\n",
		"module load gcc",
		" -o "+j.folder+" --workers 3 --set run.pilot=64 --set seed=5 &\n")
	if plugin := mpi.SrunPlugin(); plugin != "" {
		contains(t, script, "\nsrun --mpi="+plugin)
	} else {
		contains(t, j.mlmcSlurm(2, "--tasks", "2").stderr, "without MPI")
	}
	if got := decode[struct{ Script string }](t, j.mlmcSlurm(0, append(flags, "--json")...)); got.Script != script {
		t.Errorf("in JSON it is\n%s", got.Script)
	}
}

func TestBadRequestsWriteNothing(t *testing.T) {
	j := cluster{env: os.Environ()}.newJob(t, "out", "")
	for says, flags := range map[string][]string{
		"unknown key":          {"--set", "run.pilto=5"},
		"raise it to at least": {"--set", "run.budget=1"},
		"--nodes: cannot be 0": {"--nodes", "0"},
		"--time: cannot be":    {"--time", "soon"},
		"write it on one line": {"-o", "two\nlines"},
	} {
		out := j.mlmcSlurm(2, append(flags, "--submit")...)
		contains(t, out.stderr, says)
		if out.stdout != "" || len(fileNames(t, filepath.Dir(j.study))) != 2 {
			t.Errorf("%v wrote something", flags)
		}
	}
}
