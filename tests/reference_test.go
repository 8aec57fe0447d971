package tests

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/solvers/builtin"
)

var (
	codeSpan  = regexp.MustCompile("`[^`\n]+`")
	codeWord  = regexp.MustCompile(`[\w-]+`)
	plainName = regexp.MustCompile(`^[a-z][a-z0-9_-]*$`)
)

// documented returns the words that some pages of the reference set as code, outside their examples.
func documented(t *testing.T, pattern string) map[string]bool {
	t.Helper()
	paths, _ := filepath.Glob("../docs/reference/" + pattern)
	words := map[string]bool{}
	for _, path := range paths {
		for _, span := range codeSpan.FindAllString(string(readFile(t, path)), -1) {
			for _, name := range codeWord.FindAllString(span, -1) {
				words[name] = true
			}
		}
	}
	return words
}

// wantDocumented also fails if fewer names were found than the program surely has.
func wantDocumented(t *testing.T, pattern string, atLeast int, names []string) {
	t.Helper()
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	if len(names) < atLeast {
		t.Errorf("found only %q", names)
	}
	words := documented(t, pattern)
	if missing := slices.DeleteFunc(names, func(name string) bool { return words[name] }); len(missing) > 0 {
		t.Errorf("docs/reference/%s lacks %q", pattern, missing)
	}
}

// sourceNodes visits the syntax of the Go files under some folders, but for tests.
func sourceNodes(t *testing.T, visit func(ast.Node), folders ...string) {
	t.Helper()
	for _, folder := range folders {
		err := filepath.WalkDir(filepath.Join("..", folder), func(path string, _ fs.DirEntry, err error) error {
			if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
				return err
			}
			file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
			if err == nil {
				for node := range ast.Preorder(file) {
					visit(node)
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
}

// plainNames returns the string literals among some expressions that could be a key or a code.
func plainNames(expressions ...ast.Expr) (names []string) {
	for _, e := range expressions {
		if literal, ok := e.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			if text, _ := strconv.Unquote(literal.Value); plainName.MatchString(text) {
				names = append(names, text)
			}
		}
	}
	return names
}

func calledName(call *ast.CallExpr) string {
	switch function := call.Fun.(type) {
	case *ast.Ident:
		return function.Name
	case *ast.SelectorExpr:
		return function.Sel.Name
	}
	return ""
}

// The reader lists its keys and choices in literals, or asks a table for them by name.
func TestTheReferenceHasEveryKeyAndChoice(t *testing.T) {
	t.Parallel()
	var names []string
	sourceNodes(t, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.CompositeLit:
			names = append(names, plainNames(node.Elts...)...)
		case *ast.KeyValueExpr:
			names = append(names, plainNames(node.Value)...)
		case *ast.ValueSpec:
			names = append(names, plainNames(node.Values...)...)
		case *ast.CallExpr:
			if slices.Contains([]string{"In", "Has", "Optional", "Required", "either"}, calledName(node)) {
				names = append(names, plainNames(node.Args...)...)
			}
		}
	}, "io/study")
	wantDocumented(t, "*.md", 200, names)
}

func TestTheReferenceHasEveryModelAndParameter(t *testing.T) {
	t.Parallel()
	var names []string
	for _, model := range builtin.Models() {
		names = append(names, model.Name)
		for _, parameter := range model.Parameters {
			names = append(names, strings.Replace(parameter.Name, "_lower", "_upper", 1))
		}
	}
	wantDocumented(t, "models.md", 50, names)
}

func TestTheReferenceHasEveryCommandAndFlag(t *testing.T) {
	t.Parallel()
	var names []string
	listed, flag := regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`), regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+)`)
	for _, command := range listed.FindAllStringSubmatch(mlmc(t, 0, 0, "--help").stdout.String(), -1) {
		if command[1] == "help" {
			continue
		}
		names = append(names, command[1])
		for _, name := range flag.FindAllStringSubmatch(mlmc(t, 0, 0, command[1], "--help").stdout.String(), -1) {
			names = append(names, name[1])
		}
	}
	wantDocumented(t, "commands.md", 40, names)
}

