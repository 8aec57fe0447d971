package tests

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers/builtin"
)

var codeBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$")

// manual returns the text of every page by its path.
func manual(t *testing.T) map[string]string {
	paths, _ := filepath.Glob("../docs/*.md")
	deeper, _ := filepath.Glob("../docs/*/*.md")
	pages := map[string]string{}
	for _, path := range slices.Concat(paths, deeper, []string{"../README.md"}) {
		pages[path] = string(readFile(t, path))
	}
	return pages
}

func TestTheManualNamesOnlyRealCommandsFlagsAndKeys(t *testing.T) {
	t.Parallel()
	call, flag, helps := regexp.MustCompile("(?m)(?:^[ $]*|`|bin/|-n \\d+ |srun )mlmc ([a-z]+)([^`#\n]*)"),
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
		name := strings.TrimPrefix(path, "../docs/")
		if filepath.Base(path) != "README.md" && !strings.Contains(pages["../docs/README.md"], "("+name) {
			t.Errorf("docs/README.md does not list %s", name)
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
