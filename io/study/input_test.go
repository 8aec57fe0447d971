package study

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/darcy"
)

func TestBuiltinInputs(t *testing.T) {
	const text = `model.name = "darcy"
run.budget = 1e6
input = [{name = "sigma", distribution = "empirical", file = "e.csv"},
  {name = "mu", distribution = "normal", mean = 0, std = 1}]
correlation = [{inputs = ["sigma", "mu"], coefficient = 0.5}]`
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "e.csv"), []byte("0.5\n1"), 0o666); err != nil {
		t.Fatal(err)
	}
	name, models := filepath.Join(folder, "s.toml"), []solvers.Builtin{darcy.Builtin()}
	s, err := Parse(name, []byte(text), nil, models)
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(s.Model.Dependent, s.Model.Parameters[2]); got != "[[0 1]] {correlation of mu, sigma [0.5]}" ||
		s.Model.Couple == nil {
		t.Error(got)
	}
	if again, err := Parse("other.toml", []byte(s.Resolved), nil, models); err != nil || again.Resolved != s.Resolved {
		t.Error(err, s.Resolved)
	}
	for override, want := range map[string]string{
		"input.mu.size=2":                  "mu is a single number in darcy",
		"input.smoothness.min=1":           "smoothness cannot be uncertain",
		"model.parameters.smoothness=1000": "must be between 0.1 and 10",
		"input.mu=":                        `"mu" is not an uncertain input`,
	} {
		if _, err := Parse(name, []byte(text), []string{override}, models); err == nil ||
			!strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", override, err)
		}
	}
}
