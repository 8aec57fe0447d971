package filter

import (
	"context"

	"github.com/mlmc/mlmc/random"
)

func (r *rank) noise(use, term, n int) random.Stream {
	if r.plan.Pilot {
		use += usePilotDynamics
	}
	return stream(r.job.Seed, use, r.plan.First+term, n)
}

func particlesOf(call []block) (count int) {
	for _, b := range call {
		count += b.size
	}
	return count
}

// load aims a thread at copies of some consecutive blocks, so that those stay as they were
// if a call is stopped or fails.
func (r *rank) load(t *thread, call []block) {
	first := &call[0]
	for k := range first.states {
		t.copies[k] = t.copies[k][:0]
		for _, b := range call {
			t.copies[k] = append(t.copies[k], b.states[k]...)
		}
	}
	t.aim(r.plan.First+first.term, first.first, particlesOf(call), t.copies[:len(first.states)]...)
}

// predict takes blocks to an observation time, and observes them.
func (r *rank) predict(ctx context.Context, t *thread, call []block, o *order) error {
	r.load(t, call)
	if first := call[0]; first.reached < forecast(o.Step) {
		if first.reached == 0 {
			if err := t.start(ctx, r.noise(useDynamics, first.term, 0), o.From); err != nil {
				return err
			}
		}
		if err := t.advance(ctx, r.noise(useDynamics, first.term, o.Step+1), o.From, o.To); err != nil {
			return err
		}
		advanced := t.copies
		for i := range call {
			for k, states := range call[i].states {
				advanced[k] = advanced[k][copy(states, advanced[k]):]
			}
			call[i].reached = forecast(o.Step)
		}
	}
	if err := t.observe(ctx, o.To, r.tracked); err != nil {
		return err
	}
	for _, b := range call {
		for k, outputs := range t.call.Outputs {
			for j, output := range r.tracked {
				copy(b.column(k, j), outputs[output][b.first-call[0].first:])
			}
		}
	}
	return nil
}

// update moves each particle by K (y + eta - H v). The two of a pair share eta.
func (r *rank) update(t *thread, b *block, o *order) {
	perturbed, noise := resized(&t.work, b.size), r.noise(usePerturbation, b.term, o.Step+1)
	for i, sensor := range o.Present {
		noise.Normals(perturbed, b.first, sensor)
		y, deviation := o.Observed[i], r.problem.Sensors[sensor].Noise
		for k, states := range b.states {
			length := r.plan.Lengths[b.term-k]
			gain := o.Gains[b.term-k][(r.slot(b)*len(o.Present)+i)*length:][:length]
			for n, h := range b.column(k, r.sensed[sensor]) {
				innovation := (y - h) + deviation*perturbed[n]
				state := states[n*length:][:length]
				for c, g := range gain {
					state[c] += g * innovation
				}
			}
		}
	}
	b.reached = updated(o.Step)
}
