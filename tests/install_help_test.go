package tests

import (
	"regexp"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/io/tabular"
)

func TestCompletionsSuitEachArgument(t *testing.T) {
	t.Parallel()
	// The last line tells the shell to add any file (0), none (4), files with these endings (8) or folders (16).
	for typed, want := range map[string]string{
		"run ":                     "toml :8",
		"filter -o out ":           "toml :8",
		"slurm study.toml ":        ":4",
		"run study.toml -o ":       ":16",
		"run --workers ":           ":4",
		"status ":                  ":16",
		"analyze out ":             ":0",
		"export ":                  "h5 hdf5 :8",
		"export out --table ":      strings.Join(tabular.Tables, " ") + " :4",
		"report out --plots pdf,":  "pdf,svg pdf,png :4",
		"init poi":                 "poisson :4",
		"run study.toml --time-li": "--time-limit :4",
	} {
		got := mlmc(t, 0, 0, strings.Split("__completeNoDesc "+typed, " ")...).stdout.String()
		if strings.Join(strings.Fields(got), " ") != want {
			t.Errorf("mlmc %s: got %q, want %q", typed, got, want)
		}
	}
	mlmc(t, 0, 2, "completion").saysOnce("bash, zsh or fish")
	mlmc(t, 0, 2, "completion", "tcsh").saysOnce(`"tcsh"`)
}

func TestTheManPageHasEveryCommandAndFlag(t *testing.T) {
	t.Parallel()
	page := strings.ReplaceAll(mlmc(t, 0, 0, "man").stdout.String(), `\-`, "-")
	flag := regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+) `)
	for name := range strings.FieldsSeq(mlmc(t, 0, 0, "__completeNoDesc", "").stdout.String()) {
		if name == "help" || name == ":4" {
			continue
		}
		_, section, found := strings.Cut(page, `.SS "mlmc `+name)
		if !found {
			t.Errorf("the man page lacks mlmc %s", name)
		}
		section, _, _ = strings.Cut(section, "\n.S")
		for _, listed := range flag.FindAllStringSubmatch(mlmc(t, 0, 0, name, "--help").stdout.String(), -1) {
			if listed[1] != "--help" && listed[1] != "--json" && !strings.Contains(section, listed[1]+` " `) {
				t.Errorf("the man page lacks mlmc %s %s", name, listed[1])
			}
		}
	}
}
