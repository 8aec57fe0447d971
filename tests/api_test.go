package tests

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var extendAPI = flag.Bool("extend-api", false, "add new exported names to "+apiFile)

const (
	apiFile = "testdata/api.txt"
	module  = "github.com/mlmc/mlmc"
)

var notLibrary = regexp.MustCompile(`/(internal|bench|cmd|examples|tests|tools)(/|$)`)

// libraryPackages loads the packages that a user's program can import, as the compiler sees them.
func libraryPackages(t *testing.T) (packages []*types.Package) {
	list := exec.Command("go", "list", "-tags", buildTags(), "-export", "-deps",
		"-f", "{{.ImportPath}} {{.Export}}", "../...")
	var paths []string
	exports := map[string]string{}
	for line := range strings.Lines(start(t, list).wait(0).stdout.String()) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exports[path] = file
		if strings.HasPrefix(path, module) && !notLibrary.MatchString(path) {
			paths = append(paths, path)
		}
	}
	compiled := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(exports[path])
	})
	for _, path := range slices.Sorted(slices.Values(paths)) {
		p, err := compiled.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		packages = append(packages, p)
	}
	return packages
}

// api lists all that a user's program can reach: the exported declarations, and the fields and methods of every type
// that they lead to, internal or not.
//
// A type of an internal package goes by an exported alias if it has one, and otherwise by "~" and its name. So it may
// move to another package, but it may lose no field or method.
type api struct {
	lines   []string
	aliases map[*types.TypeName]string
	listed  map[*types.TypeName]bool
}

func qualified(o types.Object) string {
	return strings.Replace(o.Pkg().Path(), module, "mlmc", 1) + "." + o.Name()
}

func exportedObjects(packages []*types.Package) (objects []types.Object) {
	for _, p := range packages {
		for _, name := range p.Scope().Names() {
			if o := p.Scope().Lookup(name); o.Exported() {
				objects = append(objects, o)
			}
		}
	}
	return objects
}

func listAPI(packages []*types.Package) []string {
	a := &api{aliases: map[*types.TypeName]string{}, listed: map[*types.TypeName]bool{}}
	objects := exportedObjects(packages)
	for _, o := range objects {
		_, isType := o.(*types.TypeName)
		named, isNamed := types.Unalias(o.Type()).(*types.Named)
		if isType && isNamed && notLibrary.MatchString(named.Obj().Pkg().Path()) && a.aliases[named.Obj()] == "" {
			a.aliases[named.Obj()] = qualified(o)
		}
	}
	for _, o := range objects {
		kind := strings.ToLower(strings.TrimPrefix(fmt.Sprintf("%T", o), "*types."))
		if name := a.format(o.Type()); name != qualified(o) {
			a.add(qualified(o), kind, name)
		}
	}
	return a.lines
}

func (a *api) add(words ...string) { a.lines = append(a.lines, strings.Join(words, " ")+"\n") }

// format leaves out the names of parameters, which callers do not depend on.
func (a *api) format(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return a.named(t)
	case *types.Pointer:
		return "*" + a.format(t.Elem())
	case *types.Slice:
		return "[]" + a.format(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), a.format(t.Elem()))
	case *types.Map:
		return "map[" + a.format(t.Key()) + "]" + a.format(t.Elem())
	case *types.Tuple:
		var all []string
		for v := range t.Variables() {
			all = append(all, a.format(v.Type()))
		}
		return "(" + strings.Join(all, ", ") + ")"
	case *types.Signature:
		dots := map[bool]string{true: "..."}[t.Variadic()]
		return strings.TrimSuffix(a.format(t.Params())+dots+" "+a.format(t.Results()), " ()")
	default:
		return t.String()
	}
}

// named also lists the members of one of our types, the first time that it is met.
func (a *api) named(t *types.Named) string {
	o := t.Obj()
	if o.Pkg() == nil || !strings.HasPrefix(o.Pkg().Path(), module) {
		return t.String()
	}
	name := qualified(o)
	if a.aliases[o] != "" {
		name = a.aliases[o]
	} else if notLibrary.MatchString(o.Pkg().Path()) || !o.Exported() {
		name = "~" + o.Pkg().Name() + "." + o.Name()
	}
	if !a.listed[o] {
		a.listed[o] = true
		a.addMembers(name, t)
	}
	return name
}

func (a *api) addMembers(name string, t *types.Named) {
	var receiver types.Type = types.NewPointer(t)
	switch u := t.Underlying().(type) {
	case *types.Struct:
		a.add(name, "struct")
		if types.Comparable(t) {
			a.add(name, "comparable")
		}
		a.addFields(name, u)
	case *types.Interface:
		// A further method would break the users' own types.
		a.add(name, "interface of", fmt.Sprint(u.NumMethods()))
		receiver = t
	default:
		a.add(name, "is", a.format(u))
	}
	for selection := range types.NewMethodSet(receiver).Methods() {
		if method := selection.Obj(); method.Exported() {
			a.add(name+"."+method.Name(), "method", a.format(method.Type()))
		}
	}
}

// addFields includes those that an unexported embedded struct promotes.
func (a *api) addFields(name string, s *types.Struct) {
	for field := range s.Fields() {
		inner, isStruct := field.Type().Underlying().(*types.Struct)
		switch {
		case field.Exported() && field.Embedded():
			a.add(name+"."+field.Name(), "embedded", a.format(field.Type()))
		case field.Exported():
			a.add(name+"."+field.Name(), "field", a.format(field.Type()))
		case field.Embedded() && isStruct:
			a.addFields(name, inner)
		}
	}
}

// What is exported stays for good, so nothing leaves the list and nothing joins it by accident.
func TestTheExportedAPIIsAsListed(t *testing.T) {
	t.Parallel()
	found := listAPI(libraryPackages(t))
	listed := slices.Collect(strings.Lines(string(readFile(t, apiFile))))
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(listed, found))))
	for _, line := range all {
		if !slices.Contains(found, line) {
			t.Errorf("gone or changed: %s", line)
		} else if !slices.Contains(listed, line) && !*extendAPI {
			t.Errorf("new; unexport it, or run this test with -extend-api: %s", line)
		}
	}
	if *extendAPI {
		writeFile(t, apiFile, strings.Join(all, ""))
	}
}
