package vtk

import (
	"bufio"
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"encoding/xml"
	"fmt"
	"io"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mesh"
)

// Array is a named field to write. Its components follow from the number of its values.
type Array struct {
	Name    string
	OnCells bool
	Values  []float64
}

// Write writes a mesh and arrays on it as a .vtu file, in base64 so that it is well-formed XML. A mesh without cells
// gets a vertex at each point, since ParaView draws only cells.
func Write(w io.Writer, m *mesh.Mesh, arrays []Array) error {
	if err := mesh.Check(m); err != nil {
		return err
	}
	points := mesh.Points(m)
	rows := map[bool]int{false: points, true: len(m.Types)}
	for i, a := range arrays {
		if n := rows[a.OnCells]; n == 0 || len(a.Values) == 0 || len(a.Values)%n != 0 {
			return fmt.Errorf("array %q has %d values for %d points or cells", a.Name, len(a.Values), n)
		}
		if slices.ContainsFunc(arrays[:i], func(b Array) bool { return b.Name == a.Name && b.OnCells == a.OnCells }) {
			return fmt.Errorf("two arrays have the name %q", a.Name)
		}
	}
	out := bufio.NewWriterSize(w, 1<<16)
	fmt.Fprintf(out, `<?xml version="1.0" encoding="UTF-8"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<Piece NumberOfPoints="%d" NumberOfCells="%d">
<Points>
`, points, cmp.Or(len(m.Types), points))
	writeArray(out, "Points", "Float64", 3, func(yield func([]float64) bool) {
		var point [3]float64
		for given := range slices.Chunk(m.Points, m.Dimensions) {
			copy(point[:], given)
			if !yield(point[:]) {
				return
			}
		}
	})
	fmt.Fprint(out, "</Points>\n<Cells>\n")
	writeCells(out, m)
	fmt.Fprint(out, "</Cells>\n")
	for i, section := range []string{"PointData", "CellData"} {
		fmt.Fprintf(out, "<%s>\n", section)
		for _, a := range arrays {
			if a.OnCells == (i == 1) {
				writeArray(out, a.Name, "Float64", len(a.Values)/rows[a.OnCells], slices.Chunk(a.Values, chunk))
			}
		}
		fmt.Fprintf(out, "</%s>\n", section)
	}
	fmt.Fprint(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n")
	return out.Flush()
}

// writeArray goes through the runs of values twice, since their size comes first. An error stays in out.
func writeArray[T value](out *bufio.Writer, name, kind string, components int, runs iter.Seq[[]T]) {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(name))
	fmt.Fprintf(out, `<DataArray type="%s" Name="%s" format="binary"`, kind, escaped.String())
	if components > 1 {
		fmt.Fprintf(out, ` NumberOfComponents="%d"`, components)
	}
	fmt.Fprint(out, ">\n")
	n, size := 0, numberNamed(kind).size
	for run := range runs {
		n += len(run)
	}
	encoder := base64.NewEncoder(base64.StdEncoding, out)
	raw := binary.LittleEndian.AppendUint64(nil, uint64(n*size))
	for run := range runs {
		for _, x := range run {
			switch size {
			case 8:
				raw = binary.LittleEndian.AppendUint64(raw, math.Float64bits(float64(x)))
			case 4:
				raw = binary.LittleEndian.AppendUint32(raw, uint32(int32(x)))
			default:
				raw = append(raw, byte(x))
			}
		}
		if len(raw) >= chunk {
			_, _ = encoder.Write(raw)
			raw = raw[:0]
		}
	}
	_, _ = encoder.Write(raw)
	_ = encoder.Close()
	fmt.Fprint(out, "\n</DataArray>\n")
}
