package random

import (
	"slices"
	"testing"
)

func TestEmpirical(t *testing.T) {
	d, _ := Empirical([]float64{5, -1, 2, 2})
	p := []float64{0x1p-53, 0.24, 0.26, 0.74, 0.76, 1 - 0x1p-53}
	d.Quantiles(p)
	if !slices.Equal(p, []float64{-1, -1, 2, 2, 5, 5}) {
		t.Error(p)
	}
	same, _ := Empirical([]float64{2, 5, 2, -1})
	other, _ := Empirical([]float64{5, -1, 2, 3})
	if d.String() != same.String() || d.String() == other.String() {
		t.Error(d, same, other)
	}
	cut, _ := Truncate(d, 0, 5)
	if lower, upper := cut.Support(); lower != 2 || upper != 5 {
		t.Error(lower, upper)
	}
	if _, err := Truncate(d, 3, 4); err == nil {
		t.Error("an empty truncation passes")
	}
}
