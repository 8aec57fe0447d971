package vtk

import (
	"encoding/json"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/mlmc/mlmc/internal/mesh"
)

// content is what VTK says that a file holds. A cell is its type and then its points.
type content struct {
	Points            [][3]float64
	Cells             [][]int32
	OnPoints, OnCells map[string][]float64
}

// sample is a file that VTK, meshio or OpenFOAM wrote.
type sample struct {
	path  string
	data  []byte
	names []string
	content
}

func samples(t testing.TB) []sample {
	paths, _ := filepath.Glob("testdata/*.*.vt?")
	if len(paths) < 60 {
		t.Fatalf("found only %d files", len(paths))
	}
	all := make([]sample, len(paths))
	for i, path := range paths {
		s := sample{path: path, data: load(t, path)}
		stem, _, _ := strings.Cut(path, ".")
		if err := json.Unmarshal(load(t, stem+".json"), &s.content); err != nil {
			t.Fatal(err)
		}
		s.names = slices.AppendSeq(slices.Collect(maps.Keys(s.OnPoints)), maps.Keys(s.OnCells))
		slices.Sort(s.names)
		all[i] = s
	}
	return all
}

func load(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func save(t testing.TB, path, text string) string {
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t testing.TB, path string, names ...string) []mesh.Field {
	t.Helper()
	fields, err := Read(path, names...)
	if err != nil {
		t.Fatal(err)
	}
	return fields
}

// parse reads a file's bytes with little memory.
func parse(data []byte, path string, names ...string) ([]mesh.Field, error) {
	r := reader{names: names, memory: 4 << 20}
	if err := r.parse(data, path); err != nil {
		return nil, err
	}
	return r.fields()
}

func contentOf(m *mesh.Mesh) (c content) {
	for given := range slices.Chunk(m.Points, m.Dimensions) {
		var point [3]float64
		copy(point[:], given)
		c.Points = append(c.Points, point)
	}
	for i, kind := range m.Types {
		c.Cells = append(c.Cells, append([]int32{int32(kind)}, m.Connectivity[m.Offsets[i]:m.Offsets[i+1]]...))
	}
	return c
}

// near allows for the six digits that OpenFOAM prints.
func near(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) <= 1e-5*math.Abs(y) })
}

func TestReadsWhatVTKReads(t *testing.T) {
	for _, s := range samples(t) {
		t.Run(filepath.Base(s.path), func(t *testing.T) {
			fields := read(t, s.path, s.names...)
			got := contentOf(fields[0].Mesh)
			if !slices.EqualFunc(got.Points, s.Points, func(a, b [3]float64) bool { return near(a[:], b[:]) }) {
				t.Errorf("got the points %v, want %v", got.Points, s.Points)
			}
			if !reflect.DeepEqual(got.Cells, s.Cells) {
				t.Errorf("got the cells %v, want %v", got.Cells, s.Cells)
			}
			for i, name := range s.names {
				want, onCells := s.OnCells[name]
				if !onCells {
					want = s.OnPoints[name]
				}
				if f := fields[i]; f.Mesh != fields[0].Mesh || f.OnCells != onCells || !near(f.Values, want) {
					t.Errorf("%s: got %v (on cells: %v), want %v", name, f.Values, f.OnCells, want)
				}
			}
			if bare := read(t, s.path); !reflect.DeepEqual(bare, []mesh.Field{{Mesh: fields[0].Mesh}}) {
				t.Errorf("without names got %v", bare)
			}
		})
	}
}

func TestZeroCoordinatesAreDropped(t *testing.T) {
	for name, want := range map[string]int{"line.ascii.vti": 1, "meshio.zlib.vtu": 2, "plane.ascii.vti": 3} {
		if got := read(t, "testdata/"+name)[0].Mesh.Dimensions; got != want {
			t.Errorf("%s has %d dimensions, want %d", name, got, want)
		}
	}
}

// Each cell holds the mean of its points' coordinates, so a value that moved to another cell shows.
func TestPiecesMakeTheWholeMesh(t *testing.T) {
	// Rounding parts two of the sphere's 14 points where its last piece meets its first.
	for name, want := range map[string][2]int{
		"box.pvti": {42, 12}, "box.pvtu": {42, 60}, "box.vtu": {42, 60}, "sphere.pvtp": {16, 24},
	} {
		f := read(t, "testdata/pieces/"+name, "position")[0]
		if got := [2]int{mesh.Points(f.Mesh), mesh.Len(f)}; got != want {
			t.Errorf("%s has %v points and cells, want %v", name, got, want)
		}
		c := contentOf(f.Mesh)
		for i, cell := range c.Cells {
			for axis := range 3 {
				mean := 0.0
				for _, point := range cell[1:] {
					mean += c.Points[point][axis] / float64(len(cell)-1)
				}
				if got := f.Values[3*i+axis]; math.Abs(got-mean) > 1e-6 {
					t.Fatalf("%s: cell %d has %v, want %v", name, i, got, mean)
				}
			}
		}
	}
}

