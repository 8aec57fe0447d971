package vtk

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// legacyFile is what the sections of a legacy file have given so far.
type legacyFile struct {
	scanner
	reader *reader
	source source
	// lists has the sections of cells by their keywords.
	lists map[string]cellList
	types *array
	// arrays gets the next arrays, which have so many rows. It is nil before POINT_DATA or CELL_DATA.
	arrays *[]*array
	rows   int
}

// cellList has offsets since version 5.1. Before that, each cell's points follow their number.
type cellList struct {
	count           int
	offsets, points *array
}

var polyDataSections = []string{"VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"}

// maxArrays bounds the sections of a legacy file, each of which takes memory.
const maxArrays = 100_000

func (r *reader) legacy(data []byte) error {
	f := legacyFile{rest: data, reader: r, lists: map[string]cellList{}}
	f.line()
	f.line()
	f.binary = f.take("BINARY")
	if !f.binary && !f.take("ASCII") || !f.take("DATASET") {
		return errors.New("its version and its title must be followed by ASCII or BINARY, and then by DATASET")
	}
	kind := strings.ToUpper(f.word())
	switch kind {
	case "UNSTRUCTURED_GRID":
		f.source.topology = f.unstructured
	case "POLYDATA":
		f.source.topology = func() (cells, error) {
			return polyData(func(i int) (cells, error) { return f.lists[polyDataSections[i]].decode(r) })
		}
	case "STRUCTURED_POINTS", "STRUCTURED_GRID", "RECTILINEAR_GRID":
		f.source.grid = newGrid()
		f.source.grid.curvilinear = kind == "STRUCTURED_GRID"
		f.source.grid.rectilinear = kind == "RECTILINEAR_GRID"
	default:
		return fmt.Errorf("a DATASET %.40q cannot be read; write an UNSTRUCTURED_GRID", kind)
	}
	for previous := "DATASET"; len(skipSpace(f.rest)) > 0; {
		keyword := strings.ToUpper(f.word())
		if !f.geometry(keyword) && !f.attribute(keyword) {
			return fmt.Errorf("after %s it has %.40q where a keyword should be; check the count and the type there",
				previous, keyword)
		}
		if f.err != nil {
			return fmt.Errorf("%s: %w", keyword, f.err)
		}
		previous = keyword
	}
	f.source.cells = f.lists["CELLS"].count
	if kind == "POLYDATA" {
		f.source.cells = 0
		for _, section := range polyDataSections {
			f.source.cells += f.lists[section].count
		}
	}
	return r.add(f.source)
}

// geometry reads a section on points or cells, and reports whether it knows the keyword.
func (f *legacyFile) geometry(keyword string) bool {
	switch keyword {
	case "POINTS":
		f.source.points = f.count()
		f.source.coordinates = f.array(keyword, f.word(), f.source.points, 3)
	case "CELLS", "VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS":
		list, size := cellList{count: f.count()}, f.count()
		if f.take("OFFSETS") {
			list.offsets = f.array("OFFSETS", f.word(), list.count, 1)
			list.count = max(list.count-1, 0)
			if !f.take("CONNECTIVITY") {
				f.fail(errors.New("CONNECTIVITY does not follow the OFFSETS"))
			}
			list.points = f.array("CONNECTIVITY", f.word(), size, 1)
		} else {
			list.points = f.array(keyword, "int", size, 1)
		}
		f.lists[keyword] = list
	case "CELL_TYPES":
		f.types = f.array(keyword, "int", f.count(), 1)
	default:
		return f.source.grid != nil && f.structure(keyword, f.source.grid)
	}
	return true
}

func (f *legacyFile) structure(keyword string, g *grid) bool {
	floats := func(target []float64) {
		values, err := decodeText[float64](f.reader, f.words(len(target)), len(target))
		if err != nil {
			f.fail(err)
		}
		copy(target, values)
	}
	switch keyword {
	case "DIMENSIONS":
		g.size = [3]int{f.count(), f.count(), f.count()}
	case "EXTENT":
		if bounds, err := decodeText[int32](f.reader, f.words(6), 6); err != nil {
			f.fail(err)
		} else {
			g.setExtent(bounds)
		}
	case "ORIGIN":
		floats(g.origin[:])
	case "SPACING", "ASPECT_RATIO":
		floats(g.spacing[:])
	case "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES":
		n := f.count()
		g.axes[keyword[0]-'X'] = f.array(keyword, f.word(), n, 1)
	default:
		return false
	}
	return true
}

