package tests

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// mustNotImport is the last column of the table of packages, as patterns of import paths.
var mustNotImport = map[string]string{
	"estimators":               "decomposition|mpirun|io/|solvers|internal/record",
	"decomposition":            "mpirun|io/|solvers|internal/record",
	"random":                   "estimators|decomposition|mpirun|io/|solvers",
	"solvers":                  "decomposition|mpirun|io/",
	"mpirun":                   "io/|optimize|filter|solvers/",
	"io/":                      "mpirun|optimize$|filter$",
	"internal/io/tabular":      "mpirun|optimize$|filter$",
	"internal/mpirun/schedule": "estimators|mpirun|io/|solvers",
	"slurm":                    "estimators|decomposition|mpirun$",
	"optimize":                 "io/",
}

func TestImportsFlowOneWayAndPackagesHaveDocs(t *testing.T) {
	list := exec.Command("go", "list", "-tags", buildTags(), "-f",
		`{{.ImportPath}} {{len .Doc}} {{join .Imports " "}}`, "../...")
	for line := range strings.Lines(start(t, list).wait(0).stdout.String()) {
		fields := strings.Fields(line)
		name := strings.TrimPrefix(fields[0], module+"/")
		if fields[1] == "0" {
			t.Errorf("%s has no doc comment", name)
		}
		for room, forbidden := range mustNotImport {
			for _, imported := range fields[2:] {
				if strings.HasPrefix(name, room) && !strings.HasSuffix(name, "test") &&
					regexp.MustCompile("^"+module+"/("+forbidden+")").MatchString(imported) {
					t.Errorf("%s imports %s", name, imported)
				}
			}
		}
	}
}
