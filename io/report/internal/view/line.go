package view

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
)

// Line puts the sites of a field in order.
type Line struct {
	// Label names the abscissa, and Note says where it starts if it is no coordinate.
	Label, Note string
	// Order lists the sites on the line by rising At, which has the abscissa of each site.
	Order []int
	At    []float64
}

// line is nil unless the sites lie along an axis or along one curve.
func (g *geometry) line() *Line {
	l := &Line{Label: "distance along the curve"}
	var path []int
	switch {
	case len(g.spanned) <= 1:
		axis := append(slices.Clone(g.spanned), 0)[0]
		l.Label, l.Order, l.At = axisNames[axis], upTo(g.count()), make([]float64, g.count())
		for i := range l.At {
			l.At[i] = g.site(i)[axis]
		}
	case g.cells == 1:
		path = g.followCells()
	case g.cells == 0 && !g.onCells:
		path = g.followPoints()
	}
	switch {
	case path != nil:
		l.Order, l.At = g.distances(path)
		l.Note = "The curve runs from " + g.describe(g.point(path[0])) + " to " +
			g.describe(g.point(path[len(path)-1])) + "."
	case l.At == nil:
		return nil
	}
	slices.SortFunc(l.Order, func(i, j int) int { return cmp.Or(cmp.Compare(l.At[i], l.At[j]), i-j) })
	return l
}

func upTo(n int) []int {
	list := make([]int, n)
	for i := range list {
		list[i] = i
	}
	return list
}

// distances gives the sites on a path of points, and how far along it each lies.
func (g *geometry) distances(path []int) (sites []int, at []float64) {
	along := make([]float64, mesh.Points(g.Mesh))
	for k := 1; k < len(path); k++ {
		along[path[k]] = along[path[k-1]] + g.point(path[k]).minus(g.point(path[k-1])).length()
	}
	if !g.onCells {
		return slices.Clone(path), along
	}
	at = make([]float64, g.count())
	for cell, ends := range mesh.Simplices(g.Mesh) {
		if len(sites) > 0 && sites[len(sites)-1] == cell {
			continue
		}
		from, to := int(ends[0]), int(ends[1])
		closesLoop := len(path) > 2 && min(along[from], along[to]) == 0 &&
			max(along[from], along[to]) == along[path[len(path)-1]]
		if (along[to] < along[from]) != closesLoop {
			from = to
		}
		sites, at[cell] = append(sites, cell), along[from]+g.site(cell).minus(g.point(from)).length()
	}
	return sites, at
}

// followCells orders the ends of line cells that make one curve, open or closed. It is nil for a network.
func (g *geometry) followCells() []int {
	neighbours := make([][]int32, mesh.Points(g.Mesh))
	for _, ends := range mesh.Simplices(g.Mesh) {
		neighbours[ends[0]] = append(neighbours[ends[0]], ends[1])
		neighbours[ends[1]] = append(neighbours[ends[1]], ends[0])
	}
	start, joined := -1, 0
	for i, n := range neighbours {
		if len(n) > 2 {
			return nil
		} else if len(n) > 0 && (start < 0 || len(n) < len(neighbours[start])) {
			start = i
		}
		joined += min(len(n), 1)
	}
	path := []int{start}
	for from, at := start, int(neighbours[start][0]); at != start; {
		path = append(path, at)
		onward := slices.IndexFunc(neighbours[at], func(next int32) bool { return int(next) != from })
		if onward < 0 {
			break
		}
		from, at = at, int(neighbours[at][onward])
	}
	if len(path) != joined {
		return nil
	}
	return path
}

// followPoints orders points that have no cells, if they make a curve: as they are given, or else from each to the
// nearest.
func (g *geometry) followPoints() []int {
	const mostSearched = 3000 // since the search takes their number squared
	path := upTo(g.count())
	if g.isCurve(path) {
		return path
	}
	// A straight line is in order along any axis that it spans.
	axis := slices.MaxFunc(g.spanned, func(a, b int) int { return cmp.Compare(g.extent(a), g.extent(b)) })
	slices.SortFunc(path, func(i, j int) int { return cmp.Compare(g.site(i)[axis], g.site(j)[axis]) })
	// A first walk that starts inside an open curve stops at one of its ends, where the second one starts.
	for walks := 0; !g.isCurve(path); walks++ {
		if walks == 2 || len(path) > mostSearched {
			return nil
		}
		slices.Reverse(path)
		g.walk(path)
	}
	return path
}

// walk reorders a path so that each point is followed by the nearest of those left.
func (g *geometry) walk(path []int) {
	for k := 1; k < len(path); k++ {
		here, nearest, least := g.site(path[k-1]), k, -1.0
		for j := k; j < len(path); j++ {
			if step := g.site(path[j]).minus(here); least < 0 || step.dot(step) < least {
				nearest, least = j, step.dot(step)
			}
		}
		path[k], path[nearest] = path[nearest], path[k]
	}
}

// isCurve reports whether a path is short and has few corners. One that sweeps an area is long or has many.
func (g *geometry) isCurve(path []int) bool {
	const (
		longest     = 3   // times the diagonal of the box; a circle has 2.2, and a square 2.8
		cornerCos   = 0.8 // a turn by more than 37 degrees is a corner
		cornerShare = 0.1
		mostCorners = 4
	)
	var total float64
	var corners int
	var last vector
	for k := 1; k < len(path); k++ {
		step := g.site(path[k]).minus(g.site(path[k-1]))
		if step == (vector{}) {
			continue
		}
		if step.dot(last) < cornerCos*step.length()*last.length() {
			corners++
		}
		total, last = total+step.length(), step
	}
	return total <= longest*g.high.minus(g.low).length() &&
		float64(corners) <= min(mostCorners, cornerShare*float64(len(path)))
}
