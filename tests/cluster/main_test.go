package cluster

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/mlmc/mlmc/internal/cli"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// program is a copy of the tests, which under the name mlmc is that program.
var program string

func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "mlmc" {
		mpi.Exit(cli.Main([]solvers.Builtin{gatedModel()}))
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

// setUp puts the program and all temporary files in the folder, which every node sees.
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
	return errors.Join(os.Mkdir(filepath.Dir(program), 0o777), os.WriteFile(program, code, 0o777),
		os.Setenv("TMPDIR", folder), os.Setenv("PATH", os.Getenv("PATH")+":/usr/sbin:/sbin"))
}

// notIsolated is why the tests can make no namespaces.
var notIsolated = sync.OnceValue(func() error {
	if out, err := exec.Command("unshare", "--net", "--mount", "true").CombinedOutput(); err != nil {
		return fmt.Errorf("only root can start Slurm's daemons and make namespaces: %w: %s", err, out)
	}
	return nil
})

// needIsolation skips a test that lacks namespaces or a program, but not in CI.
func needIsolation(t *testing.T, programs ...string) {
	t.Helper()
	err := notIsolated()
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
