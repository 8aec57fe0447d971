package worker

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
)

// fieldOutput is an output that is a field.
type fieldOutput struct {
	fieldfile.Source
	// at, if set, gives the places of values that come without points.
	at func() (mesh.Field, error)
}

// rows is a list whose entries are numbers or lists of them. Entry i ends at numbers[ends[i]].
type rows struct {
	numbers []float64
	ends    []int32
}

func readRows(s *numjson.Scanner) (r rows) {
	if s.Peek() == 'n' {
		s.Skip()
		return r
	}
	s.List(func() {
		r.numbers = s.Numbers(r.numbers)
		r.ends = append(r.ends, int32(len(r.numbers)))
	})
	return r
}

// width is the length that all entries have.
func (r rows) width(key string) (int, error) {
	if len(r.numbers) == 0 {
		return 0, fmt.Errorf("it has no %s", key)
	}
	for i := 1; i < len(r.ends); i++ {
		if length := r.ends[i] - r.ends[i-1]; length != r.ends[0] {
			return 0, fmt.Errorf("entry %d of its %s has %d numbers, but the first has %d", i, key, length, r.ends[0])
		}
	}
	return int(r.ends[0]), nil
}

// fieldEntry is one sample's field, as a reply gives it: in a file, or else in place.
type fieldEntry struct {
	file                  string
	points, cells, values rows
	types                 []float64
	on                    string
}

// parseFields reads the entries of output j. What is wrong with the numbers of one is left to fail that sample.
func (r *reply) parseFields(s *numjson.Scanner, j int) (err error) {
	r.entries[j] = r.entries[j][:0]
	s.List(func() {
		var e fieldEntry
		switch s.Peek() {
		case '"':
			e.file = s.Text()
		case '[':
			e.values = readRows(s)
		case '{':
			s.Object(func(key string) {
				if !e.parse(s, key) {
					err = fmt.Errorf("an entry of outputs.%s has the key %.40q; a field has points and values, "+
						"and may have cells, types and on", r.outputs[j].Name, key)
				}
			})
		default:
			if !math.IsNaN(s.Number()) {
				err = fmt.Errorf("an entry of outputs.%s is one number; give each sample a field", r.outputs[j].Name)
			}
		}
		r.entries[j] = append(r.entries[j], e)
	})
	return err
}

func (e *fieldEntry) parse(s *numjson.Scanner, key string) (known bool) {
	switch strings.ToLower(key) {
	case "points":
		e.points = readRows(s)
	case "cells":
		e.cells = readRows(s)
	case "values":
		e.values = readRows(s)
	case "types":
		e.types = s.Numbers(nil)
	case "on":
		e.on = strings.ToLower(s.Text())
	default:
		s.Skip()
		return false
	}
	return true
}

// storeFields records the fields of the reply's sample i, which its worker may have written to its folder.
func (r *reply) storeFields(a external.Attempt, i int, folder string) error {
	var files []fieldfile.Source
	for _, output := range r.fields {
		e := r.entries[r.places[strings.ToLower(output.Name)]][i]
		if e.file != "" {
			output.File, output.Exact = e.file, true
			files = append(files, output.Source)
			continue
		}
		field, err := e.field(output.at)
		if err != nil {
			return fmt.Errorf("the field %s: %w", output.Name, err)
		}
		if err := a.RecordField(output.Output, output.Name, field); err != nil {
			return err
		}
	}
	if err := fieldfile.Collect(files, nil, a, folder, nil); err != nil {
		return err
	}
	// An old file must not pass for a later sample's. The root keeps a link from leading to the user's own files.
	for _, source := range files {
		if root, err := os.OpenRoot(folder); err == nil {
			_ = root.Remove(strings.TrimPrefix(source.File, folder+"/"))
			_ = root.Close()
		}
	}
	return nil
}

func (e fieldEntry) field(at func() (mesh.Field, error)) (f mesh.Field, err error) {
	if _, err := e.values.width("values"); err != nil {
		return f, err
	}
	count, owner := len(e.values.ends), "its"
	switch {
	case e.on != "" && e.on != "points" && e.on != "cells":
		err = fmt.Errorf(`it is on %.40q; write "points" or "cells"`, e.on)
	case e.points.ends != nil || e.cells.ends != nil:
		f.Mesh, err = e.mesh()
		f.OnCells = e.on == "cells" || e.on == "" && count != len(e.points.ends) && count == len(e.cells.ends)
	case at == nil:
		err = errors.New(`its values have no points; write {"points": [...], "values": [...]}, or give the output at`)
	default:
		f, err = at()
		owner = "at's"
	}
	if err == nil && count != mesh.Len(f) {
		err = fmt.Errorf("it has %d values for %s %d %s; give each a number, or a list of its components", count, owner,
			mesh.Len(f), map[bool]string{false: "points", true: "cells"}[f.OnCells])
	}
	f.Values = e.values.numbers
	return f, err
}

// plainTypes[d][n] is the type of a cell of n points in d dimensions, where there is just one. Four points in space
// may be a tetrahedron or a quadrilateral, and six in a plane a polygon or a quadratic triangle.
var plainTypes = [4]map[int32]float64{1: {2: 3}, 2: {2: 3, 3: 5, 4: 9}, 3: {2: 3, 3: 5}}

func (e fieldEntry) mesh() (*mesh.Mesh, error) {
	dimensions, err := e.points.width("points")
	m := &mesh.Mesh{Dimensions: dimensions, Points: e.points.numbers}
	if err = cmp.Or(err, mesh.Check(m)); err != nil || e.cells.ends == nil {
		return m, err
	}
	if len(e.types) > 1 && len(e.types) != len(e.cells.ends) {
		return nil, fmt.Errorf("it has %d types for %d cells; give one for all, or one for each", len(e.types),
			len(e.cells.ends))
	}
	m.Offsets = slices.Concat([]int32{0}, e.cells.ends)
	for i, end := range e.cells.ends {
		kind := plainTypes[dimensions][end-m.Offsets[i]]
		if len(e.types) > 0 {
			kind = e.types[min(i, len(e.types)-1)]
		}
		if !external.IsWhole(kind) || kind < 1 || kind > math.MaxUint8 {
			return nil, fmt.Errorf(`the shape of cell %d, of %d points, is not clear; give its number in VTK, `+
				`as in "types": 10 for tetrahedra or 12 for hexahedra`, i, end-m.Offsets[i])
		}
		m.Types = append(m.Types, uint8(kind))
		for _, point := range e.cells.numbers[m.Offsets[i]:end] {
			if !external.IsWhole(point) || math.Abs(point) > math.MaxInt32 {
				return nil, fmt.Errorf("cell %d has the point %v; give its position among the points", i, point)
			}
			m.Connectivity = append(m.Connectivity, int32(point))
		}
	}
	return m, nil
}
