package filter

import (
	"context"
	"encoding/binary"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
)

type action int

const (
	// adopt sets up a plan's blocks, and scatter fills some of their rows.
	adopt action = iota
	scatter
	// regroup adds ensembles, or joins them to the others.
	regroup
	// gather returns some rows, and status how far the blocks have come.
	gather
	status
	// predict returns the covariances of a forecast, and correct the moments after it.
	predict
	correct
)

// order is what rank 0 broadcasts, for all ranks to carry out together.
type order struct {
	Action  action
	Plan    record.EnsemblePlan
	Reached []int64

	Term         int
	First, Count int64
	Rows         []float64

	Step     int
	From, To float64
	// Present lists the sensors that gave the observed values.
	Present  []int
	Observed []float64
	// Gains[t] holds, for each ensemble and sensor in turn, a column of the gain on the
	// level of term t.
	Gains [][]float64
	// LocalGains take their place in a localised filter.
	LocalGains []localGain
}

// answer is what rank 0 learns from an order.
type answer struct {
	rows    []float64
	reached []int64
	// microseconds are those that each rank has been busy.
	microseconds []int64
	// means, products and fourths are the sums of moments.go, by term and ensemble.
	means, products, fourths [][][]float64
}

// command has all ranks carry out an order.
func (r *rank) command(ctx context.Context, o order) (answer, error) {
	if err := r.orders.Send(o); err != nil {
		return answer{}, err
	}
	return r.obey(ctx, &o)
}

func (r *rank) obey(ctx context.Context, o *order) (a answer, err error) {
	reach := func(ctx context.Context, t *thread, call []block) error { return r.predict(ctx, t, call, o) }
	switch o.Action {
	case adopt:
		r.adopt(o.Plan, o.Reached)
	case regroup:
		r.regroup(o.Plan)
	case scatter:
		r.visitRows(o.Term, o.First, o.Count, func(state []float64, at int) { copy(state, o.Rows[at:]) })
	case gather:
		a.rows, err = r.gather(o)
	case status:
		return r.status()
	case predict:
		if err = r.solve(ctx, reach); err != nil || len(o.Present) == 0 {
			return a, err
		} else if r.localised() {
			return r.nearCovariances(o.Present)
		}
		return r.covariances(o.Present)
	case correct:
		r.each(r.mine, func(t *thread, b *block) {
			if b.reached < updated(o.Step) {
				r.update(t, b, o)
			}
		})
		// A block that has been updated is past its forecast, and is only observed.
		if err = r.solve(ctx, reach); err == nil {
			return r.variances()
		}
	}
	return a, err
}

// gather joins the ranks' rows, which are in order because each rank holds consecutive blocks of a cohort.
func (r *rank) gather(o *order) ([]float64, error) {
	var mine []float64
	r.visitRows(o.Term, o.First, o.Count, func(state []float64, _ int) { mine = append(mine, state...) })
	if r.comm.Size() == 1 {
		return mine, nil
	}
	data, _ := binary.Append(nil, binary.LittleEndian, mine) // it fails only for types of no fixed size
	parts, err := r.comm.Gather(data)
	data = slices.Concat(parts...)
	rows := make([]float64, len(data)/8)
	_, _ = binary.Decode(data, binary.LittleEndian, rows)
	return rows, runner.Lost(err)
}

func (r *rank) status() (answer, error) {
	all := make([]int64, len(r.blocks)+r.comm.Size())
	for _, b := range r.held {
		i, _ := slices.BinarySearchFunc(r.blocks, b, inOrder)
		all[i] = b.reached
	}
	for _, t := range r.threads {
		all[len(r.blocks)+r.comm.Rank()] += int64(1e6 * t.seconds)
	}
	err := r.comm.AllreduceSum(all)
	return answer{reached: all[:len(r.blocks)], microseconds: all[len(r.blocks):]}, runner.Lost(err)
}
