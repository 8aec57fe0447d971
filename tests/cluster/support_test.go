package cluster

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// awkwardName holds what a shell, an #SBATCH line or a file pattern could mistake.
const awkwardName = "a 'b' \"c\" $HOME `id` 5%j #é packjob"

// patience is far longer than anything here takes, even on a loaded machine.
const patience = 90 * time.Second

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	check(t, os.WriteFile(path, []byte(text), 0o777))
	return path
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func waitFor(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for began := time.Now(); !condition(); time.Sleep(min(50*time.Millisecond+time.Since(began)/2, time.Second)) {
		if time.Since(began) > patience {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// together runs subtests at once. They mostly sleep, so the limit that
// t.Parallel takes from the number of cores would only add up their waits.
func together(t *testing.T, tests map[string]func(*testing.T)) {
	var all sync.WaitGroup
	for name, test := range tests {
		all.Go(func() { t.Run(name, test) })
	}
	all.Wait()
}

type printed struct{ stdout, stderr string }

// finish runs a command, which must exit with the code.
func finish(t *testing.T, code int, cmd *exec.Cmd) printed {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &stdout, &stderr, 10*time.Second
	check(t, cmd.Start())
	hung := time.AfterFunc(patience, func() {
		// A launcher passes SIGTERM on to its ranks, but cannot pass on SIGKILL.
		_ = cmd.Process.Signal(syscall.SIGTERM)
		time.Sleep(5 * time.Second)
		_ = cmd.Process.Kill()
	})
	defer hung.Stop()
	err := cmd.Wait()
	if cmd.ProcessState.ExitCode() != code {
		t.Fatalf("%s: %v, want exit %d\n%s%s", cmd, err, code, &stdout, &stderr)
	}
	return printed{stdout.String(), stderr.String()}
}

func decode[T any](t *testing.T, p printed) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(p.stdout), &value); err != nil {
		t.Fatalf("%v in %s", err, p.stdout)
	}
	return value
}

func contains(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%s", phrase, text)
		}
	}
}

func fileNames(t *testing.T, folder string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(folder)
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

var timingAndJob = regexp.MustCompile(`(?s),\s*"(timing|job)": \{.*?\n  \}`)

// checkBits compares a folder with that of one process that was never stopped.
func checkBits(t *testing.T, env []string, folder, study string, flags ...string) {
	t.Helper()
	mlmc := func(args ...string) string {
		cmd := exec.Command(program, append(args, "--json")...)
		cmd.Env = env
		return timingAndJob.ReplaceAllString(finish(t, 0, cmd).stdout, "")
	}
	alone := filepath.Join(t.TempDir(), "alone")
	want := mlmc(slices.Concat([]string{"run", study, "-o", alone}, flags)...)
	if got := mlmc("status", folder); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if digests := testenv.Digests(t, folder, alone); digests[0] != digests[1] {
		t.Error("the archives differ")
	}
}
