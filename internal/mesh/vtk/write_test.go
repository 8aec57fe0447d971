package vtk

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/mlmc/mlmc/internal/mesh"
)

func TestRoundTrip(t *testing.T) {
	m := &mesh.Mesh{Dimensions: 2, Points: []float64{0, 0, 1, 0, 0, 1}, Types: []uint8{5}, Offsets: []int32{0, 3},
		Connectivity: []int32{0, 1, 2}}
	var b bytes.Buffer
	if err := Write(&b, m, []Array{{Name: "<T>", Values: []float64{1, 2, 3}}}); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "a.vtu")
	if err := os.WriteFile(path, b.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := Read(path, "<t>")
	if err != nil || !reflect.DeepEqual(got, []mesh.Field{{Mesh: m, Values: []float64{1, 2, 3}}}) {
		t.Fatal(got, err)
	}
}
