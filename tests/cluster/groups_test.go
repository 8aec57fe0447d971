package cluster

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// nodeMebibytes is the memory that scripts/nodes.sh declares for each node, beside two GPUs.
const nodeMebibytes = 16000

type groupLevel struct {
	cpus, gpus, mebibytes, samples int
	seconds                        float64
}

// groupStudy is a study of testdata/ranks.c, and the whole nodes that its job asks for.
type groupStudy struct {
	nodes, cores int
	levels       []groupLevel
	// launch is the words before the solver.
	launch []string
	// gpus is how the job asks for all of its nodes' GPUs, if not by --gres.
	gpus             string
	worker, sleeping bool
}

// spanning has a level that no node holds, by its cores, its GPUs or its memory.
func spanning() groupStudy {
	return groupStudy{nodes: 3, cores: 4, launch: []string{"{launch}"}, levels: []groupLevel{
		{cpus: 1, mebibytes: 7000, samples: 6, seconds: 0.5},
		{cpus: 2, gpus: 1, mebibytes: 1000, samples: 3, seconds: 0.5},
		{cpus: 6, gpus: 3, mebibytes: 18000, samples: 2, seconds: 0.5},
	}}
}

func (s groupStudy) compile(t *testing.T) string {
	t.Helper()
	flags := "$(pkg-config --cflags --libs mpich)"
	switch {
	case mpi.SrunPlugin() == "":
		t.Skip("this build has no MPI")
	case s.sleeping:
		flags = "-DSLEEPING"
	case mpi.SrunPlugin() == "pmix":
		flags = "$(pkg-config --cflags --libs mpi-c)"
	}
	solver := filepath.Join(t.TempDir(), "ranks")
	finish(t, 0, exec.Command("sh", "-c", `cc testdata/ranks.c -o "$0" `+flags, solver))
	return solver
}

func (s groupStudy) text(t *testing.T, solver, log string) string {
	t.Helper()
	name, outputs := "worker", `["y"]`
	words := slices.Concat(s.launch, []string{solver, log, "{step}", "{seconds}"})
	if !s.worker {
		name, outputs, words = "command", `[{ name = "y", pattern = 'y = (\S+)' }]`, append(words, "{x}")
	}
	command, err := json.Marshal(words)
	check(t, err)
	text := fmt.Sprintf("[model]\nname = %q\ncommand = %s\noutputs = %s\n", name, command, outputs) +
		"[[input]]\nname = 'x'\ndistribution = 'uniform'\nmin = 1\nmax = 2\n"
	var samples []string
	for i, l := range s.levels {
		text += fmt.Sprintf("[[level]]\nstep = %d\nseconds = %g\ncost = %d\n", i, l.seconds, 1<<(3*i))
		if l.cpus > 0 {
			text += fmt.Sprintf("cpus = %d\n", l.cpus)
		}
		var resources []string
		if l.gpus > 0 {
			resources = append(resources, fmt.Sprint("gpus = ", l.gpus))
		}
		if l.mebibytes > 0 {
			resources = append(resources, fmt.Sprintf("memory = '%dMiB'", l.mebibytes))
		}
		if resources != nil {
			text += "resources = { " + strings.Join(resources, ", ") + " }\n"
		}
		samples = append(samples, strconv.Itoa(l.samples))
	}
	return text + "[run]\nsamples = [" + strings.Join(samples, ", ") + "]\n"
}

// groupJob is a run of such a study.
type groupJob struct {
	*job
	groupStudy
	solver, runs string
}

// submit starts a rank on each node, unless the flags say otherwise.
func (s groupStudy) submit(t *testing.T, c cluster, flags ...string) groupJob {
	t.Helper()
	j := groupJob{job: c.newJob(t, "out", ""), groupStudy: s, solver: s.compile(t)}
	j.runs = writeFile(t, filepath.Join(t.TempDir(), "runs"), "")
	writeFile(t, j.study, s.text(t, j.solver, j.runs))
	j.job.submit(slices.Concat([]string{"--nodes", strconv.Itoa(s.nodes), "--tasks-per-node", "1", "--cpus-per-task",
		strconv.Itoa(s.cores), "--directive", cmp.Or(s.gpus, "--gres=gpu:2")}, flags)...)
	return j
}

// judge waits for the run to end, and returns what its solvers logged.
func (j groupJob) judge() []rankRun {
	j.t.Helper()
	j.awaitState("COMPLETED")
	runs := j.readRuns(j.t, j.runs)
	j.checkShares(j.t, runs)
	j.checkGroups(j.t, runs)
	j.checkSerialBits()
	return runs
}

// checkSerialBits compares the run with one process whose solves each take one core.
func (j groupJob) checkSerialBits() {
	t := j.t
	t.Helper()
	serial := groupStudy{sleeping: true}
	for _, l := range j.levels {
		serial.levels = append(serial.levels, groupLevel{samples: l.samples})
	}
	home := t.TempDir()
	study := writeFile(t, filepath.Join(home, "study.toml"), serial.text(t, serial.compile(t), "/dev/null"))
	alone := filepath.Join(home, "out")
	type result struct{ Estimates json.RawMessage }
	want := decode[result](t, finish(t, 0, exec.Command(program, "run", study, "-o", alone, "--json")))
	got := decode[result](t, j.run(t, program, "status", j.folder, "--json"))
	if len(want.Estimates) == 0 || string(got.Estimates) != string(want.Estimates) {
		t.Errorf("got %s, want %s", got.Estimates, cmp.Or(string(want.Estimates), "estimates"))
	}
	if digests := testenv.Digests(t, j.folder, alone); digests[0] != digests[1] {
		t.Error("the archives differ")
	}
}

func TestSolvesSpanNodes(t *testing.T) {
	t.Parallel()
	s := spanning()
	s.submit(t, startNodes(t, s.nodes, s.cores, "")).judge()
}
