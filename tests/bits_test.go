package tests

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

const gbmExample = "../examples/gbm/study.toml"

func TestSameBitsOnAnyRanksWorkersAndKernels(t *testing.T) {
	t.Parallel()
	for study, fewRanks := range map[string][]int{gbmExample: {3}, "../examples/poisson/study.toml": {1}} {
		var folders []string
		var want string
		check := func(ranks int, environment string, flags ...string) {
			folders = append(folders, t.TempDir())
			cmd := command(ranks, append([]string{"run", study, "-o", folders[len(folders)-1], "--json"}, flags...)...)
			cmd.Env = append(cmd.Environ(), environment)
			p := start(t, cmd).wait(0)
			if got := p.result().Timing.Ranks; got != max(ranks, 1) && !strings.Contains(buildTags(), "nompi") {
				t.Errorf("ran on %d ranks, not %d", got, ranks)
			}
			if want == "" {
				want = p.withoutTiming()
			} else if got := p.withoutTiming(); got != want {
				t.Errorf("%s gives\n%s\nand one process\n%s", cmd, got, want)
			}
		}
		check(0, "GODEBUG=", "--workers", "1")
		check(0, "GODEBUG=cpu.avx2=off", "--workers", "5")
		for _, ranks := range sweep.Choose(fewRanks, []int{1, 2, 3, 7}) {
			check(ranks, "GODEBUG=")
		}
		check(2, "GODEBUG=cpu.avx512f=off", "--workers", "3")
		if all := digests(t, folders...); len(slices.Compact(all)) != 1 {
			t.Errorf("%s: the archives differ: %v", study, all)
		}
	}
}

func TestMoreRanksThanSamples(t *testing.T) {
	study := writeStudy(t, "model.name = 'gbm'\nrun.samples = [3, 2]\n")
	alone := mlmc(t, 0, 0, "run", study, "-o", t.TempDir(), "--json")
	if many := mlmc(t, 7, 0, "run", study, "-o", t.TempDir(), "--json"); many.withoutTiming() != alone.withoutTiming() {
		t.Errorf("got %s, want %s", &many.stdout, &alone.stdout)
	}
}

// longStudy takes a few seconds of one core.
const longStudy = `
model.name = "poisson"
run.checkpoint_interval = "30ms"
archive.samples = 100000
[[estimate]]
statistic = "variance"
relative_tolerance = 0.0006
`

func TestStoppedAndKilledRunsContinueToTheSameBits(t *testing.T) {
	study, whole, pieces := writeStudy(t, longStudy), t.TempDir(), t.TempDir()
	want := mlmc(t, 0, 0, "run", study, "-o", whole, "--json", "--set", "run.checkpoint_interval=1h")
	run := []string{"run", study, "-o", pieces, "--json", "--workers", "1"}
	underWay := func(ranks int) *process {
		before, p := savedWork(pieces), start(t, command(ranks, run...))
		waitFor(t, "a new checkpoint", func() bool { return savedWork(pieces) > before })
		return p
	}

	if r := mlmc(t, 3, 75, append(run, "--time-limit", "1ms")...).saysOnce(
		"the same command continues").result(); r.Status != record.Interrupted {
		t.Errorf("status %s", r.Status)
	}
	codes := []int{75}
	if strings.Contains(buildTags(), "mpich") {
		// Once MPICH's mpiexec has passed on a signal, it may drop the ranks' code.
		codes = append(codes, 0)
	}
	underWay(2).signal(syscall.SIGUSR1).wait(codes...).saysOnce("the same command continues")
	underWay(0).signal(syscall.SIGINT).wait(75)
	underWay(0).signal(syscall.SIGTERM).wait(75)

	p := underWay(0).signal(syscall.SIGSTOP)
	mlmc(t, 0, 0, "status", pieces).prints("Status: running")
	mlmc(t, 2, 2, run...).saysOnce("another run is using the folder")
	p.signal(syscall.SIGKILL).wait(-1)
	mlmc(t, 0, 0, "status", pieces).prints("Status: interrupted")

	got := mlmc(t, sweep.Choose(3, 7), 0, run...)
	if all := digests(t, whole, pieces); got.withoutTiming() != want.withoutTiming() || all[0] != all[1] {
		t.Errorf("got %s, want %s", &got.stdout, &want.stdout)
	}
	if files, _ := os.ReadDir(pieces); len(files) != 1 {
		t.Errorf("left %v", files)
	}
}

func TestBuildWithoutMPI(t *testing.T) {
	t.Parallel()
	plain := filepath.Join(t.TempDir(), "mlmc")
	if err := build(plain, "nompi"); err != nil {
		t.Fatal(err)
	}
	if strings.Contains(string(readFile(t, plain)), "libmpi") {
		t.Error("it links libmpi")
	}
	got := start(t, exec.Command(plain, "run", gbmExample, "-o", t.TempDir(), "--json")).wait(0)
	want := mlmc(t, 0, 0, "run", gbmExample, "-o", t.TempDir(), "--json")
	if got.withoutTiming() != want.withoutTiming() {
		t.Errorf("got %s, want %s", &got.stdout, &want.stdout)
	}
	if !strings.Contains(buildTags(), "nompi") {
		start(t, testenv.Mpirun(2, plain, "run", gbmExample, "-o", t.TempDir())).wait(1).saysOnce("nompi")
	}
}
