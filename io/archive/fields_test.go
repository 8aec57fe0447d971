package archive

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

// withFields has two statistics of the vectors in two cells, a scalar at those cells' points, and a plain vector.
func withFields() *record.State {
	square := &mesh.Mesh{Dimensions: 2, Points: []float64{0, 0, 3, 0, 3, 3, 0, 3},
		Types: []uint8{5, 5}, Offsets: []int32{0, 3, 6}, Connectivity: []int32{0, 1, 2, 0, 2, 3}}
	state := newState()
	add := func(output string, f record.Field) {
		for i := range f.Points * f.Components {
			x := float64(10*len(state.Result.Estimates) + i)
			f.Value, f.RMSE, f.HalfWidth = append(f.Value, x), append(f.RMSE, x/4), append(f.HalfWidth, x/2)
		}
		e := record.Estimate{Field: &f}
		e.Name, e.Norm, e.Output = "mean", "l2", output
		state.Result.Estimates = append(state.Result.Estimates, e)
	}
	add("b", record.Field{Points: 2, Components: 3, Mesh: square, OnCells: true})
	add("b", record.Field{Points: 2, Components: 3, Mesh: square, OnCells: true, NegativeVariances: 1})
	add("a", record.Field{Points: 4, Components: 1, Mesh: square})
	add("v", record.Field{Points: 3, Components: 1, Vector: true,
		Mesh: &mesh.Mesh{Dimensions: 1, Points: []float64{0, 1, 2}}})
	return state
}

func python(t *testing.T, script, path string) string {
	t.Helper()
	script = "import h5py, sys\nf = h5py.File(sys.argv[1], 'r+')\n" + script + "\nf.close()"
	return strings.TrimSpace(testenv.Python(t, script, path))
}

func TestFieldsComeBackFromCheckpointsAndResults(t *testing.T) {
	folder, state := t.TempDir(), withFields()
	result := filepath.Join(folder, ResultName)
	check := func() {
		t.Helper()
		run, err := Read(folder)
		must(t, err)
		must(t, run.Close())
		got := run.State.Result.Estimates
		for i, want := range state.Result.Estimates {
			if !reflect.DeepEqual(got[i].Field, want.Field) {
				t.Errorf("estimate %d has %+v", i, got[i].Field)
			}
		}
		if got[0].Field.Mesh != got[1].Field.Mesh {
			t.Error("two estimates of an output have a mesh each")
		}
		status, err := ReadStatus(folder)
		must(t, err)
		if f := status.Estimates[1].Field; f.Points != 2 || f.NegativeVariances != 1 || f.Value != nil {
			t.Errorf("the status has %+v", f)
		}
	}
	f := open(t, folder)
	step(t, f, state)
	check()
	state.Result.Status = decomposition.Completed
	must(t, f.Finish(state))
	must(t, f.Close())
	check()

	printed := python(t, `e = f['estimates']
print(e['1/points'][:].round(9).tolist(), e['1/value'][1].tolist(), e['2/rmse'][:].tolist(), e['3/points'].shape)
print(e['0/points'] == e['1/points'], e['2/points'] == f['meshes/1/points'], e['1/mesh/connectivity'][:].tolist())
f['estimates/1/value'].attrs['unit'] = f['meshes/0/points'].attrs['unit'] = 'm'`, result)
	if printed != "[[2.0, 1.0], [1.0, 2.0]] [13.0, 14.0, 15.0] [5.0, 5.25, 5.5, 5.75] (3, 1)\n"+
		"True True [0, 1, 2, 0, 2, 3]" {
		t.Error(printed)
	}

	f = open(t, folder)
	step(t, f, state)
	must(t, f.Finish(state))
	must(t, f.Close())
	check()
	printed = python(t, `names = []
f.visit(names.append)
print(f['estimates/1/value'].attrs['unit'], f['estimates/2/points'].attrs['unit'], [n for n in names if 'added' in n])
f['meshes/1/connectivity'][5] = 4`, result)
	if printed != "m m []" {
		t.Error("the additions are", printed)
	}
	if _, err := Read(result); err == nil || !strings.Contains(err.Error(), "/meshes/1 is damaged") {
		t.Errorf("a cell with a point that does not exist gives %v", err)
	}
}

func TestAFieldThatDoesNotFitItsMeshIsDamage(t *testing.T) {
	folder, state := t.TempDir(), withFields()
	f := open(t, folder)
	must(t, f.Finish(state))
	must(t, f.Close())
	python(t, "del f['estimates/2/rmse']\nf['estimates/2/rmse'] = [1.0]", filepath.Join(folder, ResultName))
	if _, err := Read(folder); err == nil || !strings.Contains(err.Error(), "/estimates/2 is damaged") {
		t.Error(err)
	}
}
