package vtk

import (
	"bytes"
	"compress/zlib"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mlmc/mlmc/internal/mesh"
)

const legacyHeader = "# vtk DataFile Version 3.0\n\nASCII\nDATASET "

// A legacy file that ends before an array on cells may still have it on points. Otherwise a cut gives an error.
func TestTruncatedFilesNeverGiveShortData(t *testing.T) {
	for _, s := range samples(t) {
		want := read(t, s.path, s.names...)
		for n, step := len(s.data)-1, 1; n >= 0; n, step = n-step, step+1 {
			got, err := parse(s.data[:n], s.path, s.names...)
			if err == nil && !reflect.DeepEqual(got, want) {
				t.Fatalf("%s gives other data when cut to %d bytes", s.path, n)
			}
		}
	}
}

// compressed is a file of one point whose coordinates have that header and those blocks.
func compressed(blocks []byte, header ...uint64) string {
	raw, _ := binary.Append(nil, binary.LittleEndian, header)
	return `<VTKFile type="PolyData" header_type="UInt64" compressor="vtkZLibDataCompressor"><PolyData>
<Piece NumberOfPoints="1"><Points><DataArray type="Float64" NumberOfComponents="3" format="binary">` +
		base64.StdEncoding.EncodeToString(raw) + base64.StdEncoding.EncodeToString(blocks) +
		`</DataArray></Points></Piece></PolyData></VTKFile>`
}

