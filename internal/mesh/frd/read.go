// Package frd reads meshes and fields from CalculiX's results in ASCII. The manual of CalculiX GraphiX gives their
// layout, under "Result Format".
package frd

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mesh"
)

// ErrNoResult is wrapped by the error for a result that a file lacks.
var ErrNoResult = errors.New("no result")

// maxListed bounds the results that a message names.
const maxListed = 20

const mendEmpty = "see that a step has *NODE FILE or *EL FILE, and look for *ERROR in what CalculiX printed"

// Is reports whether a path has the extension of a file that Read takes.
func Is(path string) bool { return strings.EqualFold(filepath.Ext(path), ".frd") }

// Read gives the last block of each named result, such as DISP, at the nodes that it covers. With no names it gives the
// whole mesh, as one field without values.
func Read(path string, names ...string) ([]mesh.Field, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	fields, err := read(file, names)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return fields, nil
}

// reader gathers the blocks of one file.
type reader struct {
	*records
	mesh *mesh.Mesh
	// points gives the place in the mesh of each node's number.
	points map[int]int32
	// results has an entry for each wanted name, which is nil until its block is read. present names all of them.
	results map[string]*result
	present []string
}

// result has the values of some points, in the order of the file.
type result struct {
	points []int32
	values []float64
}

func read(file io.Reader, names []string) ([]mesh.Field, error) {
	r := reader{
		records: newRecords(file), mesh: &mesh.Mesh{Dimensions: 3, Offsets: []int32{0}},
		points: map[int]int32{}, results: map[string]*result{},
	}
	for _, name := range names {
		r.results[strings.ToUpper(name)] = nil
	}
	if err := r.blocks(); r.err != nil {
		return nil, r.err
	} else if err != nil {
		return nil, fmt.Errorf("line %d: %w", r.number, err)
	}
	if len(r.points) == 0 {
		return nil, errors.New("it has no nodes; " + mendEmpty)
	}
	if len(names) == 0 {
		return []mesh.Field{{Mesh: r.mesh}}, nil
	}
	fields := make([]mesh.Field, len(names))
	for i, name := range names {
		found := r.results[strings.ToUpper(name)]
		if found == nil || len(found.points) == 0 {
			return nil, r.missing(name)
		}
		var err error
		if fields[i], err = found.on(r.mesh); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return fields, nil
}

func (r *reader) missing(name string) error {
	if len(r.present) == 0 {
		return fmt.Errorf("it has %w; %s", ErrNoResult, mendEmpty)
	}
	return fmt.Errorf("it has %w %q, only %s; give one of those as the output's array, or ask for it under "+
		"*NODE FILE or *EL FILE", ErrNoResult, name, strings.Join(r.present, ", "))
}

// blocks reads up to the closing record, which CalculiX leaves out when it stops on an error.
func (r *reader) blocks() (err error) {
	for err == nil && r.next() {
		switch key := r.text(0, 6); {
		case key == "9999":
			return nil
		case key == "2C":
			err = r.nodes()
		case key == "3C":
			err = r.elements()
		case key == "100C":
			err = r.result()
		case key != "1C" && key != "1U" && key != "1P":
			err = errors.New(`it starts no block of a CalculiX result, as "2C", "3C" or "100C" do`)
		}
	}
	return err
}

func (r *reader) nodes() error {
	end, err := r.numberEnd()
	for err == nil && r.inBlock() {
		var node int
		if node, err = r.label(end); err != nil {
			return err
		}
		if _, twice := r.points[node]; twice {
			return fmt.Errorf("node %d is defined twice; write each mesh to a file of its own", node)
		} else if len(r.points) == mesh.MaxPoints {
			return fmt.Errorf("the mesh has more than %d nodes; write a coarser one", mesh.MaxPoints)
		}
		r.points[node] = int32(len(r.points))
		r.mesh.Points, err = r.appendReals(r.mesh.Points, end, 3)
	}
	return err
}

// point finds the node whose number is in some columns.
func (r *reader) point(start, end int) (int32, error) {
	node, err := r.integer(start, end)
	point, defined := r.points[node]
	if err == nil && !defined {
		err = fmt.Errorf("node %d is not among the nodes above", node)
	}
	return point, err
}

// result reads a block if it is wanted, in place of an earlier one of its name.
func (r *reader) result() error {
	end, err := r.numberEnd()
	if err == nil {
		err = r.expect("-4")
	}
	if err != nil {
		return err
	}
	name := strings.ToUpper(r.text(5, 13))
	if len(r.present) < maxListed && !slices.Contains(r.present, name) {
		r.present = append(r.present, name)
	}
	if _, wanted := r.results[name]; !wanted {
		for r.inBlock() {
		}
		return nil
	}
	if r.text(18, 23) == "2" {
		return fmt.Errorf("%s has values for each material at a node; write one value for each node", name)
	}
	found, components := &result{}, 0
	r.results[name] = found
	for err == nil && r.inBlock() {
		switch key := r.text(0, keyWidth); {
		case key == "-5" && len(found.points) == 0:
			// A component that is marked 1, as the magnitude ALL is, has no values in the file.
			if r.text(33, 38) != "1" {
				components++
			}
		case components == 0 || components > mesh.MaxComponents:
			return fmt.Errorf("%s has %d components; a field has 1 to %d", name, components, mesh.MaxComponents)
		case len(found.points) == len(r.points):
			return fmt.Errorf("%s has more rows than there are nodes", name)
		default:
			err = r.row(found, end, components)
		}
	}
	return err
}

// row reads the values of one node, which stand six to a line.
func (r *reader) row(to *result, end, components int) error {
	if _, err := r.label(end); err != nil {
		return err
	}
	point, err := r.point(keyWidth, end)
	to.points = append(to.points, point)
	for left := components; left > 0 && err == nil; left -= 6 {
		if left < components {
			err = r.expect("-2")
		}
		if err == nil {
			to.values, err = r.appendReals(to.values, end, min(left, 6))
		}
	}
	return err
}

// on puts the values on the mesh. If they are those of a set of nodes, it keeps the elements that lie in that set.
func (r *result) on(whole *mesh.Mesh) (mesh.Field, error) {
	// rows gives each point's row plus 1.
	rows := make([]int32, mesh.Points(whole))
	for row, point := range r.points {
		if rows[point] > 0 {
			return mesh.Field{}, errors.New("it has two rows for one node")
		}
		rows[point] = int32(row + 1)
	}
	if len(r.points) == len(rows) && slices.IsSorted(r.points) {
		return mesh.Field{Mesh: whole, Values: r.values}, nil
	}
	part := &mesh.Mesh{Dimensions: 3, Offsets: []int32{0}}
	for _, point := range r.points {
		part.Points = append(part.Points, whole.Points[3*point:][:3]...)
	}
	for i, kind := range whole.Types {
		cell := whole.Connectivity[whole.Offsets[i]:whole.Offsets[i+1]]
		if !slices.ContainsFunc(cell, func(point int32) bool { return rows[point] == 0 }) {
			for _, point := range cell {
				part.Connectivity = append(part.Connectivity, rows[point]-1)
			}
			part.Types, part.Offsets = append(part.Types, kind), append(part.Offsets, int32(len(part.Connectivity)))
		}
	}
	return mesh.Field{Mesh: part, Values: r.values}, nil
}
