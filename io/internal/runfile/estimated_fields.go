package runfile

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
)

// writeEstimatedFields stores the arrays of the estimates of fields, and of vectors in a norm.
func writeEstimatedFields(a *access, state *record.State) {
	for i, e := range state.Result.Estimates {
		f, path := e.Field, fmt.Sprint("/estimates/", i)
		if f == nil || !a.require(f.Mesh != nil, "the %s has no mesh", e.Of(e.Output)) {
			continue
		}
		if f.Vector {
			write(a, path+"/points", f.Mesh.Points, f.Points, 1)
		} else {
			group := meshOf(a, state, e)
			writeMesh(a, group, f.Mesh)
			a.link(group, path+"/mesh")
			if !f.OnCells {
				a.link(group+"/points", path+"/points")
			}
		}
		a.setInt(path, "on_cells", flag(f.OnCells))
		shape := []int{f.Points}
		if f.Components > 1 {
			shape = append(shape, f.Components)
		}
		write(a, path+"/value", f.Value, shape...)
		write(a, path+"/rmse", f.RMSE, shape...)
		write(a, path+"/half_width", f.HalfWidth, shape...)
	}
}

// writeCentres gives the estimates in cells their points. Only a result has those, since they would take most of a
// checkpoint's time.
func writeCentres(a *access, estimates []record.Estimate) {
	stored := map[*mesh.Mesh]string{}
	for i, e := range estimates {
		f, path := e.Field, fmt.Sprintf("/estimates/%d/points", i)
		switch {
		case f == nil || !f.OnCells:
		case stored[f.Mesh] != "":
			a.link(stored[f.Mesh], path)
		default:
			stored[f.Mesh] = path
			write(a, path, mesh.Sites(mesh.Field{Mesh: f.Mesh, OnCells: true}), f.Points, f.Mesh.Dimensions)
		}
	}
}

// meshOf is the path of the mesh of an estimate's output.
func meshOf(a *access, state *record.State, e record.Estimate) string {
	column := slices.Index(state.Outputs, e.Output)
	a.require(column >= 0, "the field %s is not among the outputs", e.Output)
	return meshPath(column)
}

// readEstimatedFields gives the estimates that were read as JSON their arrays and meshes.
func readEstimatedFields(a *access, state *record.State) {
	for i, e := range state.Result.Estimates {
		f, path := e.Field, fmt.Sprint("/estimates/", i)
		if f == nil || a.outline {
			continue
		}
		if f.Vector {
			f.Mesh = readMesh(a, path) // which has points and no cells
		} else {
			f.Mesh = readMesh(a, meshOf(a, state, e))
		}
		f.OnCells = a.int(path, "on_cells") != 0
		f.Value, f.RMSE = readAll[float64](a, path+"/value"), readAll[float64](a, path+"/rmse")
		f.HalfWidth = readAll[float64](a, path+"/half_width")
		if a.err != nil {
			return
		}
		fits := f.Points > 0 && f.Points == mesh.Len(mesh.Field{Mesh: f.Mesh, OnCells: f.OnCells}) &&
			f.Components > 0 && f.Components <= mesh.MaxComponents && len(f.Value) == f.Points*f.Components &&
			len(f.RMSE) == len(f.Value) && len(f.HalfWidth) == len(f.Value)
		a.require(fits, "%s is damaged: its arrays do not fit its mesh", path)
	}
}
