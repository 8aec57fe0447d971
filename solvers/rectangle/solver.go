package rectangle

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/preset"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/internal/flow"
)

// A solve is unstable once a velocity passes wildSpeed inlet speeds.
const wildSpeed, stepsBetweenChecks = 10, 16

type solver struct {
	experiment
	values     []solvers.Value
	tunnel     func(level int) *tunnel
	drag, lift []float64
}

// tunnel is the flow on one grid.
type tunnel struct {
	*flow.Flow
	cells     int
	narrowest float64
}

func (e experiment) newTunnel(cells int) *tunnel {
	grid := newGrid(e.length, cells)
	return &tunnel{flow.New(grid), cells, grid.Narrowest()}
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return preset.SolveEach(ctx, batch, func(n int) error {
		in := stream{s.values[speed].At(batch, n), s.values[viscosity].At(batch, n), s.values[kick].At(batch, n)}
		err := cmp.Or(in.check(), in.checkReynolds())
		// A coarse level is the cheapest place to fail.
		for k := len(batch.Levels) - 1; k >= 0 && err == nil; k-- {
			if err = s.simulate(ctx, s.tunnel(batch.Levels[k]), in); err == nil {
				err = cmp.Or(batch.Record(k, 0, n, nil, s.drag), batch.Record(k, 1, n, nil, s.lift))
			}
		}
		return err
	})
}

// simulate fills drag and lift with their means over each step.
func (s *solver) simulate(ctx context.Context, t *tunnel, in stream) error {
	steps, err := s.steps(t.narrowest, in)
	if err != nil {
		return err
	}
	// The kick is a gust across the near wake. Round-off alone would start the shedding
	// late, and at another time on each level.
	t.Start(in.viscosity, in.speed, func(x, y float64) flow.Vector {
		behind := x - s.length - 1
		return flow.Vector{X: in.speed, Y: in.kick * in.speed * math.Exp(-behind*behind-y*y)}
	})
	s.drag, s.lift = s.drag[:0], s.lift[:0]
	h := s.duration / float64(steps)
	for step := 1; step <= steps && ctx.Err() == nil; step++ {
		force := t.Step(h)
		s.drag, s.lift = append(s.drag, force.X), append(s.lift, force.Y)
		if (step%stepsBetweenChecks == 0 || step == steps) && !(t.Peak() < wildSpeed*in.speed) {
			return fmt.Errorf("the flow on %d cells is unstable by time %.3g; lower step_factor",
				t.cells, float64(step)*h)
		}
	}
	return ctx.Err()
}
