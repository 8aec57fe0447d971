package testenv

import (
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

const systemPython = "/usr/bin/python3"

//go:embed fork.py
var forkScript string

// interpreter runs fork.py until the tests end. Importing h5py takes several times as long as most scripts do.
type interpreter struct {
	calls io.Writer
	codes io.Reader
}

var idleInterpreters = make(chan interpreter, 64)

type pythonCall struct {
	Script, Folder, Stdout, Stderr string
	Args, Environment              []string
}

// Python runs the source text of a script, with args as sys.argv[1:], under
// a python3 that has h5py, and returns what it printed. It fails the test if
// there is no such Python or the script fails.
func Python(t testing.TB, script string, args ...string) string {
	t.Helper()
	folder, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	printed := t.TempDir()
	call := pythonCall{
		Script: script, Folder: folder, Args: args, Environment: os.Environ(),
		Stdout: filepath.Join(printed, "stdout"), Stderr: filepath.Join(printed, "stderr"),
	}
	err = call.run()
	stdout, _ := os.ReadFile(call.Stdout)
	if err != nil {
		stderr, _ := os.ReadFile(call.Stderr)
		t.Fatalf("python3: %v\n%s%s", err, stdout, stderr)
	}
	return string(stdout)
}

func (c pythonCall) run() (err error) {
	var python interpreter
	select {
	case python = <-idleInterpreters:
	default:
		if python, err = startInterpreter(); err != nil {
			return err
		}
	}
	if err := json.NewEncoder(python.calls).Encode(c); err != nil {
		return err
	}
	var code int
	if _, err := fmt.Fscanln(python.codes, &code); err != nil {
		return err
	}
	idleInterpreters <- python
	if code != 0 {
		return fmt.Errorf("exit status %d", code)
	}
	return nil
}

// The distribution's h5py belongs to its own Python, which another may hide on the PATH.
func startInterpreter() (interpreter, error) {
	for _, name := range []string{systemPython, "python3"} {
		cmd := exec.Command(name, "-X", "utf8", "-c", forkScript)
		cmd.Env = append(os.Environ(), "OPENBLAS_NUM_THREADS=1")
		calls, inErr := cmd.StdinPipe()
		codes, outErr := cmd.StdoutPipe()
		if errors.Join(inErr, outErr, cmd.Start()) != nil {
			continue
		}
		var ready string
		if _, err := fmt.Fscanln(codes, &ready); err == nil {
			return interpreter{calls, codes}, nil
		}
		_ = cmd.Wait()
	}
	return interpreter{}, errors.New("none can import h5py; install python3-h5py")
}

// PlainPython puts the system's python3 first on the PATH, if it has one. A version
// manager's takes several times as long to start. It is for TestMain, which owns the folder.
func PlainPython(folder string) error {
	if _, err := os.Stat(systemPython); err != nil {
		return nil //nolint:nilerr // the PATH stays as it is
	}
	return errors.Join(os.Symlink(systemPython, filepath.Join(folder, "python3")),
		os.Setenv("PATH", folder+string(os.PathListSeparator)+os.Getenv("PATH")))
}
