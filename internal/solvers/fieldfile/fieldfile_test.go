package fieldfile_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
)

const triangle = `# vtk DataFile Version 3.0
one triangle
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 3 double
0 0 1 1 0 2 0 1 3
CELLS 1 4
3 0 1 2
CELL_TYPES 1
5
POINT_DATA 3
SCALARS heat double
LOOKUP_TABLE default
7 8 9
CELL_DATA 1
VECTORS u double
4 5 6
`

func spell(f solvers.Field) string {
	return fmt.Sprint(f.Mesh.Dimensions, f.Mesh.Points, f.OnCells, f.Values)
}

// copying is a study whose solver copies the file "given" to its own of some name.
func copying(t *testing.T, name, outputs, text string, files ...string) *solvetest.Case {
	t.Helper()
	return solvetest.New(t, fmt.Sprintf("[model]\nname = 'command'\noutputs = [%s]\n"+
		"command = ['cp', '{study_dir}/given', '%s']", outputs, name), append(files, "given", text)...)
}

func TestTablesAsSolversAndPeopleSaveThem(t *testing.T) {
	const line, plane = "1 [0 0.5] false [1.5 -2]", "2 [0 1 0.5 2] false [1.5 -2]"
	for _, test := range []struct{ keys, text, want string }{
		{"", "0 1.5\n0.5 -2\n", line},
		{"", "T;x\r\n1,5;0\r\n-2;0,5\r\n", line},
		{"", "\xff\xfe0\x00 \x001\x00.\x005\x00\n\x00.\x005\x00 \x00-\x002\x00", line},
		{"", "y,t,X\n1,1.5,0\n2,-2,0.5\n", plane},
		{", coordinates = [1, 2]", "# x y\n0 1 0.15D+01\n\n0.5 2 -2.0D0\n", plane},
		{", coordinates = ['x', 'y']", "# T POINT_DATA 2\n# x y z T\n0 1 0 1.5\n0.5 2 0 -2\n", plane},
		{", coordinates = 's', column = ['v', 2]", "s,u,v\n0,1,2\n1,3,4\n", "1 [0 1] false [2 1 4 3]"},
		{", delimiter = ','", "0,1\n1,5\n", "1 [0 1] false [1 5]"},

		{"", "0,1\n1,5\n", "may be one number or two"},
		{"", "x,r,T\n0,1,2\n1,1,3\n", "not clear which of its columns"},
		{", coordinates = 1", "0 1 2\n1 1 3\n", "not clear which of its 3 columns is T"},
		{", coordinates = 1, column = 1", "0 1\n1 1\n", "column 1 twice"},
		{", coordinates = 1, column = 3", "0 1\n1 1\n", "no column 3 of 2"},
		{"", "x,T\n0,1\n1,nan\n", `cannot read T: out.csv:3: column 2 holds "nan"`},
		{"", "x,T\n0,1\n1,2\n2,3\n3,inf\n", `out.csv:5: column 2 holds "inf"`},
		{"", "x T\n0 1\n1 2\n2\n", "out.csv:4: this row has a width of 1"},
		{"", "", "found no table"},
	} {
		c := copying(t, "out.csv", "{ name = 'T', field = true, file = 'out.csv'"+test.keys+" }", test.text)
		if batch := c.Solve(1); batch.Failed(0) {
			solvetest.Says(t, batch.Failures[0], test.want)
		} else if got := spell(c.Fields["T"]); got != test.want {
			t.Errorf("%q gave %s, want %s", test.text, got, test.want)
		}
	}
}

func TestOutputsKeepTheirColumnsAroundAFieldOnStdout(t *testing.T) {
	const text = `[model]
name = "command"
command = ["printf", 'starting the solver\nx f p\n0 3 5\n1 -3 6\n# q = 9']
outputs = [{ name = "f", field = true, coordinates = "x" }, { name = "p", size = %d, column = 3 },
  { name = "q", pattern = "q =" }]`
	c := solvetest.New(t, fmt.Sprintf(text, 2))
	if got := c.Outputs(1); fmt.Sprintf("%s %.4g", c.Model.Outputs, got) != "[p[0] p[1] q f] [5 6 9 3]" {
		t.Errorf("%v = %v", c.Model.Outputs, got)
	}
	solvetest.Says(t, solvetest.New(t, fmt.Sprintf(text, 3)).Failure(1), "stdout has 2 rows, but p has size = 3")
}

func TestArraysOfAVTKFile(t *testing.T) {
	const outputs = `{ name = "T", field = true, file = "out.vtk", array = "heat" },
		{ name = "u", field = true, file = "out.vtk" }`
	c := copying(t, "out.vtk", outputs, triangle)
	c.Outputs(1)
	if got := spell(c.Fields["T"]) + spell(c.Fields["u"]); got !=
		"3 [0 0 1 1 0 2 0 1 3] false [7 8 9]3 [0 0 1 1 0 2 0 1 3] true [4 5 6]" {
		t.Error(got)
	}
	solvetest.Says(t, copying(t, "out.vtk", outputs, strings.Replace(triangle, "7 8", "7 nan", 1)).Failure(1),
		`"heat" of out.vtk: it is NaN at point 1`)
	solvetest.Says(t, copying(t, "out.vtk", outputs, triangle[:100]).Failure(1), "cannot read T, u: out.vtk")
}

