package mesh

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Check refuses a mesh whose arrays do not fit together.
func Check(m *Mesh) error {
	switch {
	case m == nil || len(m.Points) == 0:
		return errors.New("the mesh has no points")
	case m.Dimensions < 1 || m.Dimensions > 3 || len(m.Points)%m.Dimensions != 0:
		return fmt.Errorf("the mesh has %d coordinates for points of %d dimensions; give 1 to 3 for each point",
			len(m.Points), m.Dimensions)
	case Points(m) > MaxPoints || len(m.Types) > MaxCells:
		return fmt.Errorf("the mesh has more than %d points or cells; write a coarser one, or a slice", MaxPoints)
	case len(m.Types) > 0 && len(m.Offsets) != len(m.Types)+1:
		return fmt.Errorf("the mesh has %d offsets for %d cells; give one more, from 0", len(m.Offsets), len(m.Types))
	}
	if i := slices.IndexFunc(m.Points, notFinite); i >= 0 {
		return fmt.Errorf("point %d of the mesh has the coordinate %v", i/m.Dimensions, m.Points[i])
	}
	return checkCells(m)
}

func checkCells(m *Mesh) error {
	if len(m.Types) == 0 {
		return nil
	}
	if first, last := m.Offsets[0], m.Offsets[len(m.Types)]; first != 0 || int(last) != len(m.Connectivity) {
		return fmt.Errorf("the mesh's offsets run from %d to %d; they must run from 0 to %d, the length of its "+
			"connectivity", first, last, len(m.Connectivity))
	}
	points := Points(m)
	for i, t := range m.Types {
		start, end, s := m.Offsets[i], m.Offsets[i+1], &shapes[t]
		if end < start || int(end) > len(m.Connectivity) {
			return fmt.Errorf("cell %d of the mesh has the offsets %d and %d; they must rise from 0 to %d",
				i, start, end, len(m.Connectivity))
		}
		var err error
		switch cell := m.Connectivity[start:end]; {
		case s.name == "":
			return fmt.Errorf("cell %d of the mesh has the VTK type %d, which is not supported; write linear, "+
				"quadratic or Lagrange cells, or polyhedra", i, t)
		case t == Polyhedron:
			err = checkFaces(cell, points)
		case s.open && len(cell) < s.points:
			err = fmt.Errorf("has %d points; give at least %d", len(cell), s.points)
		case !s.open && len(cell) != s.points:
			err = fmt.Errorf("has %d points; give %d", len(cell), s.points)
		default:
			err = checkIndices(cell, points)
		}
		if err != nil {
			return fmt.Errorf("cell %d of the mesh (%s) %w", i, s.name, err)
		}
	}
	return nil
}

var errFaces = errors.New("does not list its faces; give their number, at least 4, and then for each face " +
	"its number of points, at least 3, and those points")

func checkFaces(cell []int32, points int) error {
	if len(cell) == 0 || cell[0] < 4 {
		return errFaces
	}
	rest := cell[1:]
	for range cell[0] {
		if len(rest) == 0 || rest[0] < 3 || int(rest[0]) >= len(rest) {
			return errFaces
		}
		if err := checkIndices(rest[1:1+rest[0]], points); err != nil {
			return err
		}
		rest = rest[1+rest[0]:]
	}
	if len(rest) > 0 {
		return errFaces
	}
	return nil
}

func checkIndices(indices []int32, points int) error {
	for _, p := range indices {
		if uint(p) >= uint(points) {
			return fmt.Errorf("has the point %d, but the points are numbered from 0 to %d", p, points-1)
		}
	}
	return nil
}

// CheckValues refuses values that do not fit the field's mesh, or are not finite.
func CheckValues(f Field) error {
	n, places := Len(f), map[bool]string{false: "point", true: "cell"}[f.OnCells]
	if n == 0 || len(f.Values) == 0 || len(f.Values)%n != 0 || len(f.Values)/n > MaxComponents {
		return fmt.Errorf("it has %d values for %d %ss; give 1 to %d for each", len(f.Values), n, places, MaxComponents)
	}
	if i := slices.IndexFunc(f.Values, notFinite); i >= 0 {
		return fmt.Errorf("it is %v at %s %d", f.Values[i], places, i/Components(f))
	}
	return nil
}

func notFinite(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }
