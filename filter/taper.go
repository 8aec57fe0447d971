package filter

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/filter/space"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/random"
)

// sparse is a matrix with a column for each sensor. Column i has the entries from Ends[i-1] to Ends[i].
type sparse struct {
	Ends   []int
	Rows   []int32
	Values []float64
}

func (s *sparse) span(column int) (from, to int) {
	if column > 0 {
		from = s.Ends[column-1]
	}
	return from, s.Ends[column]
}

// addColumn leaves out the zeros of a dense one.
func (s *sparse) addColumn(column []float64) {
	for row, value := range column {
		if value != 0 {
			s.Rows, s.Values = append(s.Rows, int32(row)), append(s.Values, value)
		}
	}
	s.Ends = append(s.Ends, len(s.Rows))
}

// addProduct adds the matrix times some weights to a vector.
func (s *sparse) addProduct(vector, weights []float64) {
	for column, weight := range weights {
		from, to := s.span(column)
		values := s.Values[from:to]
		for at, row := range s.Rows[from:to] {
			vector[row] += values[at] * weight
		}
	}
}

func (r *rank) localised() bool { return r.problem.Radius != nil }

// taper gives the weight of each sensor for each of some points, whose coordinates lie one point after another.
func taper[T ~float64](p *dynamics.Problem, points []T) (weights sparse) {
	point := make([]float64, len(p.Radius))
	column := make([]float64, len(points)/len(point))
	for _, sensor := range p.Positions {
		for c := range column {
			for axis := range point {
				point[axis] = float64(points[c*len(point)+axis])
			}
			column[c] = space.Taper(space.Distance(sensor, point, p.Radius, p.Period))
		}
		weights.addColumn(column)
	}
	return weights
}

// nearSensors is the most sensors that act on one place, each counted by its weight.
func (r *rank) nearSensors() int64 {
	if !r.localised() {
		return int64(len(r.problem.Sensors))
	}
	sums := make([]float64, len(r.problem.Sensors))
	r.sensorTaper.addProduct(sums, slices.Repeat([]float64{1}, len(sums)))
	return int64(math.Round(slices.Max(sums)))
}

// locate asks the model where the components of a level's state lie.
func (l *leader) locate(ctx context.Context, level, length int) ([]record.Number, error) {
	t, axes := l.threads[0], len(l.problem.Radius)
	points := make([]record.Number, length*axes)
	for axis := range axes {
		b := t.aim(level, 0, 1, slices.Repeat([]float64{math.NaN()}, length))
		b.Noise = random.Stream{}
		locate := func(s dynamics.Solver, ctx context.Context, b *dynamics.Block) error {
			return dynamics.Locate(ctx, s, b, axis)
		}
		err := t.invoke(ctx, "locating", locate)
		if errors.Is(err, dynamics.ErrNoPositions) {
			return nil, runner.Refuse(dynamics.ErrNoPositions)
		} else if err != nil {
			return nil, fmt.Errorf("filter.localisation_radius needs the model's positions: %w", err)
		}
		for c, x := range b.States[0] {
			points[c*axes+axis] = record.Number(x)
		}
	}
	return points, nil
}

// checkReach refuses a sensor that would correct nothing that has a position, and tapers that do not fit in memory.
func (l *leader) checkReach(plan *record.EnsemblePlan) error {
	p, entries := l.problem, 0
	point := make([]float64, len(p.Radius))
	for term, points := range plan.Positions {
		for i, sensor := range p.Positions {
			reaches := false
			for coordinates := range slices.Chunk(points, len(point)) {
				for axis, x := range coordinates {
					point[axis] = float64(x)
				}
				if space.Distance(sensor, point, p.Radius, p.Period) < 1 {
					entries, reaches = entries+1, reaches || slices.ContainsFunc(coordinates, record.Number.Known)
				}
			}
			if !reaches {
				return fmt.Errorf("no component of the state on level %d lies within filter.localisation_radius of "+
					"the observation %s at %v; check the units of both, or widen the radius",
					plan.First+term, p.Sensors[i].Column, sensor)
			}
			if entries*plan.Ensembles > mostGains {
				return errors.New("the gains would take more than 2 GiB on every rank; " +
					"narrow filter.localisation_radius, or lower filter.ensembles")
			}
		}
	}
	return nil
}

// nearSide is the part of a term's sums that is about its fine or its coarse particles. It follows the taper of
// their state, and then that among the sensors.
func (r *rank) nearSide(sums []float64, term, k int) (state, sensors []float64) {
	among := len(r.sensorTaper.Rows)
	if k > 0 {
		sums = sums[len(r.tapers[term].Rows)+among:]
	}
	length := len(r.tapers[term-k].Rows)
	return sums[:length], sums[length:][:among]
}

// nearCovariances sums the centred products behind C H* and H C H*, where their tapers are not 0.
func (r *rank) nearCovariances(present []int) (a answer, err error) {
	if a.means, err = r.means(); err != nil {
		return a, err
	}
	width := func(term int) (width int) {
		for k := range sides(term) {
			width += len(r.tapers[term-k].Rows) + len(r.sensorTaper.Rows)
		}
		return width
	}
	add := func(sums []float64, near *sparse, deviations, observed []float64) {
		for _, sensor := range present {
			from, to := near.span(sensor)
			own, deviation := sums[from:to], observed[sensor]
			for at, row := range near.Rows[from:to] {
				own[at] += deviations[row] * deviation
			}
		}
	}
	a.products, err = r.sum(width, func(t *thread, b *block, sums []float64) {
		for k, states := range b.states {
			centre, centres := r.side(a.means[b.term][r.slot(b)], b.term, k, 1, len(r.tracked))
			ofState, ofSensors := r.nearSide(sums, b.term, k)
			work := resized(&t.work, len(centre)+len(r.sensed))
			deviations, observed := work[:len(centre)], work[len(centre):]
			for n := range b.size {
				for c, x := range states[n*len(centre):][:len(centre)] {
					deviations[c] = x - centre[c]
				}
				for sensor, j := range r.sensed {
					observed[sensor] = b.column(k, j)[n] - centres[j]
				}
				add(ofState, &r.tapers[b.term-k], deviations, observed)
				add(ofSensors, &r.sensorTaper, observed, observed)
			}
		}
	})
	return a, err
}
