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

// perturbations draws a block's eta over the deviations of the noise, with a row for each sensor.
func (r *rank) perturbations(t *thread, b *block, step int) []float64 {
	m, noise := len(r.sensed), r.noise(usePerturbation, b.term, step+1)
	work := resized(&t.work, m*b.size+m)
	rows, normals := work[:m*b.size], work[m*b.size:]
	for sensor := range m {
		noise.Normals(rows[sensor*b.size:][:b.size], b.first, sensor)
	}
	for n := 0; n < b.size && r.factor != nil; n++ {
		for sensor := range normals {
			normals[sensor] = rows[sensor*b.size+n]
		}
		r.correlate(normals)
		for sensor, z := range normals {
			rows[sensor*b.size+n] = z
		}
	}
	return rows
}

// update moves each particle by K (y + eta - H v). The two of a pair share eta.
func (r *rank) update(t *thread, b *block, o *order) {
	b.reached = updated(o.Step)
	if len(o.Present) == 0 {
		return
	}
	perturbations := r.perturbations(t, b, o.Step)
	if r.localised() {
		r.updateLocally(t, b, o, perturbations)
		return
	}
	for i, sensor := range o.Present {
		perturbed := perturbations[sensor*b.size:][:b.size]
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
}
