package vtk

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

func write(t testing.TB, path string, m *mesh.Mesh, arrays ...Array) string {
	var text bytes.Buffer
	if err := Write(&text, m, arrays); err != nil {
		t.Fatal(err)
	}
	return save(t, path, text.String())
}

func noise(n int) []float64 {
	source, values := rand.New(rand.NewPCG(1, uint64(n))), make([]float64, n)
	for i := range values {
		values[i] = source.NormFloat64()
	}
	return values
}

// box has n points along each axis.
func box(t testing.TB, n int) *mesh.Mesh {
	g, r := newGrid(), reader{memory: maxMemory}
	g.size = [3]int{n, n, n}
	if err := r.add(source{grid: g}); err != nil {
		t.Fatal(err)
	}
	fields, err := r.fields()
	if err != nil {
		t.Fatal(err)
	}
	return fields[0].Mesh
}

func TestWrittenBitsComeBack(t *testing.T) {
	m := box(t, 18)
	want := []mesh.Field{{Mesh: m, Values: noise(len(m.Points))}, {Mesh: m, OnCells: true, Values: noise(len(m.Types))}}
	path := write(t, filepath.Join(t.TempDir(), "a.vtu"), m,
		Array{"U", false, want[0].Values}, Array{"p", true, want[1].Values})
	if got := read(t, path, "U", "p"); !reflect.DeepEqual(got, want) {
		t.Error("the fields differ")
	}
}

// opener prints what meshio and VTK find in each file. A polyhedron's volume is summed over its faces, so it is
// right only if they all point out.
const opener = `
import json, sys, meshio, numpy as np
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
from vtkmodules.util.numpy_support import vtk_to_numpy
for path in sys.argv[1:]:
    m = meshio.read(path)
    volume = sum(np.linalg.det(m.points[face[[0, k, k + 1]]]) / 6 for block in m.cells if "polyhedron" in block.type
                 for cell in block.data for face in cell for k in range(1, len(face) - 1))
    print(json.dumps(dict(Points=m.points.tolist(), Count=sum(len(block.data) for block in m.cells), Volume=volume,
        OnPoints={name: a.ravel().tolist() for name, a in m.point_data.items()},
        OnCells={name: np.concatenate(a).ravel().tolist() for name, a in m.cell_data.items()})))
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(path)
    reader.Update()
    g = reader.GetOutput()
    def arrays(d):
        return {d.GetArrayName(i): vtk_to_numpy(d.GetArray(i)).ravel().tolist() for i in range(d.GetNumberOfArrays())}
    def cell(c):
        return [c.GetCellType(), c.GetNumberOfFaces()] + [c.GetPointId(k) for k in range(c.GetNumberOfPoints())]
    print(json.dumps(dict(Points=vtk_to_numpy(g.GetPoints().GetData()).tolist(), Count=g.GetNumberOfCells(),
        Cells=[cell(g.GetCell(i)) for i in range(g.GetNumberOfCells())],
        OnPoints=arrays(g.GetPointData()), OnCells=arrays(g.GetCellData()))))
`

