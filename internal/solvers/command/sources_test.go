package command_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

func TestTheSourcesAreAllThatTheSolverConsistsOf(t *testing.T) {
	wanted := []string{
		"deck.tpl", "case/a", "case/system/b", "mesh4", "mesh8", "solve.sh", "table", "inner.py", "settings", "input",
	}
	files := []string{"notes", "unused", "deck", "is replaced by the template"}
	for _, name := range wanted {
		files = append(files, name, "true")
	}
	c := solvetest.New(t, `[model]
name = "command"
command = ["sh", "solve.sh", "deck", "--table={study_dir}/table", "python3 '{study_dir}/inner.py' {k}|sort", "awk"]
environment = { SETTINGS = "{study_dir}/settings" }
stdin_file = "input"
templates = ["deck.tpl"]
copy = ["case"]
link = { mesh = "mesh{cells}" }
outputs = "q"`+solvetest.TwoLevels, files...)
	if err := os.Symlink("..", filepath.Join(c.Folder, "case/system/loop")); err != nil {
		t.Fatal(err)
	}
	for i, name := range wanted {
		wanted[i] = filepath.Join(c.Folder, name)
	}
	for _, name := range []string{"sh", "awk"} {
		path, _ := exec.LookPath(name)
		wanted = append(wanted, path)
	}
	slices.Sort(wanted)
	if got := c.Model.Sources(); !slices.Equal(got, wanted) {
		t.Errorf("got  %q\nwant %q", got, wanted)
	}
}
