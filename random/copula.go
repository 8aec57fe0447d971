package random

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/kernel"
)

// GaussianCopula makes some inputs dependent and keeps each one's distribution.
type GaussianCopula struct {
	inputs []int
	factor mat.TriDense
}

// NewGaussianCopula ties together the inputs with the given indices. The matrix,
// with ones on its diagonal, is the correlation of their normal scores Φ⁻¹(F(x)).
// It must be positive definite.
func NewGaussianCopula(inputs []int, correlation mat.Symmetric) (*GaussianCopula, error) {
	if len(inputs) == 0 || correlation.SymmetricDim() != len(inputs) {
		return nil, errors.New("a correlation matrix needs a row for each input")
	}
	for i := range inputs {
		if correlation.At(i, i) != 1 {
			return nil, errors.New("a correlation matrix needs ones on its diagonal")
		}
	}
	var cholesky mat.Cholesky
	// Rounding lets some singular matrices through the factorisation.
	const maxCondition = 1e14
	if !cholesky.Factorize(correlation) || !(cholesky.Cond() < maxCondition) {
		return nil, explainIndefinite(correlation)
	}
	c := &GaussianCopula{inputs: slices.Clone(inputs)}
	cholesky.LTo(&c.factor)
	return c, nil
}

// explainIndefinite says by what factor s to weaken the correlations R. If λ is the least eigenvalue of R, that
// of I + s(R - I) is 1 + s(λ - 1), which is positive for s < 1/(1 - λ).
func explainIndefinite(correlation mat.Symmetric) error {
	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, false) {
		return errors.New("the correlation matrix is not positive definite; weaken the correlations")
	}
	least := eigen.Values(nil)[0]
	return fmt.Errorf("the correlation matrix is not positive definite (its least eigenvalue is %.3g); "+
		"give the pairs left at 0, or multiply the copula's correlations by %.3g or less",
		least, math.Floor(999.9/(1-least))/1000)
}

// Couple replaces the independent uniforms[i][n] of its inputs i by dependent
// ones, which are in (0, 1) too. A sample n is not affected by the others. It
// does not allocate, and is safe for concurrent use.
func (c *GaussianCopula) Couple(uniforms [][]float64) {
	for _, input := range c.inputs {
		for n, p := range uniforms[input] {
			uniforms[input][n] = mathext.NormalQuantile(p)
		}
	}
	// A row of the factor reads only the inputs before it.
	for i, input := range slices.Backward(c.inputs) {
		scores := uniforms[input]
		floats.Scale(c.factor.At(i, i), scores)
		for j, earlier := range c.inputs[:i] {
			floats.AddScaled(scores, c.factor.At(i, j), uniforms[earlier])
		}
		for n, z := range scores {
			scores[n] = kernel.NormalProbability(z)
		}
	}
}
