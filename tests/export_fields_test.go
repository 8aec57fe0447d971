package tests

import (
	"path/filepath"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/archive"
)

// fileWithFields has a scalar at the points and a vector in the cells of one mesh, and a scalar at other points.
// Value k of estimate i is 10 i + k, its error is 1, and its interval is ± 12.
func fileWithFields(t *testing.T, path string) {
	t.Helper()
	square := &mesh.Mesh{Dimensions: 2, Points: []float64{0, 0, 3, 0, 3, 3, 0, 3},
		Types: []uint8{5, 5}, Offsets: []int32{0, 3, 6}, Connectivity: []int32{0, 1, 2, 0, 2, 3}}
	state := &record.State{Outputs: []string{"T", "U", "wall"}, Result: record.Blank(),
		Layout: estimators.NewLayout(3, estimators.Differences)}
	add := func(statistic, output string, f record.Field) {
		for k := range f.Points * f.Components {
			f.Value = append(f.Value, float64(10*len(state.Result.Estimates)+k))
			f.RMSE, f.HalfWidth = append(f.RMSE, 1), append(f.HalfWidth, 12)
		}
		e := record.Estimate{Field: &f}
		e.Name, e.Norm, e.Output = statistic, "l2", output
		state.Result.Estimates = append(state.Result.Estimates, e)
	}
	add("mean", "T", record.Field{Points: 4, Components: 1, Mesh: square})
	add("std", "U", record.Field{Points: 2, Components: 3, Mesh: square, OnCells: true})
	add("mean", "wall", record.Field{Points: 2, Components: 1,
		Mesh: &mesh.Mesh{Dimensions: 1, Points: []float64{7, 5}}})
	err := archive.Write(path, state, nil, func(func(decomposition.Term, record.Samples) error) error { return nil })
	if err != nil {
		t.Fatal(err)
	}
}

func TestExportedFieldsOpenInMeshioAndVTKAndAsCSV(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	in := func(name string) string { return filepath.Join(folder, name) }
	fileWithFields(t, in("result.h5"))
	mlmc(t, 0, 0, "export", folder, "--vtk", in("a.vtu"), "--json").prints(`"U_std_half_width"`).saysOnce("a-wall.vtu")
	mlmc(t, 0, 0, "export", folder, "--table", "fields", "-o", in("fields.csv"))
	mlmc(t, 0, 0, "export", folder, "--table", "estimates").prints(",norm,side\n0,mean,,,T,", ",l2,\n1,std,")
	mlmc(t, 0, 2, "export", folder, "--vtk", in("result.h5")).saysOnce("ends in .vtu")
	mlmc(t, 0, 2, "export", folder, "--vtk", in("a.vtu"), "--table", "levels").saysOnce("leave out --table")
	mlmc(t, 0, 1, "export", folder, "--vtk", in("absent/a.vtu")).saysOnce("cannot write")
	testenv.Python(t, `
import csv, os, sys, meshio
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
from vtkmodules.util.numpy_support import vtk_to_numpy
os.chdir(sys.argv[1])
assert sorted(os.listdir()) == ["a-wall.vtu", "a.vtu", "fields.csv", "result.h5"], os.listdir()
square, wall = meshio.read("a.vtu"), meshio.read("a-wall.vtu")
assert square.cells_dict["triangle"].tolist() == [[0, 1, 2], [0, 2, 3]] and square.points[2].tolist() == [3, 3, 0]
assert square.point_data["T_mean"].tolist() == [0, 1, 2, 3] and square.point_data["T_mean_rmse"].tolist() == [1] * 4
assert square.cell_data["U_std"][0].tolist() == [[10, 11, 12], [13, 14, 15]]
assert wall.points[:, 0].tolist() == [7, 5] and wall.point_data["wall_mean"].tolist() == [20, 21]
reader = vtkXMLUnstructuredGridReader()
reader.SetFileName("a.vtu")
reader.Update()
grid = reader.GetOutput()
assert vtk_to_numpy(grid.GetCellData().GetArray("U_std")).tolist() == [[10, 11, 12], [13, 14, 15]]
assert vtk_to_numpy(grid.GetPointData().GetArray("T_mean_half_width")).tolist() == [12] * 4
rows = list(csv.DictReader(open("fields.csv")))
numbers = lambda row: [round(float(row[key]), 9) for key in "point x y component value rmse lower upper".split()]
assert len(rows) == 12 and rows[5]["output"] == "U" and rows[5]["z"] == "", rows
assert numbers(rows[1]) == [1, 3, 0, 0, 1, 1, -11, 13] and numbers(rows[5]) == [0, 2, 1, 1, 11, 1, 0, 23], rows
`, folder)
}