func TestMeshioAndVTKOpenWhatIsWritten(t *testing.T) {
	const name = `mean <of> "T" & 'U' °C`
	// The solids lie in one unit cube, away from the origin so that every face adds to the volume.
	solids := &mesh.Mesh{Dimensions: 3, Points: box(t, 2).Points, Types: []uint8{42, 10, 11, 12, 13, 14},
		Offsets: []int32{0, 17, 21, 29, 37, 43, 48}, Connectivity: []int32{
			4, 3, 0, 2, 1, 3, 0, 1, 4, 3, 1, 2, 4, 3, 2, 0, 4,
			0, 1, 2, 4,
			0, 1, 2, 3, 4, 5, 6, 7,
			0, 1, 3, 2, 4, 5, 7, 6,
			0, 2, 1, 4, 6, 5,
			0, 1, 3, 2, 4,
		}}
	for i := range solids.Points {
		solids.Points[i] += 3
	}
	cases := []struct {
		mesh    *mesh.Mesh
		onCells []float64
		volume  float64
		cells   [][]int32 // the type, the number of faces, and the points
	}{
		{&mesh.Mesh{Dimensions: 1, Points: []float64{3, 4}}, nil, 0, [][]int32{{1, 0, 0}, {1, 0, 1}}},
		{read(t, "testdata/meshio.zlib.vtu")[0].Mesh, noise(18), 0, [][]int32{{9, 0, 0, 1, 2, 3}, {5, 0, 1, 4, 2}}},
		{&mesh.Mesh{Dimensions: 3, Points: solids.Points, Types: []uint8{8, 11}, Offsets: []int32{0, 4, 12},
			Connectivity: []int32{0, 1, 2, 3, 0, 1, 2, 3, 4, 5, 6, 7},
		}, noise(2), 0, [][]int32{{9, 0, 0, 1, 3, 2}, {12, 6, 0, 1, 3, 2, 4, 5, 7, 6}}},
		{solids, nil, 2.0/6 + 2 + 1.0/2 + 1.0/3, [][]int32{
			{42, 4, 0, 1, 2, 4}, {42, 4, 0, 1, 2, 4}, {42, 6, 0, 1, 2, 3, 4, 5, 6, 7}, {42, 6, 0, 1, 2, 3, 4, 5, 6, 7},
			{42, 5, 0, 1, 2, 4, 5, 6}, {42, 5, 0, 1, 2, 3, 4},
		}},
	}
	var paths []string
	for _, c := range cases {
		arrays := []Array{{name, false, noise(3 * mesh.Points(c.mesh))}}
		if c.onCells != nil {
			arrays = append(arrays, Array{name, true, c.onCells})
		}
		paths = append(paths, write(t, filepath.Join(t.TempDir(), "a.vtu"), c.mesh, arrays...))
	}
	decoder := json.NewDecoder(strings.NewReader(testenv.Python(t, opener, paths...)))
	for i, c := range cases {
		for _, tool := range []string{"meshio", "VTK"} {
			var got struct {
				content
				Count  int
				Volume float64
			}
			if err := decoder.Decode(&got); err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(got.Points, contentOf(c.mesh).Points) || got.Count != len(c.cells) ||
				!slices.Equal(got.OnPoints[name], noise(3*len(got.Points))) ||
				!slices.Equal(got.OnCells[name], c.onCells) ||
				tool == "meshio" && math.Abs(got.Volume-c.volume) > 1e-12 ||
				tool == "VTK" && !reflect.DeepEqual(got.Cells, c.cells) {
				t.Errorf("case %d: %s finds %+v", i, tool, got)
			}
		}
	}
}

func TestWriteStreams(t *testing.T) {
	m := box(t, 50)
	var err error
	if n := allocated(func() { err = Write(io.Discard, m, []Array{{"x", false, m.Points}}) }); err != nil || n > 1<<20 {
		t.Errorf("took %d bytes, and gave %v", n, err)
	}
}

func TestWriteReportsErrors(t *testing.T) {
	m := box(t, 2)
	for _, arrays := range [][]Array{{{"a", false, noise(9)}}, {{"a", true, noise(1)}, {"a", true, noise(1)}}} {
		if err := Write(io.Discard, m, arrays); err == nil {
			t.Errorf("wrote %v", arrays)
		}
	}
	if err := Write((*os.File)(nil), m, nil); !errors.Is(err, os.ErrInvalid) {
		t.Errorf("got %v from a writer that fails", err)
	}
}

func BenchmarkMillionPoints(b *testing.B) {
	m := box(b, 100)
	arrays := []Array{{"T", false, noise(mesh.Points(m))}}
	path := write(b, filepath.Join(b.TempDir(), "a.vtu"), m, arrays...)
	b.Run("Read", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			read(b, path, "T")
		}
	})
	b.Run("Write", func(b *testing.B) {
		b.ReportAllocs()
		for b.Loop() {
			if err := Write(io.Discard, m, arrays); err != nil {
				b.Fatal(err)
			}
		}
	})
}
