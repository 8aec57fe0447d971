package importance

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestRidgeAgreesWithTheHatMatrix(t *testing.T) {
	const count, features = 40, 11
	rng, x := rand.New(rand.NewPCG(3, 5)), mat.NewDense(count, features, nil)
	x.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, x)
	var rows [][]float64
	var y, weights, penalties []float64
	for n := range count {
		rows, y, weights = append(rows, x.RawRowView(n)), append(y, rng.NormFloat64()), append(weights, rng.Float64())
	}
	for i := range features {
		penalties = append(penalties, float64(i))
	}
	var weighted, normal, inverse, hat mat.Dense
	weighted.Mul(x.T(), mat.NewDiagDense(count, weights))
	normal.Mul(&weighted, x)
	normal.Add(&normal, mat.NewDiagDense(features, penalties))
	if err := inverse.Solve(&normal, &weighted); err != nil {
		t.Fatal(err)
	}
	hat.Mul(x, &inverse)
	r := newRidge(rows, weights, penalties)
	coefficients, residuals := r.fit(y)
	for n, leverage := range r.leverages() {
		fitted := floats.Dot(hat.RawRowView(n), y)
		off := max(math.Abs(leverage-hat.At(n, n)), math.Abs(y[n]-residuals[n]-fitted),
			math.Abs(floats.Dot(rows[n], coefficients)-fitted))
		if !(off < 1e-8) {
			t.Errorf("row %d is off by %g", n, off)
		}
	}
}
