package airfoil

import (
	"context"
	"fmt"
	"math"
	"slices"
)

const (
	// tolerance leaves an error of about 1e-6 in C_L, and roughTolerance a start for a finer grid.
	tolerance, roughTolerance = 3e-8, 5e-3
	// startCells is the coarsest grid that gives a start, in at most roughCycles.
	startCells, roughCycles = 24, 60
	// renewal is the change of the flow after which the implicit operators are renewed.
	renewal = 0.01
	// mixBelow is the change in a cycle below which cycles are linear enough to mix.
	mixBelow = 0.03
	// trimSlope is four times thin-airfoil theory's dC_L/dα, since the lift lags the angle.
	trimSlope = 8 * math.Pi
	// warmStart multiplies the first Courant number after a start from a coarser grid, which has no violent transient.
	warmStart = 4
	// layerShare weighs the layers' changes, which are relative, so that they are about as large as the flow's.
	layerShare = 0.03
)

// strategy is a way to iterate. The solution does not depend on it.
type strategy struct {
	stages, coarseStages []float64
	// The Courant number doubles with each cycle, up to courant.
	firstCourant, courant float64
	// correction is the share of the coarser grid's correction that is taken.
	correction float64
	cycles     int
	// anticipation scales the answer that a boundary layer expects of the inviscid flow. More slows the layer.
	anticipation float64
}

// strategies are tried in turn: a fast one, then a cautious one.
var strategies = []strategy{
	{stages: []float64{0.4, 1, 3}, coarseStages: []float64{1}, firstCourant: 20, courant: 1000,
		correction: 1, cycles: 100, anticipation: 1},
	{stages: []float64{0.15, 0.4, 1}, coarseStages: []float64{0.7}, firstCourant: 2, courant: 20,
		correction: 0.6, cycles: 400, anticipation: 1},
}

// viscousStrategies go on with slower layers, which a stalled section may need.
var viscousStrategies = append(slices.Clone(strategies), strategies[0].slower(), strategies[1].slower())

func (s strategy) slower() strategy {
	s.anticipation, s.cycles = 2*s.anticipation, 300
	return s
}

// steady finds the steady flow on the first of a chain of ever coarser grids.
type steady struct {
	*flow
	mixer *anderson
	// image and step have an entry for each cell, one for the angle of attack, and those of the layers.
	image, step []state
}

func newSteady(n int) *steady {
	f := newFlow(n)
	size := n*f.m + 1 + 2*(f.pathFaces()+1)
	return &steady{flow: f, mixer: newAnderson(size), image: make([]state, size), step: make([]state, size)}
}

// solve sets the angle of a trimmed stream. Nothing of an earlier solve affects it.
func (s *steady) solve(ctx context.Context, shape *section, free *stream) error {
	err := s.fit(shape)
	for f := s.flow; f.coarser != nil && err == nil; f = f.coarser {
		err = f.coarser.coarsen(&f.grid)
	}
	if err != nil {
		return err
	}
	given, ways := *free, strategies
	if free.reynolds > 0 {
		ways = viscousStrategies
	}
	for i := range ways {
		*free = given
		if err = s.converge(ctx, s.flow, free, &ways[i], tolerance); err == nil || ctx.Err() != nil {
			break
		}
	}
	if err != nil && free.trimmed {
		return fmt.Errorf("%w; a lift of %v may be out of this section's reach", err, free.lift)
	}
	return err
}

// begin starts from a rough solution on the coarser grid, or else from the free stream.
func (s *steady) begin(ctx context.Context, f *flow, free *stream, how *strategy) (warm bool) {
	f.corrects = false
	clear(f.forcing)
	var layers []layer
	if free.reynolds > 0 {
		f.layOut(air{free.mach, free.reynolds}, how.anticipation)
		layers = f.viscous.layers[:]
	}
	if coarse, rough := f.coarser, *free; coarse != nil && coarse.n >= startCells {
		brief := *how
		brief.cycles = roughCycles
		if s.converge(ctx, coarse, &rough, &brief, roughTolerance) == nil {
			*free = rough
			coarse.save(coarse.start)
			f.interpolate(coarse.start, false)
			for side := range layers {
				layers[side].refine(&coarse.viscous.layers[side])
			}
			return true
		}
	}
	var uniform cell
	uniform.set(isentropic(free.mach, free.mach*math.Cos(free.angle), free.mach*math.Sin(free.angle)))
	fill(f.cells, uniform)
	for side := range layers {
		layers[side].guess()
	}
	return false
}

// converge cycles until the root mean square of a cycle's change is below the tolerance.
func (s *steady) converge(ctx context.Context, f *flow, free *stream, how *strategy, tolerance float64) error {
	courant := how.firstCourant
	if s.begin(ctx, f, free, how) {
		courant = min(warmStart*courant, how.courant)
	}
	cells, stations := f.n*f.m, 0
	if free.reynolds > 0 {
		stations = f.viscous.stations()
	}
	image, step := s.image[:cells+1+stations], s.step[:cells+1+stations]
	layerImage, layerStep := image[cells+1:], step[cells+1:]
	layerWeight := layerShare * free.mach * math.Sqrt(float64(f.m))
	// The angle counts as much as the change of momentum that it makes.
	angleWeight := free.mach * math.Sqrt(float64(cells))
	liftSlope := trimSlope / math.Sqrt(1-free.mach*free.mach)
	s.mixer.forget()
	drift, change := math.Inf(1), 0.0
	for range how.cycles {
		if err := ctx.Err(); err != nil {
			return err
		}
		lift := free.lift
		if !free.trimmed {
			lift, _, _ = f.forces(free)
		}
		f.setFarField(free, lift)
		if stations > 0 {
			f.viscous.save(layerStep, layerWeight)
			f.displace(free)
			f.viscous.save(layerImage, layerWeight)
			for k, before := range layerStep {
				layerStep[k] = layerImage[k].minus(before)
			}
		}
		f.evaluate()
		if drift > renewal || courant < how.courant {
			courant = min(2*courant, how.courant)
			f.cycle(how, courant)
			drift = 0
		} else {
			f.cycle(how, 0)
		}
		var turn float64
		if free.trimmed {
			lift, _, _ = f.forces(free)
			turn = min(max((free.lift-lift)/liftSlope, -degree), degree)
		}
		f.save(image)
		for c, w := range f.start {
			step[c] = image[c].minus(w)
		}
		image[cells], step[cells] = state{x: angleWeight * (free.angle + turn)}, state{x: angleWeight * turn}
		change = size(step)
		if change < tolerance {
			return nil
		} else if math.IsNaN(change) {
			return fmt.Errorf("the flow diverged on %d x %d cells", f.n, f.m)
		}
		if change > mixBelow {
			s.mixer.forget()
		}
		s.mixer.mix(image, step)
		drift += change + size(step)
		free.angle += turn + step[cells].x/angleWeight
		f.viscous.move(layerStep, layerWeight)
		for j := range f.m {
			ring := f.ring(j)
			for i, d := range step[j*f.n:][:len(ring)] {
				ring[i].move(ring[i].w, d)
			}
		}
	}
	return fmt.Errorf("the flow did not converge on %d x %d cells: after %d cycles it still changes by %.1g",
		f.n, f.m, how.cycles, change)
}

func size(change []state) float64 {
	var sum float64
	for _, d := range change {
		sum += d.dot(d)
	}
	return math.Sqrt(sum / float64(len(change)))
}
