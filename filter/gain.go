package filter

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
)

// telescope adds up the terms' fine less coarse parts, on the finest level. part(term, k)
// gives count rows on the level of term - k. The sum is carried up a level at a time, so
// the work is linear in the finest length.
func (r *rank) telescope(ctx context.Context, count int, part func(term, k int) []float64) ([]float64, error) {
	total := part(0, 0)
	for term := 1; term < len(r.plan.Lengths); term++ {
		floats.Sub(total, part(term, 1))
		finer, err := r.project(ctx, total, count, term)
		if err != nil {
			return nil, err
		}
		total = finer
		floats.Add(total, part(term, 0))
	}
	return total, nil
}

// stateParts joins the ensembles' sums about the state, each divided by a number.
func (r *rank) stateParts(sums [][]float64, term, k, perComponent, forOutputs int, divisor float64) []float64 {
	rows := make([]float64, 0, len(sums)*perComponent*r.plan.Lengths[term-k])
	for _, ensemble := range sums {
		state, _ := r.side(ensemble, term, k, perComponent, forOutputs)
		for _, sum := range state {
			rows = append(rows, sum/divisor)
		}
	}
	return rows
}

func (r *rank) degrees(term int) float64 { return float64(r.plan.Particles[term] - 1) }

// outcome is what an ensemble's update shows, for its record.FilterStep.
type outcome struct {
	innovation float64
	brokeDown  bool
	shifts     []float64
}

// gains puts each ensemble's into an order.
func (r *rank) gains(ctx context.Context, o *order, forecast answer) (step *record.FilterStep, err error) {
	step, ensembles := &record.FilterStep{}, r.working()
	if len(o.Present) == 0 {
		return step, nil
	}
	law, outcomes := newNoiseLaw(r.problem, o.Present), make([]outcome, ensembles)
	if r.localised() {
		o.LocalGains = make([]localGain, ensembles)
		for e := 0; e < ensembles && err == nil; e++ {
			o.LocalGains[e], outcomes[e], err = r.analyseLocally(ctx, o, forecast, e, law)
		}
	} else {
		err = r.denseGains(ctx, o, forecast, law, outcomes)
	}
	if err != nil {
		return nil, err
	}
	var shifts []float64
	for _, u := range outcomes {
		if u.brokeDown {
			step.Indefinite++
		}
		step.Innovation += u.innovation / float64(ensembles)
		shifts = append(shifts, u.shifts...)
	}
	if dynamics.Diverged(shifts) >= 0 || !record.Number(step.Innovation).Known() {
		return nil, errDiverged
	}
	terms := len(shifts) / ensembles / len(r.tracked)
	for j := range r.tracked {
		means, noises := make([]float64, terms), make([]float64, terms)
		for term := range means {
			means[term], noises[term] = average(shifts[term*len(r.tracked)+j:], len(shifts)/ensembles)
			if ensembles == 1 {
				noises[term] = 0
			}
		}
		step.Shifts, step.ShiftNoises = append(step.Shifts, means), append(step.ShiftNoises, noises)
	}
	return step, nil
}

// denseGains sets each ensemble's K = C H* (Gamma + (H C H*)+)^-1, projected on every level.
func (r *rank) denseGains(ctx context.Context, o *order, forecast answer, law noiseLaw, outcomes []outcome) error {
	m, ensembles := len(o.Present), len(outcomes)
	gain, err := r.telescope(ctx, ensembles*m, func(term, k int) []float64 {
		return r.stateParts(forecast.products[term], term, k, m, m*len(r.tracked), r.degrees(term))
	})
	if err != nil {
		return err
	}
	for e, own := range slices.Collect(slices.Chunk(gain, len(gain)/ensembles)) {
		a, u := r.newAnalysis(o, forecast, e), &outcomes[e]
		if a.inverse, u.brokeDown, err = law.invert(a.scaled(law)); err != nil {
			return err
		}
		cross := slices.Clone(own)
		for i, column := range slices.Collect(slices.Chunk(own, len(own)/m)) {
			copy(column, combine(cross, a.inverse[i*m:][:m]))
		}
		u.innovation, u.shifts = dot(a.innovation, combine(a.inverse, a.innovation)), a.shifts()
	}
	if dynamics.NotFinite(gain) >= 0 {
		return errDiverged
	}
	finest := len(r.plan.Lengths) - 1
	o.Gains = make([][]float64, finest+1)
	o.Gains[finest] = gain
	for term := finest - 1; term >= 0 && err == nil; term-- {
		o.Gains[term], err = r.project(ctx, o.Gains[term+1], ensembles*m, term)
	}
	return err
}

