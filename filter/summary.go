package filter

import (
	"context"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
)

// average returns the mean of every stride-th value, and the variance of that mean as
// their spread shows it, which is NaN for one value.
func average(values []float64, stride int) (mean, variance float64) {
	count := float64((len(values) + stride - 1) / stride)
	for i := 0; i < len(values); i += stride {
		mean += values[i]
	}
	mean /= count
	for i := 0; i < len(values); i += stride {
		variance += (values[i] - mean) * (values[i] - mean)
	}
	if count == 1 {
		return mean, math.NaN()
	}
	return mean, variance / (count - 1) / count
}

// fields returns the state's statistics of record.FieldNames. Projecting the variances of
// a level, and not its particles, telescopes just as well and keeps the work linear.
func (r *rank) fields(ctx context.Context, a answer) (fields [len(record.FieldNames)][]float64, err error) {
	ensembles, outputs := r.working(), len(r.tracked)
	rows, err := r.telescope(ctx, 2*ensembles, func(term, k int) []float64 {
		means := r.stateParts(a.means[term], term, k, 1, outputs, 1)
		return append(means, r.stateParts(a.products[term], term, k, 1, outputs, r.degrees(term))...)
	})
	length := len(rows) / (2 * ensembles)
	for i := range 2 {
		own := rows[i*ensembles*length:][:ensembles*length]
		fields[i], fields[2+i] = make([]float64, length), make([]float64, length)
		for c := range length {
			unit := unitOf(own[c])
			for e := range ensembles {
				own[e*length+c] /= unit
			}
			value, variance := average(own[c:], length)
			fields[i][c], fields[2+i][c] = unit*value, record.Number(unit*math.Sqrt(variance)).Float()
		}
	}
	return fields, err
}

// quantities returns the mean and the variance of each tracked output, and the ensembles'
// deviations from them. It takes those of the step before.
func (r *rank) quantities(a answer, before [][]float64) (quantities []record.Quantity, deviations [][]float64) {
	ensembles, outputs := r.working(), len(r.tracked)
	quantities = make([]record.Quantity, 2*outputs)
	for i := range quantities {
		q, output, isVariance := &quantities[i], i/2, i%2 == 1
		q.Variances = r.differenceVariances(a, output)
		totals, unit := make([]float64, ensembles), 1.0
		if isVariance {
			unit = unitOf(slices.Max(q.Variances))
		}
		for term := range r.plan.Particles {
			var part, variance float64
			degrees, sums, divisor := r.degrees(term), a.means[term], 1.0
			if isVariance {
				sums, divisor = a.products[term], degrees*unit
			}
			for e := range ensembles {
				var difference float64
				for k := range sides(term) {
					_, values := r.side(sums[e], term, k, 1, outputs)
					difference += float64(1-2*k) * values[output] / divisor
				}
				// Centring leaves each square a part 1 - 1/M of its size.
				variance += max(0, a.fourths[term][e][output]/degrees*(degrees+1)/degrees-difference*difference)
				part, totals[e] = part+difference, totals[e]+difference
			}
			q.Parts = append(q.Parts, unit*part/float64(ensembles))
			if isVariance {
				q.Variances[term] = variance / float64(ensembles)
			}
		}
		mean, between := average(totals, 1)
		var lagged float64
		for e := range totals {
			totals[e] -= mean
			if before != nil {
				lagged += totals[e] * (before[i][e] / unit)
			}
			totals[e] *= unit
		}
		deviations = append(deviations, totals)
		if ensembles > 1 {
			q.Between, q.Lagged = between, lagged/float64(ensembles*(ensembles-1))
		}
	}
	return quantities, deviations
}
