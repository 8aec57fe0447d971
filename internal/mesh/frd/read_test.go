package frd

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/mlmc/mlmc/internal/mesh"
)

type point = [3]float64

// solve runs CalculiX on one element, whose nodes have numbers that fill more than five columns. In step k they move
// by k (1, -2, 3) x / 1000. It returns the result's path, even if the analysis fails.
func solve(t *testing.T, kind string, nodes []point, steps ...string) string {
	t.Helper()
	deck, list := "*NODE, NSET=all\n", "1"
	for i, p := range nodes {
		deck += fmt.Sprintf("%d, %g, %g, %g\n", 99995+i, p[0], p[1], p[2])
		list += map[bool]string{false: ",", true: ",\n"}[i == 10] + fmt.Sprint(99995+i)
	}
	section := map[byte]string{
		'C': "*SOLID SECTION, ELSET=one, MATERIAL=m\n", 'S': "*SHELL SECTION, ELSET=one, MATERIAL=m\n0.1\n",
		'B': "*BEAM SECTION, ELSET=one, MATERIAL=m, SECTION=RECT\n0.1, 0.1\n0, 0, 1\n",
	}[kind[0]]
	deck += fmt.Sprintf("*ELEMENT, TYPE=%s, ELSET=one\n%s\n*NSET, NSET=two\n99995, 99996\n", kind, list) +
		"*MATERIAL, NAME=m\n*ELASTIC\n1000, 0\n" + section
	for k, step := range steps {
		deck += step + "\n*BOUNDARY\n"
		for i, p := range nodes {
			for axis, slope := range []float64{1, -2, 3} {
				deck += fmt.Sprintf("%d, %d, %[2]d, %g\n", 99995+i, axis+1, float64(k+1)*slope*p[0]/1000)
			}
		}
		deck += "*END STEP\n"
	}
	ccx := exec.Command("ccx", "job")
	ccx.Dir = t.TempDir()
	if err := os.WriteFile(filepath.Join(ccx.Dir, "job.inp"), []byte(deck), 0o666); err != nil {
		t.Fatal(err)
	}
	err := ccx.Run()
	if ccx.ProcessState == nil {
		t.Fatal(err)
	}
	return filepath.Join(ccx.Dir, "job.frd")
}

const static = "*STEP\n*STATIC\n*NODE FILE, OUTPUT=2D\nU\n*EL FILE\nS"

var (
	triangle    = []point{{0, 0, 0}, {1, 0, 0}, {0, 1, 0}}
	square      = []point{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}}
	tetrahedron = append(triangle[:3:3], point{0, 0, 1})
	wedge       = append(triangle[:3:3], point{0, 0, 1}, point{1, 0, 1}, point{0, 1, 1})
	cube        = append(square[:4:4], point{0, 0, 1}, point{1, 0, 1}, point{1, 1, 1}, point{0, 1, 1})
)

// withMiddles adds a node between each pair of corners, which are given by their digits.
func withMiddles(corners []point, edges string) []point {
	nodes := slices.Clone(corners)
	for edge := range strings.FieldsSeq(edges) {
		a, b := corners[edge[0]-'0'], corners[edge[1]-'0']
		nodes = append(nodes, point{(a[0] + b[0]) / 2, (a[1] + b[1]) / 2, (a[2] + b[2]) / 2})
	}
	return nodes
}

// A deck lists an element's nodes in VTK's order, but for a beam, whose middle comes second.
func TestEveryElementOfCalculiX(t *testing.T) {
	for kind, c := range map[string]struct {
		vtk   uint8
		nodes []point
	}{
		"C3D4": {10, tetrahedron}, "C3D6": {13, wedge}, "C3D8": {12, cube}, "S3": {5, triangle}, "S4": {9, square},
		"B31": {3, square[:2]}, "B32": {21, withMiddles(square[:2], "01")},
		"S6": {22, withMiddles(triangle, "01 12 20")}, "S8": {23, withMiddles(square, "01 12 23 30")},
		"C3D10": {24, withMiddles(tetrahedron, "01 12 20 03 13 23")},
		"C3D15": {26, withMiddles(wedge, "01 12 20 34 45 53 03 14 25")},
		"C3D20": {25, withMiddles(cube, "01 12 23 30 45 56 67 74 04 15 26 37")},
	} {
		listed := slices.Clone(c.nodes)
		if kind == "B32" {
			listed[1], listed[2] = listed[2], listed[1]
		}
		fields, err := Read(solve(t, kind, listed, static, static), "disp", "STRESS")
		if err != nil {
			t.Fatal(kind, err)
		}
		m := fields[0].Mesh
		if err := mesh.Check(m); err != nil || !slices.Equal(m.Types, []uint8{c.vtk}) {
			t.Fatal(kind, m.Types, err)
		}
		for i, node := range m.Connectivity {
			x := c.nodes[i][0]
			if got := point(m.Points[3*node:]); got != c.nodes[i] {
				t.Errorf("%s: node %d is at %v, want %v", kind, i, got, c.nodes[i])
			}
			if got := fields[0].Values[3*node:][:3]; !near(got, 0.002*x, -0.004*x, 0.006*x) {
				t.Errorf("%s: node %d moved by %v in the last step", kind, i, got)
			}
			if got := fields[1].Values[6*node:][:6]; kind[0] == 'C' && !near(got, 2, 0, 0, -2, 0, 3) {
				t.Errorf("%s: node %d has the stress %v", kind, i, got)
			}
		}
	}
}

