package vtk

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/mesh"
)

// source is a piece of a mesh as either format describes it, with nothing decoded yet.
type source struct {
	points, cells     int
	coordinates       *array
	onPoints, onCells []*array
	// A structured piece has a grid, which also gives its counts. Any other has a topology.
	grid     *grid
	topology func() (cells, error)
}

// piece is a part of a mesh, with three coordinates for each point, and the fields that were asked for.
type piece struct {
	cells
	points []float64
	fields []field
}

type field struct {
	onCells    bool
	components int
	values     []float64
}

func (f field) row(i int) []float64 { return f.values[i*f.components : (i+1)*f.components] }

// add decodes a piece. The fields come first: a grid's points and cells cost memory however small its file is.
func (r *reader) add(s source) (err error) {
	if s.grid != nil {
		s.points, s.cells = s.grid.counts()
		s.topology = func() (cells, error) { return s.grid.cells(r) }
	}
	if s.points == 0 {
		return nil
	}
	if s.cells == 0 {
		s.onCells = nil
	}
	if err := r.declare(s.points, s.cells); err != nil {
		return err
	}
	p := piece{fields: make([]field, len(r.names))}
	for i, name := range r.names {
		if p.fields[i], err = r.field(s, name); err != nil {
			return err
		}
	}
	if p.points, err = r.coordinates(s); err != nil {
		return err
	}
	if p.cells, err = s.topology(); err != nil {
		return err
	}
	if err := p.check(s.points); err != nil {
		return err
	}
	if err := r.dropGhosts(s, &p); err != nil {
		return err
	}
	if len(p.points) > 0 {
		r.pieces = append(r.pieces, p)
	}
	return nil
}

func (r *reader) coordinates(s source) ([]float64, error) {
	if s.grid != nil && !s.grid.curvilinear {
		return s.grid.points(r)
	}
	if s.coordinates == nil {
		return nil, errors.New("it lacks the coordinates of its points")
	}
	n := s.coordinates.components
	if n < 1 || n > 3 {
		return nil, fmt.Errorf("its points have %d coordinates; give 3", n)
	}
	given, err := decode[float64](r, s.coordinates, n*s.points)
	if err != nil || n == 3 {
		return given, err
	}
	points, err := allocate[float64](r, 3*s.points)
	for i := range len(points) / 3 {
		copy(points[3*i:], given[n*i:n*i+n])
	}
	return points, err
}

func (r *reader) field(s source, name string) (field, error) {
	arrays := slices.Concat(s.onCells, s.onPoints)
	i, err := find(arrays, name)
	if err != nil {
		return field{}, err
	}
	f, n := field{onCells: i < len(s.onCells), components: arrays[i].components}, s.points
	if f.onCells {
		n = s.cells
	}
	if f.components < 1 || f.components > mesh.MaxComponents {
		return f, fmt.Errorf("array %q has %d components; give 1 to %d", name, f.components, mesh.MaxComponents)
	}
	f.values, err = decode[float64](r, arrays[i], n*f.components)
	if arrays[i].colors {
		for k, x := range f.values {
			f.values[k] = math.Round(255 * x)
		}
	}
	return f, err
}

// maxListed bounds the names in a message.
const maxListed = 50

// find gives the first array of exactly that name, or else of the one name that differs only in letter case.
func find(arrays []*array, name string) (int, error) {
	if i := slices.IndexFunc(arrays, func(a *array) bool { return a.name == name }); i >= 0 {
		return i, nil
	}
	i := slices.IndexFunc(arrays, func(a *array) bool { return strings.EqualFold(a.name, name) })
	if i >= 0 && !slices.ContainsFunc(arrays, func(a *array) bool {
		return strings.EqualFold(a.name, name) && a.name != arrays[i].name
	}) {
		return i, nil
	}
	var names []string
	for _, a := range arrays {
		if quoted := strconv.Quote(fmt.Sprintf("%.80s", a.name)); !slices.Contains(names, quoted) {
			names = append(names, quoted)
		}
		if len(names) > maxListed {
			names[maxListed] = "and more"
			break
		}
	}
	if len(names) == 0 {
		names = []string{"none on its points or cells"}
	}
	return 0, fmt.Errorf("%w %q; it has %s", ErrNoArray, name, strings.Join(names, ", "))
}
