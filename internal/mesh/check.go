package mesh

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Polyhedron is the type of a cell that lists its faces.
const Polyhedron = 42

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
