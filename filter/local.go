package filter

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/filter/symmetric"
)

// localGain is an ensemble's K = (rho C H*) (Gamma + rho H C H*)^-1, in which the taper rho multiplies entry by
// entry. Its factors stay apart, since the first is sparse and K is not.
type localGain struct {
	// Cross[t] is the first factor on the level of term t.
	Cross   []sparse
	Inverse []float64
}

// localAnalysis is one ensemble's forecast, beside the sensors that gave a value.
type localAnalysis struct {
	*rank
	order    *order
	forecast answer
	ensemble int
	gain     localGain
	// places gives each sensor's place among the present ones, or -1.
	places []int
}

// kept and cut are the shares of a covariance that a taper keeps, and that it removes within its radius.
func kept(weight float64) float64 { return weight }
func cut(weight float64) float64  { return 1 - weight }

// analyseLocally returns an ensemble's gain. Its shifts have one more term, for the taper.
func (r *rank) analyseLocally(ctx context.Context, o *order, forecast answer, ensemble int,
	law noiseLaw) (gain localGain, u outcome, err error) {
	a := &localAnalysis{rank: r, order: o, forecast: forecast, ensemble: ensemble}
	a.places = slices.Repeat([]int{-1}, len(r.sensed))
	for i, sensor := range o.Present {
		a.places[sensor] = i
	}
	m := len(o.Present)
	total := make([]float64, m*m)
	for term := range r.plan.Lengths {
		a.amongSensors(term, kept, func(i, j int, covariance float64) { total[i*m+j] += covariance })
	}
	if a.gain.Inverse, u.brokeDown, err = law.invertTapered(law.scale(total)); err != nil {
		return gain, u, err
	}
	if err := a.cross(ctx); err != nil {
		return gain, u, err
	}
	innovation, weights := r.innovation(o, forecast, ensemble), make([]float64, m)
	symmetric.Apply(weights, a.gain.Inverse, innovation)
	if u.innovation = dot(innovation, weights); !(u.innovation <= divergedSum) {
		return gain, u, errDiverged
	}
	u.shifts, err = a.shifts(ctx, weights)
	return a.gain, u, err
}

// amongSensors visits a share of a term's part of H C H*.
func (a *localAnalysis) amongSensors(term int, share func(float64) float64, visit func(i, j int, part float64)) {
	near := &a.sensorTaper
	for k := range sides(term) {
		_, sums := a.nearSide(a.forecast.products[term][a.ensemble], term, k)
		for i, sensor := range a.order.Present {
			for at, to := near.span(sensor); at < to; at++ {
				if j := a.places[near.Rows[at]]; j >= 0 {
					visit(i, j, float64(1-2*k)*share(near.Values[at])*sums[at]/a.degrees(term))
				}
			}
		}
	}
}

// addColumn adds a multiple of a share of a sensor's column of C H*, from one side of a term, to a state.
func (a *localAnalysis) addColumn(state []float64, term, k, sensor int, share func(float64) float64, times float64) {
	near := &a.tapers[term-k]
	sums, _ := a.nearSide(a.forecast.products[term][a.ensemble], term, k)
	times /= a.degrees(term)
	for at, to := near.span(sensor); at < to; at++ {
		state[near.Rows[at]] += share(near.Values[at]) * sums[at] * times
	}
}

// cross telescopes the tapered C H* and projects it on every level. The model projects whole states, so a few
// columns at a time are written out in full.
func (a *localAnalysis) cross(ctx context.Context) error {
	const pieceValues = 1 << 17
	lengths := a.plan.Lengths
	a.gain.Cross = make([]sparse, len(lengths))
	for sensors := range slices.Chunk(a.order.Present, max(1, pieceValues/slices.Max(lengths))) {
		columns, err := a.telescope(ctx, len(sensors), func(term, k int) []float64 {
			length := lengths[term-k]
			part := make([]float64, len(sensors)*length)
			for i, sensor := range sensors {
				a.addColumn(part[i*length:][:length], term, k, sensor, kept, 1)
			}
			return part
		})
		for term := len(lengths) - 1; term >= 0 && err == nil; term-- {
			if columns, err = a.project(ctx, columns, len(sensors), term); err == nil {
				for column := range slices.Chunk(columns, lengths[term]) {
					a.gain.Cross[term].addColumn(column)
				}
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// shifts are those of analysis.shifts, with what the taper cuts from the first term's covariance as one more dC.
// An output need have no position to taper by, so they are formed in the state and then observed.
func (a *localAnalysis) shifts(ctx context.Context, weights []float64) ([]float64, error) {
	terms, outputs := len(a.plan.Lengths), len(a.tracked)
	// moves[t] are changes of the mean on the level of term t, and into[t] the shifts that they add to.
	moves, into := make([][]float64, terms), make([][]int, terms)
	move := func(term, shift int) []float64 {
		into[term] = append(into[term], shift)
		moves[term] = append(moves[term], make([]float64, a.plan.Lengths[term])...)
		return moves[term][len(moves[term])-a.plan.Lengths[term]:]
	}
	for shift := range terms + 1 {
		term, share := shift, kept
		if shift == terms {
			term, share = 0, cut
		}
		for k := range sides(term) {
			direct := move(term-k, shift)
			for i, sensor := range a.order.Present {
				a.addColumn(direct, term, k, sensor, share, float64(1-2*k)*weights[i])
			}
		}
		observed, back := make([]float64, len(weights)), make([]float64, len(weights))
		a.amongSensors(term, share, func(i, j int, part float64) { observed[i] -= part * weights[j] })
		symmetric.Apply(back, a.gain.Inverse, observed)
		a.gain.Cross[terms-1].addProduct(move(terms-1, shift), back)
	}
	shifts, t := make([]float64, (terms+1)*outputs), a.threads[0]
	for term, states := range moves {
		mean, _ := a.side(a.forecast.means[term][a.ensemble], term, 0, 1, outputs)
		for state := range slices.Chunk(states, len(mean)) {
			floats.Add(state, mean)
		}
		count := len(into[term])
		b := t.aim(a.plan.First+term, 0, count+1, append(states, mean...))
		if err := t.observe(ctx, a.order.To, a.tracked); err != nil {
			return nil, err
		}
		for j, output := range a.tracked {
			values := b.Outputs[0][output]
			for n, shift := range into[term] {
				shifts[shift*outputs+j] += values[n] - values[count]
			}
		}
	}
	return shifts, nil
}

// updateLocally moves each particle of a block by a localGain.
func (r *rank) updateLocally(t *thread, b *block, o *order, perturbations []float64) {
	m, gain := len(o.Present), &o.LocalGains[r.slot(b)]
	work := resized(&t.sums, 2*m)
	innovation, weights := work[:m], work[m:]
	for k, states := range b.states {
		length := r.plan.Lengths[b.term-k]
		for n := range b.size {
			for i, sensor := range o.Present {
				innovation[i] = (o.Observed[i] - b.column(k, r.sensed[sensor])[n]) +
					r.problem.Sensors[sensor].Noise*perturbations[sensor*b.size+n]
			}
			symmetric.Apply(weights, gain.Inverse, innovation)
			gain.Cross[b.term-k].addProduct(states[n*length:][:length], weights)
		}
	}
}
