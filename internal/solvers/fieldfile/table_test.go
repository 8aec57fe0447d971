package fieldfile

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/mlmc/mlmc/internal/mesh"
)

// FuzzTable checks that a table that is accepted has a value for each point.
func FuzzTable(f *testing.F) {
	f.Add([]byte("x,y,T\n0,1,2\n3,4,5\n"))
	f.Add([]byte("# r T\n0 1.5D0\n"))
	f.Fuzz(func(t *testing.T, text []byte) {
		fields, err := readTable("t", bytes.NewReader(text), []Source{{Name: "T"}})
		if err == nil && len(fields[0].Values) != mesh.Len(fields[0]) {
			t.Errorf("%v on %v", fields[0].Values, fields[0].Mesh)
		}
	})
}

func BenchmarkMillionRows(b *testing.B) {
	text := []byte("x,y,z,T\n")
	for i := range 1_000_000 {
		x := float64(i) / 7
		text = fmt.Appendf(text, "%.8e,%.8e,%.8e,%.8e\n", x, -x, 2*x, 3*x)
	}
	for b.Loop() {
		if _, err := readTable("t", bytes.NewReader(text), []Source{{Name: "T"}}); err != nil {
			b.Fatal(err)
		}
	}
}
