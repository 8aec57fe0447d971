package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
)

const archivedStudy = "model.name = 'poisson'\nrun = {samples = [2e6, 1e5, 1e3], checkpoint_interval = '5ms'}\n"

// A limit on the size of files fails writes as a full disk does: in the first
// checkpoint, in a shard, or in the last merge.
func TestAFullDiskKeepsTheLastCheckpoint(t *testing.T) {
	study, whole, folder := writeStudy(t, archivedStudy), t.TempDir(), t.TempDir()
	want := mlmc(t, 0, 0, "run", study, "-o", whole, "--json")
	for _, blocks := range []int{2, 400, 40_000} {
		limited := exec.Command("sh", "-c", fmt.Sprintf(`ulimit -f %d; exec "$@"`, blocks), "sh", program, "run",
			study, "-o", folder, "--json")
		full := start(t, limited).wait(1).saysOnce("cannot write to", "the same command continues")
		if result := full.result(); result.Status != record.Failed {
			t.Errorf("status %s", result.Status)
		}
		if drafts, _ := filepath.Glob(filepath.Join(folder, "*.tmp")); len(drafts) > 0 {
			t.Errorf("left %v", drafts)
		}
	}
	if savedWork(folder) == 0 {
		t.Error("no work was kept")
	}
	got := mlmc(t, 2, 0, "run", study, "-o", folder, "--json")
	if all := digests(t, whole, folder); got.withoutTiming() != want.withoutTiming() || all[0] != all[1] {
		t.Errorf("got %s, want %s", &got.stdout, &want.stdout)
	}
}

func TestAnUnwritableFolderIsReportedOnce(t *testing.T) {
	file := writeFile(t, filepath.Join(t.TempDir(), "file"), "")
	refused := mlmc(t, 3, 1, "run", gbmExample, "-o", filepath.Join(file, "out"), "--json")
	if result := refused.saysOnce("cannot create the run folder").result(); result.Status != record.Failed {
		t.Errorf("status %s", result.Status)
	}
}

func TestADamagedCheckpointOrShardIsRecomputed(t *testing.T) {
	// The run must outlast the signal.
	study, whole := writeStudy(t, strings.NewReplacer("2e6", "1e7", "5ms", "30ms").Replace(archivedStudy)), t.TempDir()
	want := mlmc(t, 0, 0, "run", study, "-o", whole, "--json")
	for _, pattern := range sweep.Choose([]string{"shard-*.h5"}, []string{"checkpoint.h5", "shard-*.h5"}) {
		folder := t.TempDir()
		p := start(t, command(0, "run", study, "-o", folder, "--workers", "1"))
		waitFor(t, "a checkpoint past the pilot", func() bool { return savedWork(folder) > 1e5 })
		p.signal(syscall.SIGUSR1).wait(75)
		files, _ := filepath.Glob(filepath.Join(folder, pattern))
		victim := files[len(files)-1]
		data := readFile(t, victim)
		data[len(data)/2] ^= 4
		if err := os.WriteFile(victim, data, 0o666); err != nil {
			t.Fatal(err)
		}
		got := mlmc(t, 2, 0, "run", study, "-o", folder, "--json").saysOnce(filepath.Base(victim) + " is damaged")
		if all := digests(t, whole, folder); got.withoutTiming() != want.withoutTiming() || all[0] != all[1] {
			t.Errorf("%s: got %s, want %s", pattern, &got.stdout, &want.stdout)
		}
	}
}
