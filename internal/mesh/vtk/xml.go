package vtk

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// document is an XML file that holds its own data.
type document struct {
	*reader
	encoding encoding
	appended *element
}

// xml adds the pieces of an XML file, or of the files that it lists.
func (r *reader) xml(data []byte, path string) error {
	root, err := parseXML(data)
	if err != nil {
		return err
	}
	if !root.is("VTKFile") {
		return fmt.Errorf("it is not a VTK file: its XML starts with <%.40s>, not <VTKFile>", root.Name.Local)
	}
	kind := root.attribute("type")
	set := root.child(kind)
	switch strings.ToLower(kind) {
	case "punstructuredgrid", "ppolydata", "pimagedata", "prectilineargrid", "pstructuredgrid":
		return r.listed(path, set.all("Piece"), "Source")
	case "vtkmultiblockdataset":
		return r.listed(path, blocksOf(set), "file")
	case "unstructuredgrid", "polydata", "imagedata", "rectilineargrid", "structuredgrid":
	default:
		return fmt.Errorf("a VTK file of type %.40q cannot be read; write one time step as a .vtu file", kind)
	}
	d := document{reader: r, appended: root.child("AppendedData"), encoding: encoding{
		bigEndian:  strings.EqualFold(root.attribute("byte_order"), "BigEndian"),
		headerSize: numberNamed(cmp.Or(root.attribute("header_type"), "UInt32")).size,
		compressor: root.attribute("compressor"),
	}}
	if d.encoding.headerSize < 4 {
		return fmt.Errorf("its header_type is %.40q; use UInt32 or UInt64", root.attribute("header_type"))
	}
	for _, e := range set.all("Piece") {
		if err := d.piece(set, e); err != nil {
			return err
		}
	}
	return nil
}

func (d document) piece(set, e *element) (err error) {
	s := source{onPoints: d.arrays(e.child("PointData")), onCells: d.arrays(e.child("CellData"))}
	if points := d.arrays(e.child("Points")); len(points) > 0 {
		s.coordinates = points[0]
	}
	switch {
	case set.is("UnstructuredGrid"):
		if s.points, err = countOf(e, "NumberOfPoints"); err != nil {
			return err
		}
		if s.cells, err = countOf(e, "NumberOfCells"); err != nil {
			return err
		}
		s.topology = func() (cells, error) { return d.unstructured(d.arrays(e.child("Cells")), s.cells) }
	case set.is("PolyData"):
		if s.points, err = countOf(e, "NumberOfPoints"); err != nil {
			return err
		}
		var counts [4]int
		sections := [4]string{"Verts", "Lines", "Polys", "Strips"}
		for i, name := range sections {
			if counts[i], err = countOf(e, "NumberOf"+name); err != nil {
				return err
			}
			s.cells += counts[i]
		}
		s.topology = func() (cells, error) {
			return polyData(func(i int) (cells, error) {
				return d.lists(d.arrays(e.child(sections[i])), "offsets", "connectivity", counts[i])
			})
		}
	default:
		g, err := d.grid(set, e)
		if err != nil {
			return err
		}
		s.grid = g
	}
	return d.add(s)
}

func (d document) grid(set, e *element) (*grid, error) {
	g := newGrid()
	extent := cmp.Or(e.attribute("Extent"), set.attribute("WholeExtent"))
	bounds, err := decodeText[int32](d.reader, []byte(extent), 6)
	if err != nil {
		return nil, fmt.Errorf("its Extent: %w", err)
	}
	g.setExtent(bounds)
	if set.is("RectilinearGrid") {
		g.rectilinear = true
		copy(g.axes[:], d.arrays(e.child("Coordinates")))
	}
	g.curvilinear = set.is("StructuredGrid")
	for i, name := range []string{"Origin", "Spacing", "Direction"} {
		if text := set.attribute(name); text != "" {
			target := [][]float64{g.origin[:], g.spacing[:], g.direction[:]}[i]
			values, err := decodeText[float64](d.reader, []byte(text), len(target))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			copy(target, values)
		}
	}
	return g, nil
}

func countOf(e *element, name string) (int, error) {
	n, err := parseCount(cmp.Or(e.attribute(name), "0"))
	if err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	return n, nil
}

// arrays describes the arrays in an element. A fault in one shows only if it is decoded.
func (d document) arrays(parent *element) []*array {
	var arrays []*array
	for _, e := range parent.all("DataArray", "Array") {
		a := &array{
			name:      cmp.Or(e.attribute("Name"), parent.Name.Local),
			number:    numberNamed(e.attribute("type")),
			bigEndian: d.encoding.bigEndian,
			text:      e.text,
		}
		// OpenFOAM declares four times the size for the connectivity of a sampled surface, and VTK lets that pass.
		a.overstated = a.name == "connectivity" && d.encoding.compressor == ""
		a.components, _ = parseCount(cmp.Or(e.attribute("NumberOfComponents"), "1"))
		if !strings.EqualFold(cmp.Or(e.attribute("format"), "ascii"), "ascii") {
			a.open = func() (io.Reader, int, error) { return d.open(e) }
		}
		arrays = append(arrays, a)
	}
	return arrays
}