func TestAnOldFileDoesNotPassForANewOne(t *testing.T) {
	for _, name := range []string{"command", "dakota"} {
		const text = "[model]\nname = %q\ncommand = ['sh', '-c', 'touch results.out; %s']\ncopy = ['*.vtk']\n" +
			"outputs = [{ name = 'u', field = true, file = 'out.vtk' }]"
		files := []string{"out.vtk", triangle, "new.vtk", triangle}
		idle := solvetest.New(t, fmt.Sprintf(text, name, ""), files...)
		solvetest.Says(t, idle.Failure(1), "it wrote no file out.vtk")
		c := solvetest.New(t, fmt.Sprintf(text, name, "cp new.vtk out.vtk"), files...)
		c.Outputs(1)
		if !slices.Equal(c.Fields["u"].Values, []float64{4, 5, 6}) {
			t.Errorf("%s gave %v", name, c.Fields)
		}
	}
}

func TestPlacesOfTheStatistics(t *testing.T) {
	for _, test := range []struct{ keys, file, text, want string }{
		{"", "at.vtk", triangle, "3 [0 0 1 1 0 2 0 1 3] false []"},
		{", array = 'u'", "at.vtk", triangle, "3 [0 0 1 1 0 2 0 1 3] true []"},
		{"", "at.csv", "0\n0.5\n", "1 [0 0.5] false []"},
		{"", "at.csv", "y,T,x\n1,2,3\n", "2 [3 1] false []"},
		{", coordinates = ['r', 's']", "at.csv", "id,s,r\n1,2,3\n", "2 [3 2] false []"},
		{", coordinates = ['r', 's'], skip_lines = 1", "at.csv", "1 2\n3 4\n", "2 [1 2 3 4] false []"},
		{"", "at.csv", "id,x,y\n1,2,3\n", "not clear which"},
		{", coordinates = 'r'", "at.csv", "1 2\n3 4\n", "not clear which"},
		{"", "at.csv/no", "", "study.toml:4: model.outputs[0].at: "},
	} {
		at, _, _ := strings.Cut(test.file, "/")
		c := copying(t, "out", "{ name = 'T', field = true, at = '"+at+"'"+test.keys+" }", "", test.file, test.text)
		if err := c.Model.Check(); err != nil {
			solvetest.Says(t, err, test.want)
		} else if got, _ := c.Model.Fields[0].At(); spell(got) != test.want {
			t.Errorf("%q gave %s, want %s", test.text, spell(got), test.want)
		}
	}
}

func parse(t *testing.T, name, keys string) (*study.Study, error) {
	start := "command = ['true']"
	if name == "umbridge" {
		start = "url = 'http://localhost:1'"
	}
	text := fmt.Sprintf("run.budget = 1e9\n[model]\nname = %q\n%s\noutputs = [{ name = 'T', %s }]", name, start, keys)
	return study.Parse(filepath.Join(t.TempDir(), "s.toml"), []byte(text), nil, nil)
}

func TestKeysThatDoNotGoTogether(t *testing.T) {
	for _, test := range [][3]string{
		{"command", "field = true, size = 3", "as many values as its mesh"},
		{"command", "field = true, series = true", "both a field and a time series"},
		{"command", "field = true, pattern = 'a'", "is not for a field"},
		{"command", "field = true, file = 'a.vtu', column = 2", "holds a mesh"},
		{"command", "field = true, file = 'a.csv', array = 'b'", "is read as a table"},
		{"command", "field = true, coordinates = [1, 2, 3, 4]", "at most 3"},
		{"command", "at = 'a.csv'", "add field = true"},
		{"command", "size = 2, column = [1, 2]", "at most 1"},
		{"command", "column = 2", "or a size"},
		{"worker", "size = 2, column = 2", "is for a field"},
		{"dakota", "field = true", "file is missing"},
		{"umbridge", "field = true", "returns no mesh"},
	} {
		_, err := parse(t, test[0], test[1])
		solvetest.Says(t, err, test[2])
	}
}

func TestKeysReachTheResolvedStudyAndTheIdentity(t *testing.T) {
	identity := func(keys string) string {
		s, err := parse(t, "command", "field = true, file = 'a.csv'"+keys)
		if err != nil {
			t.Fatal(err)
		}
		again, err := study.Parse("s.toml", []byte(s.Resolved), nil, nil)
		if err != nil || again.Resolved != s.Resolved || !slices.Equal(again.Model.Parameters, s.Model.Parameters) ||
			again.Model.Fields[0].Archive != strings.Contains(keys, "archive") ||
			again.Model.Fields[0].At == nil == strings.Contains(keys, " at =") {
			t.Fatalf("%v in\n%s", err, s.Resolved)
		}
		return fmt.Sprint(s.Model.Parameters)
	}
	plain := identity("")
	if identity(", at = 'b.csv', archive = true") != plain || identity(", column = [1, 'v']") == plain ||
		identity(", coordinates = 2") == plain || identity(", skip_lines = 2") == plain {
		t.Errorf("the identity is %s", plain)
	}
}