func TestTheReferenceHasEveryFieldOfTheJSON(t *testing.T) {
	t.Parallel()
	var names []string
	var add func(reflect.Type)
	add = func(kind reflect.Type) {
		switch kind.Kind() {
		case reflect.Pointer, reflect.Slice, reflect.Map:
			add(kind.Elem())
		case reflect.Struct:
			for field := range kind.Fields() {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				if name != "-" && field.IsExported() {
					names = append(names, name)
					add(field.Type)
				}
			}
		default:
		}
	}
	add(reflect.TypeFor[archive.Status]())
	add(reflect.TypeFor[queue.Job]())
	sourceNodes(t, func(node ast.Node) { // what the commands add to a result, or print in its place
		if field, ok := node.(*ast.Field); ok && field.Tag != nil {
			name, _, _ := strings.Cut(reflect.StructTag(strings.Trim(field.Tag.Value, "`")).Get("json"), ",")
			names = append(names, name)
		}
	}, "internal/cli", "internal/advice")
	names = slices.DeleteFunc(names, func(name string) bool { return name == "" || name == "-" })
	wantDocumented(t, "json.md", 120, names)
}

// A code is an argument of a function that makes a finding, a Code field, or a constant that one of those names.
func TestTheReferenceHasEveryDiagnosticAndNoOther(t *testing.T) {
	t.Parallel()
	makers := []string{"diagnostic.New", "Finding", "Warn", "note", "finding", "diagnose"}
	var uses []ast.Expr
	constants := map[string]ast.Expr{}
	sourceNodes(t, func(node ast.Node) {
		switch node := node.(type) {
		case *ast.CallExpr:
			if slices.Contains(makers, types.ExprString(node.Fun)) || slices.Contains(makers, calledName(node)) {
				uses = append(uses, node.Args[:min(2, len(node.Args))]...)
			}
		case *ast.KeyValueExpr:
			if key, ok := node.Key.(*ast.Ident); ok && key.Name == "Code" {
				uses = append(uses, node.Value)
			}
		case *ast.ValueSpec:
			for i, value := range node.Values {
				constants[node.Names[i].Name] = value
				if strings.HasPrefix(node.Names[i].Name, "code") {
					uses = append(uses, value)
				}
			}
		}
	}, "decomposition", "estimators", "filter", "internal", "io", "mpirun", "optimize")
	codes := map[string]bool{}
	for _, use := range uses {
		if selector, ok := use.(*ast.SelectorExpr); ok {
			use = selector.Sel
		}
		if name, ok := use.(*ast.Ident); ok {
			use = constants[name.Name]
		}
		for _, code := range plainNames(use) {
			codes[code] = true
		}
	}
	page := string(readFile(t, "../docs/reference/diagnostics.md"))
	for _, entry := range regexp.MustCompile("(?m)^- (`.*?`):").FindAllStringSubmatch(page, -1) {
		for _, span := range codeSpan.FindAllString(entry[1], -1) {
			if !codes[strings.Trim(span, "`")] {
				t.Errorf("%s is listed twice, or never given", span)
			}
			delete(codes, strings.Trim(span, "`"))
		}
	}
	if len(codes) > 0 {
		t.Errorf("the page lacks %q", slices.Sorted(maps.Keys(codes)))
	}
}

// The manual stays short enough to be read, however the program grows. Words are counted as wc -w does.
func TestTheManualKeepsItsLength(t *testing.T) {
	t.Parallel()
	const mostWords = 33_000
	words := 0
	for _, page := range manual(t) {
		words += len(strings.Fields(page))
	}
	if words > mostWords || words < mostWords/2 {
		t.Errorf("the README and docs have %d words, want from %d to %d", words, mostWords/2, mostWords)
	}
}
