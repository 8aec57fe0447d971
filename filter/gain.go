package filter

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"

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

// gains sets each ensemble's K = C H* (Gamma + (H C H*)+)^-1, projected on every level.
func (r *rank) gains(ctx context.Context, o *order, forecast answer) (*record.FilterStep, error) {
	step, m, ensembles := &record.FilterStep{}, len(o.Present), r.working()
	if m == 0 {
		return step, nil
	}
	gain, err := r.telescope(ctx, ensembles*m, func(term, k int) []float64 {
		return r.stateParts(forecast.products[term], term, k, m, m*len(r.tracked), r.degrees(term))
	})
	if err != nil {
		return nil, err
	}
	finest := len(r.plan.Lengths) - 1
	var shifts []float64
	for e, own := range slices.Collect(slices.Chunk(gain, len(gain)/ensembles)) {
		a := r.newAnalysis(o, forecast, e)
		lowest, err := a.invert()
		if err != nil {
			return nil, err
		}
		if lowest < breakdown {
			step.Indefinite++
		}
		cross := slices.Clone(own)
		for i, column := range slices.Collect(slices.Chunk(own, len(own)/m)) {
			copy(column, combine(cross, a.inverse[i*m:][:m]))
		}
		step.Innovation += dot(a.innovation, combine(a.inverse, a.innovation)) / float64(ensembles)
		shifts = append(shifts, a.shifts()...)
	}
	if dynamics.NotFinite(gain) >= 0 || dynamics.Diverged(shifts) >= 0 || !record.Number(step.Innovation).Known() {
		return nil, errDiverged
	}
	for j := range r.tracked {
		means, noises := make([]float64, finest+1), make([]float64, finest+1)
		for term := range means {
			means[term], noises[term] = average(shifts[term*len(r.tracked)+j:], len(shifts)/ensembles)
			if ensembles == 1 {
				noises[term] = 0
			}
		}
		step.Shifts, step.ShiftNoises = append(step.Shifts, means), append(step.ShiftNoises, noises)
	}
	o.Gains = make([][]float64, finest+1)
	o.Gains[finest] = gain
	for term := finest - 1; term >= 0 && err == nil; term-- {
		o.Gains[term], err = r.project(ctx, o.Gains[term+1], ensembles*m, term)
	}
	return step, err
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
	sensed            []int
	noise, innovation []float64
	// parts[t] is term t's part of the covariance, with a column of outputs for each sensor.
	parts [][]float64
	total []float64
	// inverse is (Gamma + (H C H*)+)^-1.
	inverse []float64
}

func (r *rank) newAnalysis(o *order, forecast answer, ensemble int) *analysis {
	m, outputs := len(o.Present), len(r.tracked)
	a := &analysis{innovation: slices.Clone(o.Observed), total: make([]float64, m*outputs)}
	for _, sensor := range o.Present {
		a.sensed, a.noise = append(a.sensed, r.sensed[sensor]), append(a.noise, r.problem.Sensors[sensor].Noise)
	}
	for term := range r.plan.Lengths {
		part := make([]float64, m*outputs)
		for k := range sides(term) {
			sign := float64(1 - 2*k)
			_, means := r.side(forecast.means[term][ensemble], term, k, 1, outputs)
			for i, j := range a.sensed {
				a.innovation[i] -= sign * means[j]
			}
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

// breakdown is the eigenvalue of H C H*, in units of Gamma, below which a direction gets no
// gain. The positive part alone would leave C H* negative there, and so push the particles
// apart by the factor 1 - eigenvalue, which soon runs away.
const breakdown = -0.1

// invert returns the lowest eigenvalue of H C H*. That is measured in units of the noise,
// so that its positive part does not depend on the units of the sensors.
func (a *analysis) invert() (lowest float64, err error) {
	m, noise := len(a.noise), a.noise
	// One array of this size is always aligned alike, on which gonum's last bits depend.
	const blockSize = 64 // LAPACK works in blocks if it has this many rows of scratch space
	memory := make([]float64, m*m+m+blockSize*m)
	vectors, values, work := memory[:m*m], memory[m*m:][:m], memory[m*m+m:]
	for i := range m {
		for j := range i + 1 {
			scaled := a.total[i*len(a.total)/m+a.sensed[j]] / noise[i] / noise[j]
			vectors[i*m+j], vectors[j*m+i] = scaled, scaled
		}
	}
	if dynamics.Diverged(vectors) >= 0 {
		return 0, errDiverged
	}
	matrix := blas64.Symmetric{Uplo: blas.Upper, N: m, Stride: m, Data: vectors}
	if !lapack64.Syev(lapack.EVCompute, matrix, values, work, len(work)) {
		return 0, errors.New("the eigenvalues of the observations' covariance did not converge; observe fewer outputs")
	}
	a.inverse = make([]float64, m*m)
	for i := range m {
		for e, value := range values {
			work[e] = vectors[i*m+e] / (1 + max(value, 0))
			if value < breakdown {
				work[e] = 0
			}
		}
		for j := range m {
			a.inverse[i*m+j] = dot(work[:m], vectors[j*m:]) / noise[i] / noise[j]
		}
	}
	return values[0], nil
}
