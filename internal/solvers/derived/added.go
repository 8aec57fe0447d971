package derived

import (
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/solvers"
)

// Added are outputs that are computed from the samples of a run which did not have them.
type Added struct {
	// Outputs are all the columns, and New those that the run lacks. The first of these stands at First, where a run
	// would have put it, and those for Sobol' indices come last.
	Outputs, New []string
	First        int
	// Settings are what the new expressions add to the run's identity.
	Settings []solvers.Setting
	// Levels is the number of levels whose keys are known.
	Levels int
	// NewRow returns a function for one thread, which appends a solve's columns to a table.
	NewRow func() func(table []float64, level int, inputs, outputs []float64) ([]float64, error)
}

// Add computes a scope's outputs from the columns of a run, and also at each point of its Sobol' indices at which it
// has kept their operands. An output that is not among the unused must be finite.
func (s *Scope) Add(run pickfreeze.Recorded, unused map[string]bool) *Added {
	inputs, own := run.Own()
	_, first := series.Find(own)
	type column struct {
		*Formula
		at pickfreeze.Point
		// outputs are the run's columns that stand for the model's own, or -1.
		outputs []int
	}
	var columns []column
	a := &Added{First: first, Levels: s.levels}
	for p, point := range pickfreeze.Points(run) {
		outputs := make([]int, first)
		for j := range outputs {
			outputs[j] = j
			if p > 0 {
				outputs[j] = run.Output(j, point)
			}
		}
		lacks := func(i int) bool {
			return s.slots[i].kind == Output && s.slots[i].at == nil && outputs[s.slots[i].column] < 0
		}
		for _, f := range s.Outputs {
			if p == 0 {
				columns, a.New = append(columns, column{f, point, outputs}), append(a.New, f.Name)
			} else if !slices.ContainsFunc(f.needs, lacks) {
				columns, a.New = append(columns, column{f, point, outputs}), append(a.New, f.Name+" at "+point.String())
			}
		}
	}
	count := len(s.Outputs)
	a.Outputs = slices.Concat(run.Outputs[:first], a.New[:count], run.Outputs[first:], a.New[count:])
	a.NewRow = func() func([]float64, int, []float64, []float64) ([]float64, error) {
		slots, values := s.NewSlots(), make([]float64, len(columns))
		solve := Solve{Inputs: make([][]float64, len(inputs)), Outputs: make([][]float64, first)}
		return func(table []float64, level int, drawn, outputs []float64) ([]float64, error) {
			solve.Level = level
			for k, c := range columns {
				for _, i := range c.needs {
					switch slot := &s.slots[i]; {
					case slot.kind == Input && c.at.B != slices.Contains(c.at.Swapped, slot.column):
						solve.Inputs[slot.column] = drawn[len(inputs)+slot.column:]
					case slot.kind == Input:
						solve.Inputs[slot.column] = drawn[slot.column:]
					case slot.kind == Output && slot.at == nil:
						solve.Outputs[slot.column] = outputs[c.outputs[slot.column]:]
					}
				}
				values[k] = c.At(slots, &solve)
				if err := c.Check(slots); err != nil && !unused[c.Name] {
					return nil, err
				}
			}
			table = append(append(table, outputs[:first]...), values[:count]...)
			return append(append(table, outputs[first:]...), values[count:]...), nil
		}
	}
	return a
}
