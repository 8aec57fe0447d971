package tests

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

const maxColumns, tabColumns = 120, 4

var (
	// word matches the words of prose and the parts of a mixed-case name.
	word = regexp.MustCompile(`[A-Z]?[a-z]+`)
	// coined matches the words that give way to the field's own: level, hierarchy, correction, bias and allocation.
	coined = regexp.MustCompile(`(?i)^(ladder|rung|tier|survey|course|obstacle)(s|ed|ing)?$`)
	// fixedNames hold such words but are not ours to change: two released names, and a key of Slurm.
	fixedNames = regexp.MustCompile(`\b(Rungs?|PriorityTier)\b`)
)

// styleFaults lists the lines of a Go file that are too wide, use a coined word, or hide a statement in a header.
func styleFaults(path string, source []byte) ([]string, error) {
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, path, source, parser.ParseComments|parser.SkipObjectResolution)
	if err != nil || ast.IsGenerated(file) {
		return nil, err
	}
	var faults []string
	report := func(line int, fault string) { faults = append(faults, fmt.Sprintf("%s:%d: %s", path, line, fault)) }
	for i, line := range strings.Split(string(source), "\n") {
		if utf8.RuneCountInString(line)+(tabColumns-1)*strings.Count(line, "\t") > maxColumns {
			report(i+1, "too wide")
		}
		words := word.FindAllString(fixedNames.ReplaceAllString(line, ""), -1)
		if k := slices.IndexFunc(words, coined.MatchString); k >= 0 {
			report(i+1, "coined word "+words[k])
		}
	}
	for node := range ast.Preorder(file) {
		if statement, conditions := header(node); statement != nil && !neededBy(statement, conditions) {
			report(positions.Position(node.Pos()).Line, "the header hides a statement")
		}
	}
	return faults, nil
}

// header returns the statement in the header of an if or a switch, and the expressions that choose the branch.
func header(node ast.Node) (ast.Stmt, []ast.Node) {
	switch node := node.(type) {
	case *ast.IfStmt:
		return node.Init, []ast.Node{node.Cond}
	case *ast.TypeSwitchStmt:
		return node.Init, []ast.Node{node.Assign}
	case *ast.SwitchStmt:
		if node.Tag != nil {
			return node.Init, []ast.Node{node.Tag}
		}
		var conditions []ast.Node
		for _, clause := range node.Body.List {
			for _, condition := range clause.(*ast.CaseClause).List {
				conditions = append(conditions, condition)
			}
		}
		return node.Init, conditions
	}
	return nil, nil
}

// neededBy reports whether a statement only computes something that the conditions read. Increments, bare calls and
// appends are there for their side effects, as is the unread half of a parallel assignment.
func neededBy(statement ast.Stmt, conditions []ast.Node) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	if !ok || assignment.Tok != token.DEFINE && assignment.Tok != token.ASSIGN {
		return false
	}
	read := map[string]bool{}
	for _, condition := range conditions {
		for node := range ast.Preorder(condition) {
			if expression, ok := node.(ast.Expr); ok {
				read[types.ExprString(expression)] = true
			}
		}
	}
	needed := 0
	for _, target := range assignment.Lhs {
		if read[types.ExprString(target)] {
			needed++
		}
	}
	if assignment.Tok == token.DEFINE {
		return needed > 0
	}
	return needed >= len(assignment.Rhs) && !strings.HasPrefix(types.ExprString(assignment.Rhs[0]), "append(")
}

// styleFaultsUnder lists the faults of all the Go files under root, but for this one, which names the coined words.
func styleFaultsUnder(root string) (faults []string, err error) {
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || entry.Name() == "style_test.go" {
			return err
		}
		source, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		found, err := styleFaults(path, source)
		faults = append(faults, found...)
		return err
	})
	return faults, err
}

func TestStyle(t *testing.T) {
	faults, err := styleFaultsUnder("..")
	if err != nil {
		t.Fatal(err)
	}
	for _, fault := range faults {
		t.Error(fault)
	}
}

func TestStyleFaultsAreFound(t *testing.T) {
	for code, want := range map[string]int{
		"if x, err := f(); err != nil {}":         0,
		"if s.x, err = f(); err != nil {}":        0,
		"switch x := f(); { case x > 0: }":        0,
		"switch x := f(); y := x.(type) {}":       0,
		"frontier, a.Rungs = coarse, Rung{}":      0,
		"// " + strings.Repeat("σ", maxColumns-3): 0,
		"if x = f(); y {}":                        1,
		"if x := f(); y {}":                       1,
		"if f(); x {}":                            1,
		"if n++; n > 3 {}":                        1,
		"if n += 2; n > 3 {}":                     1,
		"if x, y = 1, 2; x > 0 {}":                1,
		"if x = append(x, 1); len(x) > 3 {}":      1,
		"switch x := f(); y {}":                   1,
		"topRung := 1":                            1,
		"// the ladder":                           1,
		strings.Repeat("\t", 30) + "x++":          1,
	} {
		faults, err := styleFaults("p.go", []byte("package p\nfunc _() {\n"+code+"\n}"))
		if err != nil || len(faults) != want {
			t.Errorf("%s: got %q and %v, want %d faults", code, faults, err, want)
		}
	}
}
