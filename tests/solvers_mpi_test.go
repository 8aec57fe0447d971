//go:build !nompi && !mpich

package tests

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

func TestASolverThatIsAnMPIProgram(t *testing.T) {
	t.Parallel()
	s := newOwnSolver(t, "name = 'command'\ncommand = ['mpirun', '-n', '{cpus}', './parallel']\n", "")
	start(t, exec.Command("mpicc", "-o", s.path("parallel"), "testdata/parallel.c")).wait(0)
	cpus := min(2, runtime.NumCPU())
	flags := []string{"--set", "model.outputs=['ranks', 'cores']", "--set", "run.samples=[2]", "--set",
		"level.cpus=" + strconv.Itoa(cpus)}

	// The outer ranks are bound to a core each, as Open MPI binds two by default.
	outer := s.run(2, "out", flags...)
	outer.Args[slices.Index(outer.Args, "none")] = "core:overload-allowed"
	result := start(t, outer).wait(0).result()
	if ranks, cores := result.Estimates[0].Value, result.Estimates[1].Value; int(ranks) != cpus || int(cores) < cpus {
		t.Errorf("the solver had %v ranks, each on %v cores", ranks, cores)
	}

	start(t, s.run(2, "alone", append(flags, "--set", "model.command=['./parallel']")...)).wait(0)

	segments := func() []string {
		found, _ := filepath.Glob("/dev/shm/mlmc-scratch-*/vader_segment.*")
		return found
	}
	before := segments()
	p := start(t, s.run(2, "stopped",
		append(flags, "--set", "model.command=['mpirun', '-n', '{cpus}', './parallel', '{study_dir}/pids']")...))
	waitFor(t, "the solver's ranks", func() bool { return len(s.pids()) >= cpus })
	during := segments()
	p.signal(syscall.SIGUSR1).wait(75)
	testenv.AwaitExit(t, s.pids())
	if after := segments(); !s.scratchIsEmpty() || len(after) > len(before) {
		t.Errorf("files were left behind; shared memory held %v and now holds %v", during, after)
	}
}
