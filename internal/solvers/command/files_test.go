package command_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

// lister keeps the name and the content of every file that it finds in its folder.
func lister(t *testing.T, keys string) *solvetest.Case {
	t.Helper()
	var files []string
	for _, name := range []string{"a/value", "b/value", "value", "a/deck", "a/deck.tpl", "a/deck.template", "a/d/x",
		"b/d/y", "c/d/x", "v.txt", "mlmc-stdin.txt"} {
		files = append(files, name, name+"={k}\n")
	}
	return solvetest.New(t, `[model]
name = "command"
command = ["sh", "-c", 'grep -R = . | LC_ALL=C sort > "$0/seen"; echo {k}{cells}', "{study_dir}"]
outputs = "q"
`+keys+solvetest.TwoLevels, files...)
}

func TestFilesOfTheSameNameAllReachTheSolver(t *testing.T) {
	for keys, want := range map[string]string{
		"templates = ['a/value']":                             "value:a/value=7",
		"templates = ['a/value', 'b/value']":                  "a/value:a/value=7 b/value:b/value=7",
		"templates = ['*/value', 'value']":                    "a/value:a/value=7 b/value:b/value=7 value:value=7",
		"templates = ['value', 'b/value']":                    "b/value:b/value=7 value:value=7",
		"templates = ['a/value', './a/value']":                "value:a/value=7",
		"templates = ['a/value', { value = 'b/value' }]":      "a/value:a/value=7 value:b/value=7",
		"link = ['*/value']":                                  "a/value:a/value={k} b/value:b/value={k}",
		"copy = 'a/value'\ntemplates = 'b/value'":             "a/value:a/value={k} b/value:b/value=7",
		"copy = 'a/value'\nlink = 'b/value'":                  "a/value:a/value={k} b/value:b/value={k}",
		"copy = 'a/deck'\ntemplates = 'a/deck.tpl'":           "deck:a/deck.tpl=7",
		"copy = 'a/v*'\ntemplates = 'b/value'":                "value:b/value=7",
		"copy = ['a/v*', 'b/v*']":                             "a/value:a/value={k} value:b/value={k}",
		"copy = ['a/d', 'b/d']":                               "d/x:a/d/x={k} d/y:b/d/y={k}",
		"copy = ['a/d', 'c/d']":                               "a/d/x:a/d/x={k} c/d/x:c/d/x={k}",
		"copy = [{ 'd/x' = 'value' }, 'a/d']":                 "d/x:value={k}",
		"copy = 'c'\ntemplates = 'c/d/x'":                     "c/d/x:c/d/x=7 x:c/d/x=7",
		"copy = ['a/d', 'c']\ntemplates = ['a/d/x', 'c/d/x']": "a/d/x:a/d/x=7 c/d/x:c/d/x=7 d/x:a/d/x=7",
	} {
		c := lister(t, keys)
		c.Levels = c.Levels[:1]
		c.Outputs(7)
		if got := strings.Join(strings.Fields(strings.ReplaceAll(c.Read("seen"), "./", "")), " "); got != want {
			t.Errorf("%s\n got %s\nwant %s", keys, got, want)
		}
		if warned := len(c.Model.Warnings) > 0; warned != strings.Contains(keys, "'b/v*'") {
			t.Errorf("%s warns %q", keys, c.Model.Warnings)
		}
	}
}

func TestFilesFromOutsideTheStudyKeepTheFoldersThatTellThemApart(t *testing.T) {
	outside := t.TempDir()
	for _, name := range []string{"p", "q"} {
		if err := os.CopyFS(filepath.Join(outside, name),
			os.DirFS(filepath.Join(lister(t, "").Folder, "c/d"))); err != nil {
			t.Fatal(err)
		}
	}
	c := lister(t, fmt.Sprintf("templates = ['%s/p/x', '%[1]s/q/x']", outside))
	c.Outputs(7)
	if got := c.Read("seen"); got != "./p/x:c/d/x=7\n./q/x:c/d/x=7\n" {
		t.Errorf("got %q", got)
	}
}

func TestFilesWithNoPlaceOfTheirOwnAreRefused(t *testing.T) {
	const vector = "\n[[input]]\nname = 'v'\nsize = 2\ndistribution = 'normal'\nmean = 0\nstd = 1"
	for keys, want := range map[string]string{
		"templates = ['a/deck.tpl', 'a/deck.template']":         "would both be a/deck",
		"templates = ['a/deck.t*']":                             "would both be a/deck",
		"copy = [{ x = 'a/value' }, { x = 'b/value' }]":         "would both be x",
		"templates = ['a/value', 'b/value', { a = 'value' }]":   "needs a folder of that name",
		"templates = ['a/value', 'b/value']\nlink = 'a'":        "all solves would write a/value",
		"stdin = '1'\ntemplates = 'mlmc-stdin.txt'":             "which mlmc writes itself",
		"environment.V = '{v:file}'\ncopy = ['v.txt']" + vector: "which mlmc writes itself",
	} {
		solvetest.Says(t, lister(t, keys).Model.Check(), "study.toml:", want)
	}
}
