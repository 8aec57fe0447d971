package filter

import (
	"math"

	"github.com/mlmc/mlmc/internal/record"
)

// pool turns the summaries of the earlier and of the added ensembles into those of all.
type pool struct{ earlier, added float64 }

func newPool(plan *record.EnsemblePlan) pool {
	return pool{float64(plan.Ensembles - plan.Added), float64(plan.Added)}
}

func (p pool) mean(earlier, added float64) float64 {
	return earlier + (added-earlier)*(p.added/(p.earlier+p.added))
}

func (p pool) means(earlier, added []float64) {
	for i := range earlier {
		earlier[i] = p.mean(earlier[i], added[i])
	}
}

// covariance is that of two pooled means. It takes those within each group, and the product of the gaps between
// the groups, as in the analysis of variance.
func (p pool) covariance(earlier, added, gaps float64) float64 {
	all := p.earlier + p.added
	within := p.earlier*(p.earlier-1)*earlier + p.added*(p.added-1)*added
	return (within + p.earlier*p.added/all*gaps) / (all * (all - 1))
}

// fields pools a row of the state's statistics.
func (p pool) fields(s *record.Assimilation, row int, added [len(record.FieldNames)][]float64) {
	for i := range 2 {
		values, errs := s.Fields[i][row], s.Fields[2+i][row]
		for c, value := range added[i] {
			unit := unitOf(max(errs[c], added[2+i][c], math.Abs(value-values[c])))
			a, b, gap := errs[c]/unit, added[2+i][c]/unit, (value-values[c])/unit
			values[c], errs[c] = p.mean(values[c], value), unit*math.Sqrt(p.covariance(a*a, b*b, gap*gap))
		}
	}
}

// steps pools the added steps into the others, and their deviations too.
func (p pool) steps(s *record.Assimilation) {
	// gaps[q] is the added ensembles' estimate of quantity q less the earlier ones', at the time before.
	gaps := make([]float64, len(s.Deviations))
	for n, added := range s.AddedSteps {
		step := &s.Steps[n]
		step.Innovation, step.Indefinite = p.mean(step.Innovation, added.Innovation), step.Indefinite+added.Indefinite
		for j, shifts := range step.Shifts {
			for term, shift := range added.Shifts[j] {
				gap, noise := shift-shifts[term], &step.ShiftNoises[j][term]
				*noise = p.covariance(*noise, added.ShiftNoises[j][term], gap*gap)
			}
			p.means(shifts, added.Shifts[j])
		}
		for q := 0; q < len(gaps); q += 2 {
			units := [2]float64{unitOf(largestVariance(*step, q/2)), unitOf(largestVariance(added, q/2))}
			gaps[q] = p.quantity(&step.Quantities[q], added.Quantities[q], gaps[q], [2]float64{1, 1}, 1)
			unit := unitOf(largestVariance(*step, q/2))
			gaps[q+1] = p.quantity(&step.Quantities[q+1], added.Quantities[q+1], gaps[q+1], units, unit)
		}
	}
	for q, gap := range gaps {
		pooled := p.mean(0, gap)
		for e := range s.Deviations[q] {
			s.Deviations[q][e] -= pooled
		}
		for _, deviation := range s.AddedDeviations[q] {
			s.Deviations[q] = append(s.Deviations[q], deviation+gap-pooled)
		}
	}
}

// quantity pools added into q, and returns their gap. Their squares go from their own units to the pooled one.
func (p pool) quantity(q *record.Quantity, added record.Quantity, gapBefore float64, units [2]float64,
	unit float64) (gap float64) {
	a, b := math.Pow(units[0]/unit, 2), math.Pow(units[1]/unit, 2)
	for term, part := range added.Parts {
		gap += part - q.Parts[term]
		q.Variances[term] = p.mean(a*q.Variances[term], b*added.Variances[term])
	}
	p.means(q.Parts, added.Parts)
	q.Between = p.covariance(a*q.Between, b*added.Between, gap/unit*(gap/unit))
	q.Lagged = p.covariance(a*q.Lagged, b*added.Lagged, gap/unit*(gapBefore/unit))
	return gap
}
