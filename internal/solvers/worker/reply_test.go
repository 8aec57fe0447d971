package worker

import (
	"log/slog"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/solvers"
)

// FuzzReply checks that whatever is accepted as a reply has a fate for each sample.
func FuzzReply(f *testing.F) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	f.Add([]byte(`{"id":1,"outputs":{"q":[1,NaN],"u":[[1,2],null],"s":[[1,2,3],{"time":[0,1],"value":[4,5]}]}}`))
	f.Add([]byte(`step 3{"errors":["no",true],"id":1}`))
	for _, entries := range []string{
		`{"points":[[0,0],[1,0],[0,1]],"cells":[[0,1,2]],"values":[[1,2]],"on":"cells"},[1,2]`,
		`{"points":[0,1],"cells":[[0,1]],"types":3,"values":[1,2]},null`,
	} {
		f.Add([]byte(`{"id":1,"outputs":{"q":[1,2],"u":[[1,2],[3,4]],"s":[[1],[2]],"f":[` + entries + `]}}`))
	}
	field := fieldOutput{fieldfile.Source{Name: "f", Output: 3}, func() (solvers.Field, error) {
		return solvers.Field{Mesh: &solvers.Mesh{Dimensions: 1, Points: []float64{0, 1}}}, nil
	}}
	setup := &solvers.Setup{Outputs: []solvers.Output{{Name: "q", Size: 1}, {Name: "u", Size: 2, Vector: true},
		{Name: "s", Series: true}, {Name: "f", Field: true}}}
	f.Fuzz(func(_ *testing.T, line []byte) {
		r := newReply(setup, field)
		r.expect(1, 2)
		if done, _ := r.accept(line); done {
			batch := &solvers.Batch{Outputs: [][][]float64{{{0, 0}, {0, 0}, {0, 0}, {0, 0}}}}
			batch.Record = func(_, _, _ int, _, _ []float64) error { return nil }
			for n := range 2 {
				if n < len(r.entries[3]) {
					r.entries[3][n].file = "" // a made-up path must not be opened
				}
				_ = r.store(external.Attempt{Batch: batch, N: n}, n, setup.OutputNames(), "")
			}
		}
	})
}