func (d document) open(e *element) (io.Reader, int, error) {
	text := e.text
	switch format := e.attribute("format"); strings.ToLower(format) {
	case "binary":
	case "appended":
		offset, err := strconv.ParseUint(e.attribute("offset"), 10, 63)
		if err != nil || int(offset) > len(d.appended.text) {
			return nil, 0, fmt.Errorf("its offset %.40q is not within the appended data", e.attribute("offset"))
		}
		text = d.appended.text[offset:]
		if strings.EqualFold(d.appended.attribute("encoding"), "raw") {
			return d.encoding.open(bytes.NewReader(text), len(text))
		}
	default:
		return nil, 0, fmt.Errorf("its format is %.40q; use ascii, binary or appended", format)
	}
	return d.encoding.open(&base64Reader{text: text}, len(text)/4*3)
}

func named(arrays []*array, name string) *array {
	if i := slices.IndexFunc(arrays, func(a *array) bool { return strings.EqualFold(a.name, name) }); i >= 0 {
		return arrays[i]
	}
	return nil
}

// required decodes an array without which there are no cells.
func required[T value](r *reader, arrays []*array, name string, n int) ([]T, error) {
	a := named(arrays, name)
	if a == nil {
		return nil, fmt.Errorf("its cells lack the array %q", name)
	}
	return decode[T](r, a, n)
}

// lists decodes n lists from one array of their ends and one of their items.
func (d document) lists(arrays []*array, ends, items string, n int) (c cells, err error) {
	if n == 0 {
		return cells{offsets: []int32{0}}, nil
	}
	if c.offsets, err = required[int32](d.reader, arrays, ends, n); err != nil {
		return c, err
	}
	c.offsets = slices.Concat([]int32{0}, c.offsets)
	if !slices.IsSorted(c.offsets) {
		return c, fmt.Errorf("the array %q decreases", ends)
	}
	c.connectivity, err = required[int32](d.reader, arrays, items, int(c.offsets[len(c.offsets)-1]))
	return c, err
}

func (d document) unstructured(arrays []*array, n int) (cells, error) {
	c, err := d.lists(arrays, "offsets", "connectivity", n)
	if err != nil || n == 0 {
		return c, err
	}
	if c.types, err = required[uint8](d.reader, arrays, "types", n); err != nil {
		return c, err
	}
	if !slices.Contains(c.types, polyhedron) {
		return c, nil
	}
	facesOf := d.faceStreams
	if named(arrays, "polyhedron_offsets") != nil {
		facesOf = d.faceLists
	}
	appendFaces, err := facesOf(arrays, n)
	if err != nil {
		return c, err
	}
	all := cells{types: c.types, offsets: make([]int32, n+1), connectivity: make([]int32, 0, len(c.connectivity))}
	for i, kind := range c.types {
		if kind != polyhedron {
			all.connectivity = append(all.connectivity, c.list(i)...)
		} else if all.connectivity, err = appendFaces(all.connectivity, i); err != nil {
			return c, fmt.Errorf("cell %d: %w", i, err)
		}
		all.offsets[i+1] = int32(len(all.connectivity))
	}
	return all, nil
}

// faceAppender appends the faces of a polyhedron as a mesh has them. It is called in the order of the cells.
type faceAppender func(connectivity []int32, cell int) ([]int32, error)

var errFaces = errors.New("the faces of this polyhedron do not fit their arrays")

// faceStreams reads the layout before VTK 9.4, in which faceoffsets has the end of each polyhedron in faces.
func (d document) faceStreams(arrays []*array, n int) (faceAppender, error) {
	ends, err := required[int32](d.reader, arrays, "faceoffsets", n)
	if err != nil {
		return nil, err
	}
	faces, err := required[int32](d.reader, arrays, "faces", anyCount)
	if err != nil {
		return nil, err
	}
	var start int32
	return func(connectivity []int32, cell int) ([]int32, error) {
		if ends[cell] < start || int(ends[cell]) > len(faces) {
			return nil, errFaces
		}
		stream := faces[start:ends[cell]]
		start = ends[cell]
		return append(connectivity, stream...), d.reserve(len(stream), 4)
	}, nil
}

// faceLists reads the layout since VTK 9.4, which lists the faces of each cell, and the points of each face.
func (d document) faceLists(arrays []*array, n int) (faceAppender, error) {
	polyhedra, err := d.lists(arrays, "polyhedron_offsets", "polyhedron_to_faces", n)
	if err != nil {
		return nil, err
	}
	faces, err := d.lists(arrays, "face_offsets", "face_connectivity", anyCount)
	if err != nil {
		return nil, err
	}
	return func(connectivity []int32, cell int) ([]int32, error) {
		// Cells may share a face, so the size is known only by adding up.
		size := 1
		for _, face := range polyhedra.list(cell) {
			if face < 0 || int(face) >= len(faces.offsets)-1 {
				return nil, errFaces
			}
			size += 1 + len(faces.list(int(face)))
		}
		if err := d.reserve(size, 4); err != nil {
			return nil, err
		}
		connectivity = append(connectivity, int32(len(polyhedra.list(cell))))
		for _, face := range polyhedra.list(cell) {
			points := faces.list(int(face))
			connectivity = append(append(connectivity, int32(len(points))), points...)
		}
		return connectivity, nil
	}, nil
}
