package cluster

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// sizedStudy has a solver that fails without the variable FROM_MODULE, and whose finer level needs the given keys.
const sizedStudy = `
[model]
name = "command"
command = ["sh", "-c", "test -n \"$FROM_MODULE\" && echo $1", "sh", "{x}", "{cells}"]
outputs = ["y"]
[[input]]
name = "x"
distribution = "uniform"
min = 0
max = 1
[[level]]
cells = 1
cost = 1
[[level]]
cells = 2
cost = 2
%s
[[estimate]]
statistic = "mean"
[run]
samples = [4, 2]
[slurm]
%s
`

func (c cluster) sizedJob(t *testing.T, level, slurmTable string) *job {
	j := c.newJob(t, "out", "")
	j.env = append(j.env, "FROM_MODULE=yes")
	writeFile(t, j.study, fmt.Sprintf(sizedStudy, level, slurmTable))
	return j
}

func (j *job) mlmcCheck(code int, flags ...string) printed {
	j.t.Helper()
	return finish(j.t, code, j.command(program, append([]string{"check", j.study}, flags...)...))
}

func TestJobsAreJudgedBeforeTheQueue(t *testing.T) {
	t.Parallel()
	// The node has more cores than any machine that runs the tests, each with two threads.
	c := startNodes(t, 1, 1024, "", "NODES_THREADS=2", "NODES_MEMORY=8192")
	together(t, map[string]func(*testing.T){
		"refusals":    c.smallJobsAreRefused,
		"chosen size": c.theChosenSizeHoldsTheSolve,
		"export":      c.exportNoneKeepsWhatTheScriptLoads,
	})
}

func (c cluster) smallJobsAreRefused(t *testing.T) {
	for _, r := range []struct{ level, table, says string }{
		{"cpus = 4", "cpus_per_task = 4", "at most 2, since Slurm's CPUs are hyperthreads here"},
		{"cpus = 4", "cpus_per_task = 8\ndirectives = ['-c 2']", "needs 4 cores on one node"},
		{"cpus = 1025", "time = '1h'", "1 node with 1024 cores, 2 GPUs and 8G of memory"},
		{"resources = { gpus = 2 }", "tasks = 1\ngpus_per_node = 1", "gpus_per_node = 2"},
		{"resources = { memory = '1GiB' }", "tasks = 1", "at most 8M, the site's default"},
	} {
		j := c.sizedJob(t, r.level, r.table)
		contains(t, j.mlmcSlurm(2, "--submit").stderr, "a solve on level 1 needs", r.says)
		contains(t, j.mlmcCheck(2).stderr, r.says)
		if exists(j.folder) {
			t.Errorf("%+v made the folder", r)
		}
	}
}

func (c cluster) theChosenSizeHoldsTheSolve(t *testing.T) {
	j := c.sizedJob(t, "cpus = 1000\nresources = { gpus = 2, memory = '6GiB' }", "time = '1h'")
	out := j.mlmcCheck(0, "-o", j.folder)
	contains(t, out.stdout, "The pilot does not fit this machine", "mlmc' slurm ", " --check --submit")
	if got := decode[status](t, j.mlmcCheck(0, "--json")); got.Result.Status != "not_started" {
		t.Errorf("in JSON it is %s", got.Result.Status)
	}
	j.submit("--check").awaitEnd("JobState=COMPLETED", "NumCPUs=2000", "MinMemoryNode=6G")
	contains(t, j.log(), "Next:")
}

func (c cluster) exportNoneKeepsWhatTheScriptLoads(t *testing.T) {
	j := c.sizedJob(t, "", "tasks = "+ranks()+"\nmodules = ['solver']\ndirectives = ['--export=NONE']")
	// The site's module also sets what the tests' MPI needs.
	module := `module() { export FROM_MODULE=yes`
	for _, setting := range c.env {
		if strings.HasPrefix(setting, "OMPI_") || strings.HasPrefix(setting, "UCX_") {
			module += " " + setting
		}
	}
	script := strings.Replace(j.mlmcSlurm(0).stdout, "\n\n", "\n"+module+"; }\n", 1)
	j.sbatch(script).awaitEnd("JobState=COMPLETED")
	if !exists(filepath.Join(j.folder, "result.h5")) {
		t.Error("it left no result")
	}
}
