package mesh

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// element is a cell with a node on each edge. In its own coordinates it is a product of simplices, as a wedge is of a
// triangle and a segment.
type element struct {
	// factors gives the dimension of each simplex, and corners each corner's vertex in each of them.
	factors []int
	corners [][3]int
	// edges gives the ends of each edge, in the order of the nodes that follow the corners.
	edges [][2]int
}

var (
	quadraticEdge     = &element{[]int{1}, [][3]int{{0}, {1}}, [][2]int{{0, 1}}}
	quadraticTriangle = &element{[]int{2}, [][3]int{{0}, {1}, {2}}, [][2]int{{0, 1}, {1, 2}, {2, 0}}}
	quadraticQuad     = &element{
		[]int{1, 1}, [][3]int{{0, 0}, {1, 0}, {1, 1}, {0, 1}}, [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}},
	}
	quadraticTetrahedron = &element{
		[]int{3}, [][3]int{{0}, {1}, {2}, {3}}, [][2]int{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}},
	}
	quadraticWedge, quadraticHexahedron = quadraticTriangle.extruded(), quadraticQuad.extruded()
)

// elements is indexed by VTK's numbers. The nodes that some types have on faces or inside are not used.
var elements = [256]*element{
	21: quadraticEdge, 22: quadraticTriangle, 34: quadraticTriangle, 23: quadraticQuad, 28: quadraticQuad,
	24: quadraticTetrahedron, 26: quadraticWedge, 32: quadraticWedge,
	25: quadraticHexahedron, 29: quadraticHexahedron, 33: quadraticHexahedron,
}

// extruded is the product with a segment. Its edges are those of the bottom, of the top, and between them.
func (e *element) extruded() *element {
	solid := &element{append(slices.Clone(e.factors), 1), slices.Clone(e.corners), slices.Clone(e.edges)}
	n := len(e.corners)
	for _, edge := range e.edges {
		solid.edges = append(solid.edges, [2]int{edge[0] + n, edge[1] + n})
	}
	for i, corner := range e.corners {
		corner[len(e.factors)] = 1
		solid.corners, solid.edges = append(solid.corners, corner), append(solid.edges, [2]int{i, i + n})
	}
	return solid
}

// nodeWeights has a number for each node of an element.
type nodeWeights [20]float64

// shapeFunctions gives the weights of the nodes at a point in the element's coordinates. That of an edge's node is 1
// there and 0 at all others, and half of it is taken from the linear one of each end.
func (e *element) shapeFunctions(at [3]float64) (n nodeWeights) {
	var barycentric [3][4]float64
	rest := at[:]
	for k, dimension := range e.factors {
		barycentric[k][0] = 1
		for j, x := range rest[:dimension] {
			barycentric[k][0], barycentric[k][j+1] = barycentric[k][0]-x, x
		}
		rest = rest[dimension:]
	}
	for i, corner := range e.corners {
		n[i] = 1
		for k := range e.factors {
			n[i] *= barycentric[k][corner[k]]
		}
	}
	for i, edge := range e.edges {
		a, b, weight := e.corners[edge[0]], e.corners[edge[1]], 4.0
		for k := range e.factors {
			weight *= barycentric[k][a[k]]
			if a[k] != b[k] {
				weight *= barycentric[k][b[k]]
			}
		}
		n[len(e.corners)+i], n[edge[0]], n[edge[1]] = weight, n[edge[0]]-weight/2, n[edge[1]]-weight/2
	}
	return n
}

// slopes gives the derivatives of the shape functions along an axis. A central difference of a parabola is exact.
func (e *element) slopes(at [3]float64, axis int) nodeWeights {
	at[axis] -= 0.5
	before := e.shapeFunctions(at)
	at[axis]++
	n := e.shapeFunctions(at)
	for i := range n {
		n[i] -= before[i]
	}
	return n
}

// corner gives the coordinates of a corner in the element.
func (e *element) corner(i int) (at vec) {
	axis := 0
	for k, dimension := range e.factors {
		if vertex := e.corners[i][k]; vertex > 0 {
			at = r3.Add(at, unitVector(axis+vertex-1))
		}
		axis += dimension
	}
	return at
}

// clamp moves a point into the element.
func (e *element) clamp(at [3]float64) [3]float64 {
	rest := at[:]
	for _, dimension := range e.factors {
		sum := 0.0
		for j, x := range rest[:dimension] {
			rest[j] = max(x, 0)
			sum += rest[j]
		}
		for j := range dimension {
			rest[j] /= max(sum, 1)
		}
		rest = rest[dimension:]
	}
	return at
}

// maxNewtonSteps is ample, since the corners alone give a start that is right to second order.
const maxNewtonSteps = 8

// quadratic fills the stencil of p from the shape functions of a cell, whose edges may be curved. Newton's method finds
// p in the element's coordinates, and its last step continues the functions linearly beyond the element. beyond is the
// length of that step. It fails where the element is flat or folded.
func (c *cells) quadratic(start place, p vec, s *stencil) (beyond float64, ok bool) {
	e := elements[c.Types[start.cell]]
	nodes := c.nodes(start.cell)[:len(e.corners)+len(e.edges)]
	origin := c.points.at(nodes[0])
	combine := func(n nodeWeights) (sum vec) {
		for i, node := range nodes {
			sum = along(sum, n[i], r3.Sub(c.points.at(node), origin))
		}
		return sum
	}
	var guess vec
	for j, node := range start.simplex[:c.dimension+1] {
		guess = along(guess, start.weights[j], e.corner(slices.Index(nodes, node)))
	}
	var n nodeWeights
	for range maxNewtonSteps {
		at := e.clamp(array(guess))
		var slopes [3]nodeWeights
		var tangents [4]vec
		for axis := range c.dimension {
			slopes[axis] = e.slopes(at, axis)
			tangents[axis+1] = combine(slopes[axis])
		}
		n = e.shapeFunctions(at)
		step, _, ok := project(tangents[:c.dimension+1], r3.Sub(r3.Sub(p, origin), combine(n)))
		if !ok {
			return 0, false
		}
		for i := range nodes {
			n[i] += step[1]*slopes[0][i] + step[2]*slopes[1][i] + step[3]*slopes[2][i]
		}
		last, move := guess, vec{X: step[1], Y: step[2], Z: step[3]}
		guess, beyond = r3.Add(vector(at), move), length(move)
		if length(r3.Sub(guess, last)) < tie {
			break
		}
	}
	sum := 0.0
	for _, weight := range n {
		sum += math.Abs(weight)
	}
	if ok = sum <= maxWeights; ok {
		s.base = nodes[0]
		for i, node := range nodes[1:] {
			s.add(node, n[i+1])
		}
	}
	return beyond, ok
}
