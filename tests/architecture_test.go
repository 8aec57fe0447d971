package tests

import (
	"os/exec"
	"strings"
	"testing"
)

// The linter holds the direction of imports, by the rules in .golangci.yml.
func TestPackagesHaveDocs(t *testing.T) {
	list := exec.Command("go", "list", "-tags", buildTags(), "-f", "{{if not .Doc}}{{.ImportPath}}{{end}}", "../...")
	for name := range strings.FieldsSeq(start(t, list).wait(0).stdout.String()) {
		t.Errorf("%s has no doc comment", name)
	}
}
