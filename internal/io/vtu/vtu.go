// Package vtu sorts the estimates of a run's fields into VTK files, one for each mesh, and names their arrays.
package vtu

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/mesh/vtk"
	"github.com/mlmc/mlmc/internal/record"
)

// File is a mesh, with the arrays of all the estimates on it.
type File struct {
	Path   string
	Mesh   *mesh.Mesh
	Arrays []vtk.Array
}

// Files gives the first mesh the path, such as wing.vtu, and each further one that of its first output: wing-T.vtu.
func Files(path string, estimates []record.Estimate) (files []File, err error) {
	extension := filepath.Ext(path)
	paths, names := map[string]bool{}, map[string]bool{}
	for _, e := range estimates {
		f := e.Field
		if f == nil || f.Vector {
			continue
		}
		at := slices.IndexFunc(files, func(file File) bool { return same(file.Mesh, f.Mesh) })
		if at < 0 {
			at, files = len(files), append(files, File{Path: path, Mesh: f.Mesh})
			if at > 0 {
				// Some file systems do not tell T from t.
				suffix := unsafeInFileName.ReplaceAllString(e.Output, "_")
				suffix += unique(paths, strings.ToLower(suffix))
				files[at].Path = strings.TrimSuffix(path, extension) + "-" + suffix + extension
			}
		}
		name := e.Output + "_" + inOneWord.Replace(e.String())
		if names[name] {
			name += "_" + e.Norm
		}
		name += unique(names, name)
		files[at].Arrays = append(files[at].Arrays,
			vtk.Array{Name: name, OnCells: f.OnCells, Values: f.Value},
			vtk.Array{Name: name + "_rmse", OnCells: f.OnCells, Values: f.RMSE},
			vtk.Array{Name: name + "_half_width", OnCells: f.OnCells, Values: f.HalfWidth})
	}
	if files == nil {
		return nil, whyNone(estimates)
	}
	return files, nil
}

var (
	unsafeInFileName = regexp.MustCompile(`[^\pL\pN_.-]+`)
	inOneWord        = strings.NewReplacer(" + ", "_plus_", " - ", "_minus_", " ", "_")
)

// unique takes a name, and returns the suffix that sets it apart from those taken before.
func unique(taken map[string]bool, name string) (suffix string) {
	for n := 2; taken[name+suffix]; n++ {
		suffix = fmt.Sprint("_", n)
	}
	taken[name+suffix] = true
	return suffix
}

func same(a, b *mesh.Mesh) bool {
	return a == b || a.Dimensions == b.Dimensions && slices.Equal(a.Points, b.Points) &&
		slices.Equal(a.Types, b.Types) && slices.Equal(a.Offsets, b.Offsets) &&
		slices.Equal(a.Connectivity, b.Connectivity)
}

func whyNone(estimates []record.Estimate) error {
	if slices.ContainsFunc(estimates, func(e record.Estimate) bool { return e.Field != nil }) {
		return errors.New("the run's vectors have no mesh; write them as CSV with --table fields")
	}
	return record.WhyNoField(estimates)
}