// innovation is y - H m, for an ensemble's forecast mean m.
func (r *rank) innovation(o *order, forecast answer, ensemble int) []float64 {
	innovation := slices.Clone(o.Observed)
	for term := range r.plan.Lengths {
		for k := range sides(term) {
			_, means := r.side(forecast.means[term][ensemble], term, k, 1, len(r.tracked))
			for i, sensor := range o.Present {
				innovation[i] -= float64(1-2*k) * means[r.sensed[sensor]]
			}
		}
	}
	return innovation
}

// combine adds up the columns of a matrix, each times its weight.
func combine(columns, weights []float64) []float64 {
	sum := make([]float64, len(columns)/len(weights))
	for j, weight := range weights {
		floats.AddScaled(sum, weight, columns[j*len(sum):][:len(sum)])
	}
	return sum
}

// analysis is one ensemble's forecast of the outputs, beside the sensors that gave a value.
type analysis struct {
	// sensed places each of those among the outputs.
	sensed     []int
	innovation []float64
	// parts[t] is term t's part of the covariance, with a column of outputs for each sensor.
	parts [][]float64
	total []float64
	// inverse is (Gamma + (H C H*)+)^-1.
	inverse []float64
}

func (r *rank) newAnalysis(o *order, forecast answer, ensemble int) *analysis {
	m, outputs := len(o.Present), len(r.tracked)
	a := &analysis{innovation: r.innovation(o, forecast, ensemble), total: make([]float64, m*outputs)}
	for _, sensor := range o.Present {
		a.sensed = append(a.sensed, r.sensed[sensor])
	}
	for term := range r.plan.Lengths {
		part := make([]float64, m*outputs)
		for k := range sides(term) {
			sign := float64(1 - 2*k)
			_, products := r.side(forecast.products[term][ensemble], term, k, m, m*outputs)
			for i, sum := range products {
				part[i] += sign * sum / r.degrees(term)
			}
		}
		floats.Add(a.total, part)
		a.parts = append(a.parts, part)
	}
	return a
}

// shifts returns, term after term, how far its part dC of the covariance moves the outputs'
// means to first order: (I - K H) dC H* (Gamma + H C H*)^-1 (y - H m). A pair shares its
// gain, so its difference does not show this part of the bias.
func (a *analysis) shifts() (shifts []float64) {
	weights, observed := combine(a.inverse, a.innovation), make([]float64, len(a.sensed))
	for _, part := range a.parts {
		direct := combine(part, weights)
		for i, j := range a.sensed {
			observed[i] = direct[j]
		}
		for j, back := range combine(a.total, combine(a.inverse, observed)) {
			shifts = append(shifts, direct[j]-back)
		}
	}
	return shifts
}

// scaled is H C H* over the deviations of the noise.
func (a *analysis) scaled(law noiseLaw) []float64 {
	m, noise := len(a.sensed), law.deviations
	scaled := make([]float64, m*m)
	for i := range m {
		for j := range i + 1 {
			scaled[i*m+j] = a.total[i*len(a.total)/m+a.sensed[j]] / noise[i] / noise[j]
			scaled[j*m+i] = scaled[i*m+j]
		}
	}
	return scaled
}
