package filter

import (
	"context"
	"errors"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/wire"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun"
)

type action int

const (
	end action = iota
	// adopt sets up a plan's blocks, and scatter fills some of their rows.
	adopt
	scatter
	// gather returns some rows, and status how far the blocks have come.
	gather
	status
	// predict returns the covariances of a forecast, and correct the moments after it.
	predict
	correct
)

// order is what rank 0 broadcasts, for all ranks to carry out together.
type order struct {
	action  action
	plan    record.EnsemblePlan
	reached []int64

	term         int
	first, count int64
	rows         []float64

	step     int
	from, to float64
	// present lists the sensors that gave the observed values.
	present  []int
	observed []float64
	// gains[t] holds, for each ensemble and sensor in turn, a column of the gain on the
	// level of term t.
	gains [][]float64
}

func visitInts[T int | int64](c *wire.Codec, list *[]T) {
	wire.Each(c, list, func(value *T) { wire.Int(c, value) })
}

func (o *order) visit(c *wire.Codec) {
	wire.Int(c, &o.action)
	c.Bool(&o.plan.Pilot)
	for _, value := range []*int{&o.plan.Ensembles, &o.plan.First, &o.term, &o.step} {
		wire.Int(c, value)
	}
	for _, list := range []*[]int{&o.plan.Lengths, &o.plan.Blocks, &o.present} {
		visitInts(c, list)
	}
	visitInts(c, &o.plan.Particles)
	visitInts(c, &o.reached)
	wire.Int(c, &o.first)
	wire.Int(c, &o.count)
	c.Float(&o.from)
	c.Float(&o.to)
	c.Floats(&o.rows)
	c.Floats(&o.observed)
	wire.Each(c, &o.gains, c.Floats)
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
	if r.comm.Size() > 1 {
		if _, err := r.comm.Broadcast(wire.Encode(o.visit)); err != nil {
			return answer{}, runner.Lost(err)
		}
	}
	return r.obey(ctx, &o)
}

// follow is the loop of every rank but 0, which deals with every other error.
func (r *rank) follow(ctx context.Context) error {
	for {
		var o order
		data, err := r.comm.Broadcast(nil)
		if err == nil {
			err = wire.Decode(data, o.visit)
		}
		if err != nil || o.action == end {
			return runner.Lost(err)
		}
		if _, err := r.obey(ctx, &o); errors.Is(err, mpirun.ErrCommunication) {
			return err
		}
	}
}

func (r *rank) obey(ctx context.Context, o *order) (a answer, err error) {
	reach := func(ctx context.Context, t *thread, call []block) error { return r.predict(ctx, t, call, o) }
	switch o.action {
	case adopt:
		r.adopt(o.plan, o.reached)
	case scatter:
		r.visitRows(o.term, o.first, o.count, func(state []float64, at int) { copy(state, o.rows[at:]) })
	case gather:
		a.rows, err = r.gather(o)
	case status:
		return r.status()
	case predict:
		if err = r.solve(ctx, reach); err == nil && len(o.present) > 0 {
			return r.covariances(o.present)
		}
	case correct:
		r.each(r.mine, func(t *thread, b *block) {
			if b.reached < updated(o.step) {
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

// gather relies on the ranks' holding the rows of a term in order.
func (r *rank) gather(o *order) ([]float64, error) {
	var mine []float64
	r.visitRows(o.term, o.first, o.count, func(state []float64, _ int) { mine = append(mine, state...) })
	if r.comm.Size() == 1 {
		return mine, nil
	}
	parts, err := r.comm.Gather(wire.Encode(func(c *wire.Codec) { c.Floats(&mine) }))
	rows := make([][]float64, len(parts))
	for i, part := range parts {
		err = errors.Join(err, wire.Decode(part, func(c *wire.Codec) { c.Floats(&rows[i]) }))
	}
	return slices.Concat(rows...), runner.Lost(err)
}

func (r *rank) status() (answer, error) {
	all := make([]int64, len(r.blocks)+r.comm.Size())
	for i, b := range r.mine {
		all[r.offset+i] = b.reached
	}
	for _, t := range r.threads {
		all[len(r.blocks)+r.comm.Rank()] += int64(1e6 * t.seconds)
	}
	return answer{reached: all[:len(r.blocks)], microseconds: all[len(r.blocks):]}, runner.Lost(r.comm.AllreduceSum(all))
}
