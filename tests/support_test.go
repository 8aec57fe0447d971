package tests

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/archive"
)

// program is the mlmc under test, built with the tags of the tests.
var program string

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "mlmc-tests-")
	if err == nil {
		program = filepath.Join(folder, "mlmc")
		err = errors.Join(build(program, buildTags()), testenv.PlainPython(folder))
		_ = os.Unsetenv("GOGC") // make sets it, and the program is to use memory as it does for a user
	}
	code := 1
	if err == nil {
		code = m.Run()
	} else {
		fmt.Println(err)
	}
	_ = os.RemoveAll(folder)
	os.Exit(code)
}

func buildTags() string {
	info, _ := debug.ReadBuildInfo()
	if i := slices.IndexFunc(info.Settings, func(s debug.BuildSetting) bool { return s.Key == "-tags" }); i >= 0 {
		return info.Settings[i].Value
	}
	return ""
}

func build(output, tags string) error {
	build := exec.Command("go", "build", "-ldflags=-s", "-tags", tags, "-o", output, "../cmd/mlmc")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("%w: %s", err, out)
	}
	return nil
}

// process is a run of the program.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr bytes.Buffer
}

// command is mlmc on some ranks; 0 is no launcher.
func command(ranks int, args ...string) *exec.Cmd {
	if ranks == 0 || strings.Contains(buildTags(), "nompi") {
		return exec.Command(program, args...)
	}
	return testenv.Mpirun(ranks, program, args...)
}

func start(t *testing.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.stdout, &p.stderr, 10*time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	// A launcher passes SIGTERM on to its ranks, but cannot pass on SIGKILL.
	stop := func() { _ = cmd.Process.Signal(syscall.SIGTERM) }
	hung := time.AfterFunc(2*time.Minute, stop)
	t.Cleanup(func() {
		hung.Stop()
		stop()
		_ = cmd.Wait()
	})
	return p
}

// wait fails the test unless the process ends with one of the codes.
func (p *process) wait(codes ...int) *process {
	p.t.Helper()
	var exit *exec.ExitError
	if err := p.cmd.Wait(); err != nil && !errors.As(err, &exit) ||
		!slices.Contains(codes, p.cmd.ProcessState.ExitCode()) {
		p.t.Fatalf("%s: %v, want exit %v\n%s%s", p.cmd, err, codes, &p.stdout, &p.stderr)
	}
	return p
}

func (p *process) signal(s syscall.Signal) *process {
	p.t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil {
		p.t.Fatal(err)
	}
	return p
}

func mlmc(t *testing.T, ranks, code int, args ...string) *process {
	t.Helper()
	return start(t, command(ranks, args...)).wait(code)
}

func (p *process) result() (result record.Result) {
	p.t.Helper()
	if err := json.Unmarshal(p.stdout.Bytes(), &result); err != nil {
		p.t.Fatalf("%v in %s", err, &p.stdout)
	}
	return result
}

func (p *process) withoutTiming() string { return testenv.WithoutTiming(p.stdout.String()) }

// saysOnce checks that each phrase is on stderr once, whatever the ranks.
func (p *process) saysOnce(phrases ...string) *process {
	p.t.Helper()
	for _, phrase := range phrases {
		if count := strings.Count(p.stderr.String(), phrase); count != 1 {
			p.t.Errorf("%s says %q %d times:\n%s", p.cmd, phrase, count, &p.stderr)
		}
	}
	return p
}

func (p *process) prints(phrases ...string) *process {
	p.t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(p.stdout.String(), phrase) {
			p.t.Errorf("%s does not print %q:\n%s", p.cmd, phrase, &p.stdout)
		}
	}
	return p
}

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o777); err != nil {
		t.Fatal(err)
	}
	return path
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func writeStudy(t *testing.T, text string) string {
	t.Helper()
	return writeFile(t, filepath.Join(t.TempDir(), "study.toml"), text)
}

func waitFor(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// savedWork is the work in a folder's checkpoint, or 0.
func savedWork(folder string) float64 {
	status, _ := archive.ReadStatus(filepath.Join(folder, "checkpoint.h5"))
	return float64(status.Work)
}

var digests = testenv.Digests
