package runfile

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/record"
)

// onCellsPath lists the outputs whose sums are on the cells of their mesh.
const onCellsPath = "/restart/fields_on_cells"

// writeSites stores the meshes on which the fields have their sums.
func writeSites(a *access, layout *estimators.Layout) {
	var onCells []int64
	for _, spec := range pointwise.Fields(layout.Fields) {
		at := pointwise.At(spec)
		if at.Mesh != nil {
			writeMesh(a, meshPath(spec.Output), at.Mesh)
		}
		if at.OnCells {
			onCells = append(onCells, int64(spec.Output))
		}
	}
	if onCells != nil {
		write(a, onCellsPath, onCells)
	}
}

func readSites(a *access, layout *estimators.Layout) {
	for _, spec := range layout.Fields {
		possible := spec.Output >= 0 && spec.Size >= 0 && spec.Output+max(spec.Size, 1) <= layout.Outputs &&
			spec.Order >= 1 && spec.Order <= pointwise.MaxOrder &&
			pointwise.Find(layout.Fields, pointwise.Spec{Output: spec.Output, Size: spec.Size}) >= 0
		if !a.require(possible, "/restart/layout has the impossible field %+v", spec) {
			return
		}
	}
	var onCells []int64
	if a.exists(onCellsPath) {
		onCells = readAll[int64](a, onCellsPath)
	}
	for _, spec := range pointwise.Fields(layout.Fields) {
		if path := meshPath(spec.Output); !a.outline && a.exists(path) {
			at := mesh.Field{Mesh: readMesh(a, path), OnCells: slices.Contains(onCells, int64(spec.Output))}
			if a.err == nil && a.require(mesh.Len(at) > 0, "%s has no cells", path) {
				pointwise.Place(layout.Fields, spec.Output, at)
			}
		}
	}
}

// writeFieldSums stores each plane by itself, so that none is copied.
func writeFieldSums(a *access, t *record.Term) {
	for i, s := range t.Fields {
		path := fmt.Sprint("/restart", termPath(t.Term), "/field_sums/", i)
		write(a, path+"/counts", []int64{s.N, int64(s.Outside), int64(s.Exponent), int64(len(s.Planes))})
		write(a, path+"/head", s.Head)
		for k, plane := range s.Planes {
			write(a, fmt.Sprint(path, "/", k), plane)
		}
	}
}

func readFieldSums(a *access, t *record.Term) {
	for i, spec := range t.Layout.Fields {
		path, s := fmt.Sprint("/restart", termPath(t.Term), "/field_sums/", i), &t.Fields[i]
		counts := readAll[int64](a, path+"/counts")
		if !a.require(len(counts) == 4, "%s is incomplete", path) {
			return
		}
		s.N, s.Outside, s.Exponent = counts[0], int(counts[1]), int(counts[2])
		s.Head = readAll[float64](a, path+"/head")
		for k := int64(0); k < counts[3] && a.err == nil; k++ {
			s.Planes = append(s.Planes, readAll[float64](a, fmt.Sprint(path, "/", k)))
		}
		fits, at := pointwise.Fits(s, spec, t.Paired()), pointwise.At(spec)
		if fits && s.N > 0 {
			fits = pointwise.Len(s) == spec.Size || at.Mesh != nil && pointwise.Len(s)%mesh.Len(at) == 0
		}
		a.require(fits, "%s does not fit its field", path)
	}
}

// writeWaitingFields stores the fields of the chunks that writeAhead does, one at a time, since they may be on a disk.
func writeWaitingFields(a *access, t *record.Term) {
	path := "/restart" + termPath(t.Term) + "/ahead_fields"
	var table []int64
	for _, c := range t.Ahead {
		for _, solve := range c.Fields {
			var values []float64
			a.do(func() (err error) { values, err = record.ValuesOf(solve); return err })
			write(a, fmt.Sprint(path, "/", len(table)/2), values)
			table = append(table, flag(solve.Unmapped), int64(solve.Outside))
		}
	}
	if table != nil {
		writeColumns(a, path+"/solves", table, len(table)/2, []string{"unmapped", "outside"})
	}
}

func readWaitingFields(a *access, t *record.Term) {
	each, count := t.Solves()*len(pointwise.Fields(t.Layout.Fields)), 0
	for _, c := range t.Ahead {
		count += int(c.To-c.From) * each
	}
	if count == 0 {
		return
	}
	path := "/restart" + termPath(t.Term) + "/ahead_fields"
	var solves []*record.FieldSolve
	for i, row := range readRows[int64](a, path+"/solves", count, 2) {
		values := readAll[float64](a, fmt.Sprint(path, "/", i))
		solves = append(solves, &record.FieldSolve{Values: values, Unmapped: row[0] != 0, Outside: int(row[1])})
	}
	for i := 0; i < len(t.Ahead) && a.err == nil; i++ {
		c := t.Ahead[i]
		n := int(c.To-c.From) * each
		c.Fields, solves = slices.Clip(solves[:n]), solves[n:]
	}
}
