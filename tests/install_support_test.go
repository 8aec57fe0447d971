//go:build install

package tests

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// place is a folder in which shell commands run, apart from the user's settings of make and git.
type place struct {
	t      *testing.T
	folder string
	env    []string
}

func newPlace(t *testing.T, env ...string) place {
	// With -trimpath, all copies of the source share one set of compiled packages.
	return place{t, t.TempDir(), append([]string{
		"GOFLAGS=-trimpath -buildvcs=false -modcacherw", "MAKEFLAGS=", "SUDO_USER=", "DESTDIR=",
		"GIT_CONFIG_GLOBAL=/dev/null", "GIT_CONFIG_NOSYSTEM=1", "GIT_ALLOW_PROTOCOL=file",
		"GIT_AUTHOR_NAME=test", "GIT_AUTHOR_EMAIL=test@example.org", "GIT_AUTHOR_DATE=2026-01-02T03:04:05Z",
		"GIT_COMMITTER_NAME=test", "GIT_COMMITTER_EMAIL=test@example.org", "GIT_COMMITTER_DATE=2026-01-02T03:04:05Z",
	}, env...)}
}

// newCheckout is a repository with one commit, tagged v1.2.3, of the files as they are now.
func newCheckout(t *testing.T) place {
	t.Helper()
	source, _ := filepath.Abs("..")
	p := newPlace(t)
	p.sh(`(cd "$1" && git ls-files -z --cached --others --exclude-standard |
			tar -c --null --ignore-failed-read -T -) | tar -x
		git init -q && git add . && git commit -qm Copy && git tag v1.2.3`, source)
	return p
}

// exits runs a script, which may compile for minutes, and returns all that it prints.
func (p place) exits(code int, script string, args ...string) string {
	p.t.Helper()
	cmd := exec.CommandContext(p.t.Context(), "sh",
		append([]string{"-ec", "unset MPI PREFIX RELEASE HDF5_DIR\n" + script, "sh"}, args...)...)
	cmd.Dir, cmd.Env = p.folder, append(os.Environ(), p.env...)
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code {
		p.t.Fatalf("%s %q: %v, want exit %d\n%s", script, args, err, code, out)
	}
	return strings.TrimSpace(string(out))
}

func (p place) sh(script string, args ...string) string {
	p.t.Helper()
	return p.exits(0, script, args...)
}

func (p place) path(name string) string { return filepath.Join(p.folder, name) }

func mentions(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is not in:\n%.3000s", phrase, text)
		}
	}
}

// runsAStudy has a program write an example in an empty folder and run it on some ranks; 0 is no launcher.
func runsAStudy(t *testing.T, installed string, ranks int) {
	t.Helper()
	p := newPlace(t)
	mentions(t, p.sh(`"$1" --version; "$1" init gbm`, installed), "mlmc version v1.2.3 (")
	args := []string{"run", "study.toml", "-o", "out", "--json"}
	cmd := exec.Command(installed, args...)
	if ranks > 0 {
		cmd = testenv.Mpirun(ranks, installed, args...)
	}
	cmd.Dir = p.folder
	result := start(t, cmd).wait(0).result()
	const blackScholes = 1.0450583572
	mean := result.Estimates[0]
	if math.Abs(float64(mean.Value)-blackScholes) > 3*float64(mean.RMSE) || result.Timing.Ranks != max(ranks, 1) {
		t.Errorf("got %v with an error of %v on %d ranks", mean.Value, mean.RMSE, result.Timing.Ranks)
	}
	p.sh(`"$1" report out`, installed)
}