// fixedComponents has the attributes that give only a name and a type.
var fixedComponents = map[string]int{
	"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1, "EDGE_FLAGS": 1,
}

// attribute reads a section of values, and reports whether it knows the keyword.
func (f *legacyFile) attribute(keyword string) bool {
	colors := "float"
	if f.binary {
		colors = "unsigned_char"
	}
	switch keyword {
	case "POINT_DATA":
		f.arrays, f.rows = &f.source.onPoints, f.count()
	case "CELL_DATA":
		f.arrays, f.rows = &f.source.onCells, f.count()
	case "SCALARS":
		name, kind, components := f.name(), f.word(), 1
		if line, _ := cutLine(f.rest); len(skipSpace(line)) > 0 && !hasPrefix(skipSpace(line), "LOOKUP_TABLE") {
			components = f.count()
		}
		if f.take("LOOKUP_TABLE") {
			f.word()
		}
		f.keep(f.array(name, kind, f.rows, components))
	case "COLOR_SCALARS":
		// VTK writes scalars of one byte so, and in text divides them by 255.
		a := f.array(f.name(), colors, f.rows, f.count())
		a.colors = !f.binary
		f.keep(a)
	case "LOOKUP_TABLE":
		f.array(f.name(), colors, f.count(), 4)
	case "TEXTURE_COORDINATES":
		name, components := f.name(), f.count()
		f.keep(f.array(name, f.word(), f.rows, components))
	case "FIELD":
		f.word()
		for n := f.count(); n > 0 && f.err == nil; n-- {
			if !f.take("NULL_ARRAY") {
				name, components, rows := f.name(), f.count(), f.count()
				f.keep(f.array(name, f.word(), rows, components))
			}
		}
	case "METADATA":
		f.metadata(0)
	default:
		components, known := fixedComponents[keyword]
		if known {
			f.keep(f.array(f.name(), f.word(), f.rows, components))
		}
		return known
	}
	return true
}

// keep leaves out what belongs to the whole data set, such as its time.
func (f *legacyFile) keep(a *array) {
	if f.arrays == nil {
		return
	}
	*f.arrays = append(*f.arrays, a)
	if len(*f.arrays) > maxArrays {
		f.fail(fmt.Errorf("it has more than %d arrays", maxArrays))
	}
}

func (f *legacyFile) unstructured() (cells, error) {
	list := f.lists["CELLS"]
	c, err := list.decode(f.reader)
	if err != nil || list.count == 0 {
		return c, err
	}
	if f.types == nil {
		return c, errors.New("it has CELLS but no CELL_TYPES")
	}
	c.types, err = decode[uint8](f.reader, f.types, list.count)
	return c, err
}

func (l cellList) decode(r *reader) (c cells, err error) {
	if l.count == 0 {
		return c, nil
	}
	if c.connectivity, err = decode[int32](r, l.points, anyCount); err != nil {
		return c, err
	}
	misfit := fmt.Errorf("the %d numbers of %s do not make %d cells", len(c.connectivity), l.points.name, l.count)
	if l.offsets != nil {
		c.offsets, err = decode[int32](r, l.offsets, l.count+1)
		if err != nil || c.offsets[0] != 0 || !slices.IsSorted(c.offsets) ||
			int(c.offsets[l.count]) != len(c.connectivity) {
			return c, cmp.Or(err, misfit)
		}
		return c, nil
	}
	rest := c.connectivity
	if l.count > len(rest) {
		return c, misfit
	}
	c.offsets, c.connectivity = make([]int32, l.count+1), rest[:0]
	for i := range l.count {
		if len(rest) == 0 || rest[0] < 0 || int(rest[0]) >= len(rest) {
			return c, misfit
		}
		end := 1 + int(rest[0])
		c.connectivity = append(c.connectivity, rest[1:end]...)
		c.offsets[i+1], rest = int32(len(c.connectivity)), rest[end:]
	}
	if len(rest) > 0 {
		return c, misfit
	}
	return c, nil
}
