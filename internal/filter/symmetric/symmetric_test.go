package symmetric

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestMatricesAgreeWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, m := range []int{1, 2, 9, 45} {
		b := mat.NewDense(m, m, nil)
		b.Apply(func(int, int, float64) float64 { return random.NormFloat64() }, b)
		var a, inverse, transformed mat.Dense
		a.Mul(b, b.T())
		if err := inverse.Inverse(&a); err != nil {
			t.Fatal(err)
		}
		transformed.Product(b.T(), &a, b)
		values := a.RawMatrix().Data
		lower, row := Factor(values, m)
		own := Transform(Transpose(b.RawMatrix().Data, m), values, m)
		if row != -1 || !mat.EqualApprox(mat.NewDense(m, m, Inverse(lower, m)), &inverse, 1e-7) ||
			!mat.EqualApprox(mat.NewDense(m, m, own), &transformed, 1e-9) {
			t.Errorf("%d rows differ", m)
		}
	}
	if lower, row := Factor([]float64{1, 0.9, 0.9, 0.9, 1, 0, 0.9, 0, 1}, 3); lower != nil || row != 2 {
		t.Errorf("an indefinite matrix gave %v and row %d", lower, row)
	}
}