func TestPiecesKeepAJumpBetweenThem(t *testing.T) {
	piece := func(extent, values string) string {
		return `<Piece Extent="` + extent + ` 0 0 0 0"><PointData><DataArray type="Float64" Name="T">` + values +
			`</DataArray></PointData></Piece>`
	}
	text := `<VTKFile type="ImageData"><ImageData>` + piece("0 1", "5 6") + piece("1 0", "") + piece("1 2", "6 7") +
		piece("2 3", "9 8") + `</ImageData></VTKFile>`
	got, err := parse([]byte(text), "", "T")
	want := []mesh.Field{{Values: []float64{5, 6, 7, 9, 8}, Mesh: &mesh.Mesh{
		Dimensions: 1, Points: []float64{0, 1, 2, 2, 3},
		Types: []uint8{3, 3, 3}, Offsets: []int32{0, 2, 4, 6}, Connectivity: []int32{0, 1, 1, 2, 3, 4},
	}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestBlocksAreJoined(t *testing.T) {
	folder := t.TempDir()
	block := func(name, x, section string) {
		save(t, filepath.Join(folder, name), legacyHeader+"POLYDATA POINTS 1 float "+x+" 0 0 VERTICES 1 2 1 0\n"+
			section+" 1 SCALARS T float\n"+x+"0\n")
	}
	path := save(t, filepath.Join(folder, "all.vtm"), `<VTKFile type="vtkMultiBlockDataSet"><vtkMultiBlockDataSet>
<DataSet file="a.vtk"/><Block><DataSet/><DataSet file=".\b.vtk"/></Block></vtkMultiBlockDataSet></VTKFile>`)
	block("a.vtk", "1", "CELL_DATA")
	block("b.vtk", "2", "CELL_DATA")
	f := read(t, path, "T")[0]
	if !slices.Equal(f.Values, []float64{10, 20}) || !slices.Equal(f.Mesh.Connectivity, []int32{0, 1}) {
		t.Errorf("got %v on %v", f.Values, f.Mesh)
	}
	block("b.vtk", "2", "POINT_DATA")
	if _, err := Read(path, "T"); err == nil || !strings.Contains(err.Error(), "differs between pieces") {
		t.Errorf("got %v", err)
	}
}

func TestHiddenPointsTakeTheirCells(t *testing.T) {
	got, err := parse([]byte(legacyHeader+"STRUCTURED_POINTS DIMENSIONS 4 1 1 POINT_DATA 4 FIELD f 2\n"+
		"vtkGhostType 1 4 unsigned_char 2 0 0 0\nT 1 4 float 5 6 7 8\n"), "", "T")
	if err != nil {
		t.Fatal(err)
	}
	want := content{Points: [][3]float64{{1}, {2}, {3}}, Cells: [][]int32{{3, 0, 1}, {3, 1, 2}}}
	if c := contentOf(got[0].Mesh); !reflect.DeepEqual(c, want) || !slices.Equal(got[0].Values, []float64{6, 7, 8}) {
		t.Errorf("got %v on %v", got[0].Values, c)
	}
}

func TestNames(t *testing.T) {
	data := []byte(legacyHeader + "POLYDATA POINTS 1 float 0 0 0 POINT_DATA 1 FIELD f 4\n" +
		"ab 1 1 int 1\nAB 1 1 int 2\nHeat 1 1 int 3\n\xb0C 1 1 int 4\n")
	for name, want := range map[string]float64{"ab": 1, "AB": 2, "hEAT": 3, "°C": 4} {
		if got, err := parse(data, "", name); err != nil || got[0].Values[0] != want {
			t.Errorf("%s: got %v and %v", name, got, err)
		}
	}
	for _, name := range []string{"Ab", "cold"} {
		_, err := Read(save(t, filepath.Join(t.TempDir(), "a.vtk"), string(data)), name)
		if !errors.Is(err, ErrNoArray) || !strings.Contains(err.Error(), `it has "ab", "AB", "Heat", "°C"`) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	if !Is("a/b.VTU") || !Is("b.pvtu") || Is("vtk") || Is("b.vtu.csv") {
		t.Error("Is mistakes an extension")
	}
}

func TestNumbersOfOtherLanguages(t *testing.T) {
	got, err := decodeText[float64](&reader{memory: 100}, []byte("1.5D+02 +3. 12345678901234567890 -inf -nan"), 5)
	if err != nil || !slices.Equal(got[:4], []float64{150, 3, 12345678901234567890, math.Inf(-1)}) ||
		!math.IsNaN(got[4]) {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestTextSavedOtherwiseReadsTheSame(t *testing.T) {
	for _, name := range []string{"attributes.ascii51.vtk", "attributes.ascii.vtu", "foam-cavity.binary.vtu"} {
		text := string(load(t, "testdata/"+name))
		wide := []byte{0xff, 0xfe}
		for _, unit := range utf16.Encode([]rune(text)) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		want := read(t, "testdata/"+name, "U")
		variants := map[string]string{
			"CRLF": strings.ReplaceAll(text, "\n", "\r\n"), "CR": strings.ReplaceAll(text, "\n", "\r"),
			"BOM": "\ufeff" + text, "UTF-16": string(wide), "Latin-1": strings.ReplaceAll(text, "°", "\xb0"),
			"wrapped": strings.ReplaceAll(text, "AAAA", "AA\n AA"),
		}
		if strings.Contains(name, "ascii") {
			variants["lower case"], variants["upper case"] = strings.ToLower(text), strings.ToUpper(text)
		}
		for label, variant := range variants {
			if got, err := parse([]byte(variant), "", "U"); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s, %s: got %v and %v", name, label, got, err)
			}
		}
	}
}
