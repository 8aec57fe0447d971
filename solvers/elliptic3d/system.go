package elliptic3d

import (
	"context"
	"errors"

	"github.com/mlmc/mlmc/internal/solvers/preset"
)

const (
	// tolerance is about the relative error of the energy.
	tolerance     = 1e-12
	maxIterations = 100
)

var errUnconverged = errors.New("the solver did not converge; bring xi1, xi2 and xi3 closer to 0")

// system solves the scheme on one grid at a time. With s = √a in a cell, a face has
// the coefficient s s', and the matrix is exactly S (L + q) S for the laplacian L
// and the diagonal q = Δs/s. So v = s u solves (L + q) v = f/s, for which L is a
// preconditioner whose quality does not depend on the grid.
type system struct {
	laplacian
	// root is s and load is f. A solve overwrites both.
	root, load []float64
	// potential is q, and product is L + q times the search direction.
	potential, product []float64
	iterations         int
}

func (s *system) reshape(sizes []int) {
	s.laplacian.reshape(sizes)
	for _, values := range []*[]float64{&s.root, &s.load, &s.potential, &s.product} {
		*values = preset.Resize(*values, cellCount(sizes))
	}
}

// energy returns ∫ f u by the midpoint rule. Each step of conjugate gradients adds
// a known amount to it (Hestenes and Stiefel 1952), and what is missing is the
// square of the error in u. In the form of Chronopoulos and Gear (1989), neither u
// nor the search direction need be kept.
func (s *system) energy(ctx context.Context) (float64, error) {
	s.findPotential()
	residual := s.load
	work, potential, product := s.root[:len(residual)], s.potential[:len(residual)], s.product[:len(residual)]
	for i, root := range work {
		residual[i] /= root
		work[i], product[i] = residual[i], 0
	}
	var energy, previous, curvature float64
	for s.iterations = 0; s.iterations < maxIterations; s.iterations++ {
		norm := s.eliminate(work)
		if norm <= tolerance*energy {
			return (energy + norm) / float64(len(residual)), nil
		}
		if ctx.Err() != nil {
			return 0, ctx.Err()
		}
		s.substitute(work)
		var carry float64
		if s.iterations > 0 {
			carry = norm / previous
		}
		curvature = norm + weightedSquares(potential, work) - carry*carry*curvature
		if !(curvature > 0) {
			break
		}
		step := norm / curvature
		for i, r := range residual {
			p := r + potential[i]*work[i] + carry*product[i]
			r -= step * p
			product[i], residual[i], work[i] = p, r, r
		}
		energy, previous = energy+step*norm, norm
	}
	return 0, errUnconverged
}

// findPotential mirrors s at the boundary, where a face so takes its cell's a.
func (s *system) findPotential() {
	n, rows, planes := s.inner.cells, s.middle.cells, s.outer.cells
	line := func(values []float64, i, j int) []float64 { return values[(i*rows+j)*n:][:n] }
	outer, middle, inner := s.outer.stiffness, s.middle.stiffness, s.inner.stiffness
	for i := range planes {
		for j := range rows {
			roots, potential := line(s.root, i, j), line(s.potential, i, j)
			below, above := line(s.root, max(i-1, 0), j), line(s.root, min(i+1, planes-1), j)
			south, north := line(s.root, i, max(j-1, 0)), line(s.root, i, min(j+1, rows-1))
			west := roots[0]
			for k, root := range roots {
				east := roots[min(k+1, n-1)]
				potential[k] = (outer*((below[k]-root)+(above[k]-root)) + middle*((south[k]-root)+(north[k]-root)) +
					inner*((west-root)+(east-root))) / root
				west = root
			}
		}
	}
}

// weightedSquares is Σ w x², for an even number of values.
func weightedSquares(w, x []float64) float64 {
	var even, odd float64
	w = w[:len(x)]
	for i := 1; i < len(x); i += 2 {
		even, odd = even+w[i-1]*x[i-1]*x[i-1], odd+w[i]*x[i]*x[i]
	}
	return even + odd
}
