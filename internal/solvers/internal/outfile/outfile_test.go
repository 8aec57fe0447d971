package outfile

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTheLatestGoesByValue(t *testing.T) {
	for paths, want := range map[string]string{
		"0.5/U 2/U 10/U 1e-05/U":                        "10/U",
		"-180/U -90/U":                                  "-90/U",
		"step-9.dat step-10.dat":                        "step-10.dat",
		"VTK/c2d_20/c2d_20.vtu VTK/c2d_100/c2d_100.vtu": "VTK/c2d_100/c2d_100.vtu",
		"only.dat":                                      "only.dat",
		"1/U 1.0/U":                                     "",
		"a.dat b.dat":                                   "",
		"0/force.dat 0/force_0.dat":                     "",
		"processor0/1/U processor1/1/U processor0/2/U processor1/2/U": "",
	} {
		if got, err := latest("*", strings.Fields(paths)); got != want || (err != nil) != (want == "") {
			t.Errorf("%s: got %q, %v, want %q", paths, got, err, want)
		}
	}
	source := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var paths []string
		times := make([]float64, 1+source.IntN(8))
		for i := range times {
			times[i] = source.NormFloat64() * source.ExpFloat64() * []float64{1e-7, 1, 1e25}[source.IntN(3)]
			paths = append(paths, fmt.Sprintf("post2/%g/cl.dat", times[i]))
		}
		if got, err := latest("*", paths); got != fmt.Sprintf("post2/%g/cl.dat", slices.Max(times)) {
			t.Fatalf("of %v got %q, %v", paths, got, err)
		}
	}
}

func FuzzTheLatestDoesNotDependOnOrder(f *testing.F) {
	f.Add("a/1e3/x_-2", "a/5/x_-3", "a/1e999/x_0")
	f.Fuzz(func(t *testing.T, a, b, c string) {
		if strings.Contains(a+b+c, "\x00") { // which no path has
			return
		}
		one, _ := latest("*", []string{a, b, c})
		if other, _ := latest("*", []string{c, a, b}); one != other {
			t.Errorf("got %q and %q", one, other)
		}
	})
}
