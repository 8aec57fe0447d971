//go:build !nompi

package mpi

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// The tests launch their own binary, which then plays the role named here.
const roleVariable = "MPI_TEST_ROLE"

func TestMain(m *testing.M) {
	role := os.Getenv(roleVariable)
	if role == "" {
		os.Exit(m.Run())
	}
	time.AfterFunc(time.Minute, func() { panic("the rank is stuck") })
	if err := play(role); err != nil {
		fmt.Printf("rank %d failed: %v\n", LauncherRank(), err)
		os.Exit(1)
	}
	Exit(0)
}

func play(role string) error {
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGUSR1)
	world, err := Start()
	if err != nil {
		return err
	}
	if role == "abort" {
		if world.Rank() == 1 {
			time.AfterFunc(50*time.Millisecond, func() { world.Abort(7) })
			_ = world.AllreduceSum([]int64{1})
		}
		time.Sleep(time.Minute)
	}
	err = errors.Join(conform(world), checkSignal(signals), checkClose(world), checkSignal(signals))
	if err == nil && world.Rank() == LauncherRank() {
		fmt.Printf("passed on %d ranks\n", world.Size())
	}
	return err
}

// checkSignal keeps Go code running, which is where a foreign handler crashes.
func checkSignal(signals <-chan os.Signal) error {
	if err := syscall.Kill(os.Getpid(), syscall.SIGUSR1); err != nil {
		return err
	}
	for len(signals) == 0 {
		continue
	}
	<-signals
	return nil
}

func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// checkClose has the last rank come late; the others must wait for it, asleep.
func checkClose(world *World) error {
	const delay = 500 * time.Millisecond
	marker := filepath.Join(os.Args[1], "written")
	if world.Rank() == world.Size()-1 {
		time.Sleep(delay)
		return errors.Join(os.WriteFile(marker, nil, 0o600), world.Close())
	}
	before := cpuTime()
	err := world.Close()
	used := cpuTime() - before
	_, missing := os.Stat(marker)
	return errors.Join(err, missing, world.Close(),
		expect(used < delay/3, nil, "waiting took %v of CPU time", used),
		expect(errors.Is(world.AllreduceSum(nil), errFinalized), nil, "use after Close"))
}

func launch(cmd *exec.Cmd, role string) (string, error) {
	cmd.Env = append(cmd.Env, roleVariable+"="+role, "GORACE=atexit_sleep_ms=0")
	output, err := cmd.CombinedOutput()
	return string(output), err
}

func TestLaunchedRanksConform(t *testing.T) {
	for ranks := 1; ranks <= 3; ranks++ {
		output, err := launch(testenv.Mpirun(ranks, os.Args[0], t.TempDir()), "conform")
		if err != nil || strings.Count(output, fmt.Sprintf("passed on %d ranks", ranks)) != ranks {
			t.Errorf("%d ranks: %v\n%s", ranks, err, output)
		}
	}
}

func TestAbortEndsEveryRank(t *testing.T) {
	output, err := launch(testenv.Mpirun(2, os.Args[0]), "abort")
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 7 {
		t.Errorf("got %v, want exit status 7\n%s", err, output)
	}
}

// A foreign launcher announces ranks that MPI knows nothing about.
func TestWrongLauncher(t *testing.T) {
	foreign := []string{"OMPI_COMM_WORLD_SIZE=4", "OMPI_COMM_WORLD_RANK=0"}
	if strings.HasPrefix(Library(), "Open MPI") {
		foreign = []string{"PMI_SIZE=4", "PMI_RANK=0", "MPI_LOCALNRANKS=4"}
	}
	cmd := exec.Command(os.Args[0])
	cmd.Env = slices.Concat(testenv.Mpirun(1, "").Env, foreign)
	output, err := launch(cmd, "conform")
	if err == nil || !strings.Contains(output, "started 4 ranks, but MPI sees a world of 1") ||
		!strings.Contains(output, Library()) {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestLibraryIsOneShortLine(t *testing.T) {
	if !regexp.MustCompile(`^\S.{0,80}\d\.\d.{0,40}$`).MatchString(Library()) {
		t.Errorf("got %q", Library())
	}
}

func TestBuildWithoutMPI(t *testing.T) {
	cmd := exec.Command("go", "test", "-tags=nompi", "-vet=off", "-run=SeveralRanksAreRefused|OneTask", ".")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
