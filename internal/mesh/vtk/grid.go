package vtk

import (
	"fmt"

	"github.com/mlmc/mlmc/internal/mesh"
)

// grid is a structured mesh. Its points are listed if it is curvilinear, lie on three axes if it is rectilinear, and
// are otherwise origin + direction (index * spacing).
type grid struct {
	first, size              [3]int
	curvilinear, rectilinear bool
	axes                     [3]*array
	origin, spacing          [3]float64
	direction                [9]float64
}

func newGrid() *grid {
	return &grid{spacing: [3]float64{1, 1, 1}, direction: [9]float64{0: 1, 4: 1, 8: 1}}
}

// setExtent takes the first and the last index along each axis.
func (g *grid) setExtent(bounds []int32) {
	for k := range 3 {
		g.first[k] = int(bounds[2*k])
		g.size[k] = max(int(bounds[2*k+1])-g.first[k]+1, 0)
	}
}

// counts stops just past the limit on points, so that it cannot overflow.
func (g *grid) counts() (points, cells int) {
	points, cells = 1, 1
	for _, n := range g.size {
		points = min(points*n, mesh.MaxPoints+1)
		cells = min(cells*max(n-1, 1), points)
	}
	return points, cells
}

func (g *grid) points(r *reader) ([]float64, error) {
	var axes [3][]float64
	var err error
	for k, n := range g.size {
		switch {
		case !g.rectilinear:
			axes[k], err = allocate[float64](r, n)
			for i := range axes[k] {
				axes[k][i] = float64(g.first[k]+i) * g.spacing[k]
			}
		case g.axes[k] == nil:
			err = fmt.Errorf("it lacks the coordinates along %c", "xyz"[k])
		default:
			axes[k], err = decode[float64](r, g.axes[k], n)
		}
		if err != nil {
			return nil, err
		}
	}
	n, _ := g.counts()
	points, err := allocate[float64](r, 3*n)
	if err != nil {
		return nil, err
	}
	points = points[:0]
	for _, z := range axes[2] {
		for _, y := range axes[1] {
			for _, x := range axes[0] {
				for k, origin := range g.origin {
					// The conversions forbid fused multiplication, which would change bits between processors.
					d := g.direction[3*k:]
					points = append(points, origin+(float64(d[0]*x)+float64(d[1]*y)+float64(d[2]*z)))
				}
			}
		}
	}
	return points, nil
}

// cells gives a vertex, lines, quads or hexahedra, by the number of axes that have more than one point.
func (g *grid) cells(r *reader) (cells, error) {
	var strides [3]int32
	dimensions, stride := 0, 1
	for _, n := range g.size {
		if n > 1 {
			strides[dimensions] = int32(stride)
			dimensions++
		}
		stride *= n
	}
	a, b, c := strides[0], strides[1], strides[2]
	corners := []int32{0, a, a + b, b, c, a + c, a + b + c, b + c}[:1<<dimensions]
	kind := []uint8{vertex, line, quad, hexahedron}[dimensions]
	_, n := g.counts()
	if err := r.reserve(n, 5+4*len(corners)); err != nil {
		return cells{}, err
	}
	all := cells{make([]uint8, 0, n), make([]int32, 1, n+1), make([]int32, 0, n*len(corners))}
	for k := range max(g.size[2]-1, 1) {
		for j := range max(g.size[1]-1, 1) {
			for i := range max(g.size[0]-1, 1) {
				for _, corner := range corners {
					all.connectivity = append(all.connectivity, int32(i+g.size[0]*(j+g.size[1]*k))+corner)
				}
				all.types = append(all.types, kind)
				all.offsets = append(all.offsets, int32(len(all.connectivity)))
			}
		}
	}
	return all, nil
}