// near allows for the four digits of the weights with which CalculiX takes stresses to the nodes.
func near(got []float64, want ...float64) bool {
	return slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-8+1e-4*math.Abs(b) })
}

func TestResultOfASetOfNodes(t *testing.T) {
	fields, err := Read(solve(t, "C3D8", cube, "*STEP\n*STATIC\n*NODE FILE, NSET=two\nU"), "DISP")
	if err != nil {
		t.Fatal(err)
	}
	if f := fields[0]; !near(f.Mesh.Points, 0, 0, 0, 1, 0, 0) || len(f.Mesh.Types) > 0 ||
		!near(f.Values, 0, 0, 0, 0.001, -0.002, 0.003) {
		t.Error(f.Mesh, f.Values)
	}
}

func TestWhatCalculiXLeavesInPlaceOfAResult(t *testing.T) {
	for step, says := range map[string]string{
		"*STEP, NLGEOM, INC=2\n*STATIC\n0.1, 1, 0.1, 0.1\n*NODE FILE\nU": "the analysis did not finish",
		"*STEP\n*STATIC\n*NODE OUTPUT\nU":                                "binary; write *NODE FILE",
		"*STEP\n*STATIC\n*EL FILE\nS":                                    `no result "DISP", only STRESS`,
		"*STEP\n*STATIC":                                                 "*NODE FILE",
	} {
		if _, err := Read(solve(t, "C3D8", cube, step), "DISP"); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want %q", step, err, says)
		}
	}
}

// short has the short format, numbers that touch, exponents of three digits, and rows that continue.
const short = `    1Cbar
    2C
 -1    7 0.00000E+00-1.00000E+00 0.00000E+00
 -1    32.00000E+000-1.00000E+0005.00000E-001
 -3
    3C
 -1    1   11    0    0
 -2    3    7
 -3
  100CL101
 -4  SDV         7    1
 -5  A           1    1    0    0
 -5  B           1    1    0    0
 -5  C           1    1    0    0
 -5  D           1    1    0    0
 -5  E           1    1    0    0
 -5  F           1    1    0    0
 -5  G           1    1    0    0
 -1    3 1.00000E+00 2.00000E+00 3.00000E+00 4.00000E+00 5.00000E+00 6.00000E+00
 -2     -7.00000E+00
 -1    7-1.00000E+00-2.00000E+00-3.00000E+00-4.00000E+00-5.00000E+00-6.00000E+00
 -2      7.00000E+00
 -3
 9999
`

func TestShortFormatHoweverItIsSaved(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(short)
	for i, text := range []string{
		short, strings.ReplaceAll(short, "\n", "  \r\n"), "\ufeff" + short, wide, strings.TrimRight(short, "\n"),
	} {
		fields, err := read(strings.NewReader(text), []string{"SDV"})
		if err != nil {
			t.Fatal(i, err)
		}
		if f := fields[0]; !near(f.Mesh.Points, 2, -1, 0.5, 0, -1, 0) ||
			!slices.Equal(f.Mesh.Connectivity, []int32{0, 1}) ||
			!near(f.Values, 1, 2, 3, 4, 5, 6, -7, -1, -2, -3, -4, -5, -6, 7) {
			t.Error(i, f.Mesh, f.Values)
		}
	}
}

func TestDamageIsNamed(t *testing.T) {
	for _, c := range [][3]string{
		{"    1Cbar", "*NODE", "line 1: it starts no block"},
		{"bar", strings.Repeat("x", maxLine), "line 1 has more than 4096 characters"},
		{" -1    32", " -1    72", "line 4: node 7 is defined twice"},
		{"   11", "   13", "element 1 has the type 13"},
		{"    3    7", "    3    8", "line 8: node 8 is not among"},
		{"    3    7", "    3    7    3", "has 3 nodes, but its type has 2"},
		{"    3    7", "    3", `line 9: it should start with " -2"`},
		{" 2.00000E+00", "************", `line 19: columns 21 to 32 hold "************"`},
		{" 2.00000E+00", " 2.0", "line 19: columns"},
		{"-7.00000E+00", "-7.00000E+00 1.00000E+00", "more than 1 numbers"},
		{" -1    7-1", " -1    3-1", "two rows for one node"},
		{"7    1\n", "7    2\n", "for each material"},
		{" -5  G", " -5  X\n -5  Y\n -5  Z\n -5  G", "10 components"},
	} {
		_, err := read(strings.NewReader(strings.Replace(short, c[0], c[1], 1)), []string{"SDV"})
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("got %v, want %q", err, c[2])
		}
	}
	for n := range len(short) - 1 {
		if _, err := read(strings.NewReader(short[:n]), []string{"SDV"}); err == nil {
			t.Errorf("the first %d bytes pass for a result", n)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(short)
	f.Fuzz(func(t *testing.T, text string) {
		fields, err := read(strings.NewReader(text), []string{"SDV"})
		if err != nil {
			return
		}
		// A coordinate that is not finite is for the caller's check to refuse.
		m := fields[0].Mesh
		clear(m.Points)
		clear(fields[0].Values)
		if err := mesh.Check(m); err != nil {
			t.Fatal(err)
		}
		if err := mesh.CheckValues(fields[0]); err != nil {
			t.Fatal(err)
		}
	})
}
