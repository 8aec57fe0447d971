package search

import (
	"math"
	"strings"
	"testing"
)

func TestExpressions(t *testing.T) {
	names, design := []string{"a", "b"}, []float64{3, 4}
	for text, want := range map[string]float64{
		"-a + b*2": 5, "1/2": 0.5, "010": 10, "SQRT(a*a\n+ B*b)": 5, "max(a, b) - (1 - 2e-1)": 3.2, "a - -b": 7,
	} {
		if e, err := Compile(text, names); err != nil || math.Abs(e.At(design)-want) > 1e-15 {
			t.Errorf("%s: %v; want %v", text, err, want)
		}
	}
	for text, want := range map[string]string{"a < b": "min and max", "c": "no [[design]]", "a[0]": "one number"} {
		if _, err := Compile(text, names); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
