package mlmc_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
)

func TestASolveRecordsItsFields(t *testing.T) {
	solve := func(s *mlmc.Sample, outputs []float64) error {
		outputs[len(outputs)-1] = 7
		if s.Level() == 0 {
			point := &solvers.Mesh{Dimensions: 1, Points: []float64{0}}
			s.RecordField("U", solvers.Field{Mesh: point, Values: []float64{-2}})
		}
		return nil
	}
	compiled := mlmc.Model{Outputs: []string{"y"}, Fields: []string{"u"}}
	for outputs, model := range map[string]mlmc.Model{
		`[{ name = "u", field = true, archive = true }, "y"]`: {}, `[{ name = "U", archive = true }]`: compiled,
	} {
		model.Name, model.Solve, model.Batch = "decay", solve, 64
		b, _ := model.Builtin()
		s, err := study.Parse("s.toml", []byte(decayStudy+"model.outputs = "+outputs), nil, []solvers.Builtin{b})
		if err != nil {
			t.Fatal(err)
		}
		solver, _ := s.Model.NewSolver()
		batch := &solvers.Batch{Levels: []int{0, 1}, Size: 1, Outputs: [][][]float64{{{0}, {0}}, {{0}, {0}}}}
		err = solver.Solve(t.Context(), batch)
		got := fmt.Sprint(err, s.Model.Outputs, s.Model.Fields[0].Archive, s.Model.Levels[0].Batch, batch.Outputs[0])
		if got != "<nil> [y u] true 1 [[7] [2]]" ||
			!strings.Contains(fmt.Sprint(batch.Failures), "level 1: it did not record the field u") {
			t.Errorf("%s: %s, %v", outputs, got, batch.Failures)
		}
	}
}
