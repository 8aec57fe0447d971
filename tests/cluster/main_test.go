package cluster

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/cli"
	"github.com/mlmc/mlmc/solvers"
)

// isolatedVariable is set once the tests have a network namespace of their own.
const isolatedVariable = "MLMC_TEST_ISOLATED"

var (
	// program is a copy of the tests, which under the name mlmc is that program.
	program string
	// notIsolated is why the tests have no namespace.
	notIsolated error
)

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "mlmc" {
		os.Exit(cli.Main([]solvers.Builtin{gatedModel()}))
	}
	if os.Getenv(isolatedVariable) == "" {
		var code int
		if code, notIsolated = runIsolated(); notIsolated == nil {
			os.Exit(code)
		}
	}
	folder, err := os.MkdirTemp("", "mlmc-cluster-")
	if err == nil {
		err = setUp(folder)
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

// runIsolated runs the tests again in a new network namespace.
func runIsolated() (code int, err error) {
	if os.Geteuid() != 0 {
		return 0, errors.New("only root can start Slurm's daemons and make network namespaces")
	}
	// Pdeathsig is tied to the thread that starts the process.
	runtime.LockOSThread()
	cmd := exec.Command(os.Args[0], os.Args[1:]...)
	cmd.Env = append(os.Environ(), isolatedVariable+"=1", "PATH="+os.Getenv("PATH")+":/usr/sbin:/sbin")
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Pdeathsig: syscall.SIGKILL}
	if err := cmd.Start(); err != nil {
		return 0, fmt.Errorf("cannot make a network namespace: %w", err)
	}
	_ = cmd.Wait()
	return cmd.ProcessState.ExitCode(), nil
}

func setUp(folder string) error {
	program = filepath.Join(folder, "bin "+awkwardName, "mlmc")
	self, err := os.Executable()
	if err != nil {
		return err
	}
	code, err := os.ReadFile(self)
	if err != nil {
		return err
	}
	if err := errors.Join(os.Mkdir(filepath.Dir(program), 0o777), os.WriteFile(program, code, 0o777)); err != nil ||
		notIsolated != nil {
		return err
	}
	// Slurm resolves no name unless there is an address besides 127.0.0.1.
	if out, err := exec.Command("sh", "-c",
		"ip link set lo up && ip address add 127.0.0.2/8 dev lo").CombinedOutput(); err != nil {
		notIsolated = fmt.Errorf("cannot set up the loopback interface: %w: %s", err, out)
	}
	return nil
}

// needIsolation skips a test that lacks the namespace or a program, but not in CI.
func needIsolation(t *testing.T, programs ...string) {
	t.Helper()
	err := notIsolated
	for _, name := range programs {
		if _, missing := exec.LookPath(name); err == nil && missing != nil {
			err = fmt.Errorf("%s is missing; make test installs it", name)
		}
	}
	if err != nil && os.Getenv("CI") == "true" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
}
