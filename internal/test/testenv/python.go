package testenv

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

const systemPython = "/usr/bin/python3"

// Python runs the source text of a script, with args as sys.argv[1:], under
// a python3 that has h5py, and returns what it printed. It fails the test if
// there is no such Python or the script fails.
func Python(t testing.TB, script string, args ...string) string {
	t.Helper()
	python := pythonWithH5py()
	if python == "" {
		t.Fatal("no python3 can import h5py; install python3-h5py")
	}
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), python, append([]string{"-X", "utf8", "-c", script}, args...)...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OPENBLAS_NUM_THREADS=1"), &stderr
	stdout, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", python, err, stdout, &stderr)
	}
	return string(stdout)
}

// The distribution's h5py belongs to its own Python, which another may hide on the PATH.
var pythonWithH5py = sync.OnceValue(func() string {
	for _, python := range []string{systemPython, "python3"} {
		if exec.Command(python, "-c", "import h5py").Run() == nil {
			return python
		}
	}
	return ""
})

// PlainPython puts the system's python3 first on the PATH, if it has one. A version
// manager's takes several times as long to start. It is for TestMain, which owns the folder.
func PlainPython(folder string) error {
	if _, err := os.Stat(systemPython); err != nil {
		return nil //nolint:nilerr // the PATH stays as it is
	}
	return errors.Join(os.Symlink(systemPython, filepath.Join(folder, "python3")),
		os.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH")))
}
