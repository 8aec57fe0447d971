package runfile

import (
	"fmt"
	"maps"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

// meshPath is the group of the mesh on which the output in a column of the samples has its statistics.
func meshPath(column int) string { return fmt.Sprint("/meshes/", column) }

// writeMesh stores a mesh, unless the path has one already. A mesh that is stored at another path is linked to.
func writeMesh(a *access, path string, m *mesh.Mesh) {
	if a.meshes[path] != nil {
		return
	}
	defer a.remember(path, m)
	for _, other := range slices.Sorted(maps.Keys(a.meshes)) {
		if a.meshes[other] == m {
			a.link(other, path)
			return
		}
	}
	write(a, path+"/points", m.Points, mesh.Points(m), m.Dimensions)
	if len(m.Types) > 0 {
		write(a, path+"/types", m.Types)
		write(a, path+"/offsets", m.Offsets)
		write(a, path+"/connectivity", m.Connectivity)
	}
}

// readMesh returns a mesh that has been checked, and the same one whenever it is given the same path. It returns nil
// after an error.
func readMesh(a *access, path string) *mesh.Mesh {
	if m := a.meshes[path]; m != nil {
		return m
	}
	m := &mesh.Mesh{}
	var shape []int
	a.do(func() (err error) { m.Points, shape, err = hdf5.Read[float64](a.file, path+"/points"); return err })
	if a.exists(path + "/types") {
		m.Types = readAll[uint8](a, path+"/types")
		m.Offsets, m.Connectivity = readAll[int32](a, path+"/offsets"), readAll[int32](a, path+"/connectivity")
	}
	if !a.require(len(shape) == 2, "%s/points has the unexpected shape %v", path, shape) {
		return nil
	}
	m.Dimensions = shape[1]
	if err := mesh.Check(m); !a.require(err == nil, "%s is damaged: %w", path, err) {
		return nil
	}
	a.remember(path, m)
	return m
}

func (a *access) remember(path string, m *mesh.Mesh) {
	if a.meshes == nil {
		a.meshes = map[string]*mesh.Mesh{}
	}
	a.meshes[path] = m
}