func allocated(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestBadFilesAreRefusedCheaply(t *testing.T) {
	var bomb bytes.Buffer
	w := zlib.NewWriter(&bomb)
	_, _ = w.Write(make([]byte, 8<<20))
	_ = w.Close()
	size := uint64(bomb.Len())
	edit := func(name string, changes ...string) string {
		return strings.NewReplacer(changes...).Replace(string(load(t, "testdata/"+name)))
	}
	point := legacyHeader + "UNSTRUCTURED_GRID POINTS 1 float 0 0 0\n"
	folder := t.TempDir()
	for i, c := range [][2]string{
		{"", "is empty"},
		{"x,y\n", "not a VTK file"},
		{"<html></html>", "not a VTK file"},
		{`<VTKFile type="Collection"/>`, "write one time step"},
		{strings.Repeat("<a>", 100), "nested"},
		{"<VTKFile>\n\n<a></b>\n", "</b> where <a> is open"},
		{compressed(bomb.Bytes(), 1, 8<<20, 0, size), "has 1048576 numbers"},
		{compressed(bomb.Bytes(), 1, 24, 0, size), "does not have the size"},
		{compressed(bomb.Bytes(), 1, 1<<30, 0, size), "declares more data"},
		{compressed(nil, 1<<62, 24, 0), "declares more data"},
		{compressed([]byte("not zlib"), 1, 24, 0, 8), "damaged"},
		{edit("solids.ascii.vtu", `Points="11"`, `Points="40000000"`), "has 33 numbers"},
		{edit("solids.appended.vtu", `Points="11"`, `Points="40000000"`), "has 33 numbers"},
		{edit("solids.ascii.vtu", `Points="11"`, `Points="10"`), "has 33 numbers"},
		{edit("solids.ascii.vtu", `Points="11"`, `Points="-1"`), "not a count"},
		{edit("solids.ascii.vtu", `"faces"`, `"sides"`), `lack the array "faces"`},
		{edit("solids.appended.vtu", "ZLib", "Zstd"), "compressor"},
		{edit("solids.appended.vtu", `offset="`, `offset="99999`), "not within the appended data"},
		{legacyHeader + "STRUCTURED_POINTS DIMENSIONS 2000000000 2000000000 2000000000\n", "more than 50000000"},
		{legacyHeader + "POLYDATA POINTS 40000000 float 0 0 0\n", "ends too soon"},
		{legacyHeader + "POLYDATA POINTS 1 float 0 0 0.1", "end its last line"},
		{legacyHeader + "POLYDATA POINTS 1 float 0 0 0,5\n", `"0,5" is not a number`},
		{legacyHeader + "POLYDATA POINTS 1 float 0 0 nan\n", "coordinate NaN"},
		{legacyHeader + "POLYDATA POINTS 1 real 0 0 0\n", `unknown type "real"`},
		{legacyHeader + "POLYDATA POINTS 0 float\n", "no points"},
		{point + "1 1 1\n", `after POINTS it has "1"`},
		{point + "CELLS 1 2 1 1 CELL_TYPES 1 1\n", "cell 0 has point 1"},
		{point + "CELLS 1 2 1 0.5 CELL_TYPES 1 1\n", "0.5 cannot be an index"},
		{point + "CELLS 1 2 2 0 CELL_TYPES 1 1\n", "do not make 1 cells"},
		{point + "CELLS 1 2 1 0\n", "no CELL_TYPES"},
		{point + "CELLS 1 4 3 2 1 0 CELL_TYPES 1 42\n", "faces of this polyhedron"},
		{`<VTKFile type="PPolyData"><PPolyData><Piece Source="./a.vtk"/></PPolyData></VTKFile>`, "already part"},
		{`<VTKFile type="PPolyData"><PPolyData><Piece Source="gone.vtp"/></PPolyData></VTKFile>`, "gone.vtp"},
		{`<VTKFile type="PPolyData"><PPolyData><Piece Source="."/></PPolyData></VTKFile>`, "not a regular file"},
	} {
		path := save(t, filepath.Join(folder, "a.vtk"), c[0])
		var err error
		if n := allocated(func() { _, err = Read(path) }); n > 1<<20 {
			t.Errorf("case %d took %d bytes", i, n)
		}
		if err == nil || !strings.Contains(err.Error(), c[1]) || !strings.Contains(err.Error(), path) {
			t.Errorf("case %d: got %v, want %q", i, err, c[1])
		}
	}
	if _, err := Read(filepath.Join(folder, "none.vtu")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("got %v for a missing file", err)
	}
}

// VTK asks for a dictionary of megabytes for each small block.
func TestLZMATakesLittleMemory(t *testing.T) {
	if n := allocated(func() { read(t, "testdata/solids.raw-lzma-uint64-big.vtu", "T") }); n > 4<<20 {
		t.Errorf("took %d bytes", n)
	}
}

func TestOnlyTheArraysAskedForAreDecoded(t *testing.T) {
	data := []byte(legacyHeader + "POLYDATA POINTS 1 float 0 0 0 POINT_DATA 1 FIELD f 5\ngood 1 1 int 1\n" +
		"stars 1 1 float ****\nwide 10 1 int 0 1 2 3 4 5 6 7 8 9\nlong 1 2 int 1 2\nlabel 1 1 string\nx\n")
	for name, want := range map[string]string{
		"good": "<nil>", "stars": `"****" is not a number`, "wide": "10 components", "long": "has 2 numbers",
		"label": "not a number",
	} {
		if _, err := parse(data, "", name); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func TestAFileThatShrinksGivesAnError(t *testing.T) {
	file, err := os.OpenFile(save(t, filepath.Join(t.TempDir(), "a.vtk"), legacyHeader), os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	data, err := unix.Mmap(int(file.Fd()), 0, len(legacyHeader), unix.PROT_READ, unix.MAP_PRIVATE)
	if err = errors.Join(err, file.Truncate(0), file.Close()); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = unix.Munmap(data) }()
	if err := new(reader).parseMapped(data, ""); !strings.Contains(fmt.Sprint(err), "changed while") {
		t.Errorf("got %v", err)
	}
}

func FuzzLegacy(f *testing.F) { fuzz(f, "#") }
func FuzzXML(f *testing.F)    { fuzz(f, "<") }

// fuzz checks that whatever is read fits together, and can be written and read again.
func fuzz(f *testing.F, prefix string) {
	for _, s := range samples(f) {
		if hasPrefix(s.data, prefix) {
			f.Add(s.data, "U")
		}
	}
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		// At this depth no other file is opened.
		r := reader{names: strings.Fields(name), memory: 1 << 20, depth: maxListings}
		if r.parse(data, "") != nil {
			return
		}
		fields, err := r.fields()
		if err != nil {
			return
		}
		m := fields[0].Mesh
		for _, field := range fields[:len(r.names)] {
			if n := mesh.Len(field); n > 0 && (len(field.Values) == 0 || len(field.Values)%n != 0) {
				t.Fatalf("%d values for %d places", len(field.Values), n)
			}
		}
		var written bytes.Buffer
		if err := Write(&written, m, nil); err != nil {
			t.Fatal(err)
		}
		again := reader{memory: maxMemory}
		if err := again.parse(written.Bytes(), ""); err != nil || again.points != mesh.Points(m) {
			t.Fatalf("got %d of %d points, and %v", again.points, mesh.Points(m), err)
		}
	})
}
