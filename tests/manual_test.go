package tests

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers/builtin"
)

var codeBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$")

// manual returns the text of every page by its path.
func manual(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../docs/*.md")
	pages := map[string]string{}
	for _, path := range append(paths, "../README.md") {
		pages[path] = string(readFile(t, path))
	}
	return pages
}

// follow saves the files of a page and types its commands, and returns what its Python prints.
func follow(t *testing.T, page, folder string) (printed string) {
	t.Helper()
	saveAs, last := regexp.MustCompile("Save this (?:one )?as `(.+?)`"), 0
	for _, at := range codeBlock.FindAllStringSubmatchIndex(page, -1) {
		name, language, code := saveAs.FindStringSubmatch(page[last:at[0]]), page[at[2]:at[3]], page[at[4]:at[5]]
		last = at[1]
		switch {
		case name != nil:
			writeFile(t, filepath.Join(folder, name[1]), code)
		case language == "python":
			printed = testenv.Python(t, "import os, sys; os.chdir(sys.argv[1])\n"+code, folder)
		case language == "sh" && !strings.HasPrefix(code, "make "):
			launched := command(2)
			launcher := strings.Join(launched.Args[:len(launched.Args)-1], " ")
			shell := exec.Command("sh", "-ec",
				strings.NewReplacer("mpirun -n 2", launcher, "bin/mlmc", program, "mlmc ", program+" ").Replace(code))
			shell.Dir, shell.Env = folder, launched.Env
			start(t, shell).wait(0)
		}
	}
	return printed
}

func TestTheTutorialWorksAsWritten(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	var mean, rmse float64
	_, err := fmt.Sscan(follow(t, manual(t)["../docs/tutorial.md"], folder), &mean, &rmse)
	if exact := 20 + 70*(math.Exp(-0.5)-math.Exp(-1.5)); err != nil || rmse > 0.4 || math.Abs(mean-exact) > 3*rmse {
		t.Errorf("got %v with an error of %v, want %v; %v", mean, rmse, exact, err)
	}
	start(t, exec.Command("bash", "-n", filepath.Join(folder, "job.sh"))).wait(0)
}

func TestTheReadmeWorksAsWritten(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	follow(t, manual(t)["../README.md"], folder)
	if page := string(readFile(t, filepath.Join(folder, "out", "report.html"))); !strings.Contains(page, "Converged") {
		t.Error("the README's study did not converge")
	}
}

func TestTheManualNamesOnlyRealCommandsFlagsAndKeys(t *testing.T) {
	t.Parallel()
	call, flag, helps := regexp.MustCompile("(?m)(?:^ *|`|bin/|-n \\d+ |srun )mlmc ([a-z]+)([^`#\n]*)"),
		regexp.MustCompile(` (--?[a-z-]+)`), map[string]string{}
	for path, page := range manual(t) {
		for _, words := range call.FindAllStringSubmatch(strings.ReplaceAll(page, "\\\n", " "), -1) {
			if words[0][0] != '`' && !strings.Contains(words[2], " -") {
				continue // a sentence
			}
			if helps[words[1]] == "" {
				helps[words[1]] = mlmc(t, 0, 0, words[1], "--help").stdout.String()
			}
			for _, name := range flag.FindAllStringSubmatch(words[2], -1) {
				if !strings.Contains(helps[words[1]], " "+name[1]) {
					t.Errorf("%s: mlmc %s has no flag %s", path, words[1], name[1])
				}
			}
		}
		for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
			if block[1] != "toml" {
				continue
			}
			// Most are parts of studies, so only their syntax and their keys can be wrong.
			var keys []string
			if !regexp.MustCompile(`\[model\]\nname`).MatchString(block[2]) {
				keys = []string{"model.name=command"}
			}
			_, err := study.Parse(path, []byte(block[2]), keys, builtin.Models())
			if err != nil &&
				regexp.MustCompile(`unknown (key|statistic|distribution)|no meaning|TOML`).MatchString(err.Error()) {
				t.Errorf("%v, in\n%s", err, block[2])
			}
		}
	}
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	pages, link := manual(t), regexp.MustCompile(`\]\(([^):#]*)(?:#([^)]*))?\)`)
	for path, page := range pages {
		if name := filepath.Base(path); name != "README.md" && !strings.Contains(pages["../README.md"], "(docs/"+name) {
			t.Errorf("the README does not list %s", name)
		}
		for _, parts := range link.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
			target := path
			if parts[1] != "" {
				target = filepath.Join(filepath.Dir(path), parts[1])
			}
			anchors := []string{""}
			for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(pages[target], -1) {
				anchors = append(anchors, strings.ReplaceAll(
					regexp.MustCompile(`[^\pL\d _-]`).ReplaceAllString(strings.ToLower(heading[1]), ""), " ", "-"))
			}
			if _, err := os.Stat(target); err != nil || !slices.Contains(anchors, parts[2]) {
				t.Errorf("%s: %s leads nowhere", path, parts[0])
			}
		}
	}
}
