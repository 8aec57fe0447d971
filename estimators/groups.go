package estimators

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/kernel"
)

// Models describe the fidelities behind an estimate.
type Models struct {
	// Fidelities have the covariance of the linearised statistic.
	*Fidelities
	// Values hold the statistic of each model.
	Values []float64
	// Kurtosis is that of the last model's own influence.
	Kurtosis float64
}

// scaled returns the models of a statistic whose variances are some times as large.
func (m *Models) scaled(factor float64) *Models {
	if m == nil {
		return nil
	}
	var covariance mat.SymDense
	covariance.ScaleSym(factor, m.Covariance)
	return &Models{NewFidelities(&covariance, m.bestLinear), m.Values, m.Kurtosis}
}

// groups lists the groups with their samples, over all their strata. The first has all the models, and at least two
// more samples than that.
func (e Evidence) groups() (groups []Group, samples []float64) {
	for _, term := range e.Counted {
		if len(groups) == 0 || groups[len(groups)-1] != term.Group {
			groups, samples = append(groups, term.Group), append(samples, 0)
		}
		samples[len(samples)-1] += float64(term.N())
	}
	return groups, samples
}

// largestGroup is the group that has the most samples of a model.
func (e Evidence) largestGroup(model int) (largest Group) {
	groups, samples := e.groups()
	var most float64
	for g, group := range groups {
		if group.Has(model) && samples[g] >= most {
			largest, most = group, samples[g]
		}
	}
	return largest
}

// combineGroups weighs the models for the least variance. All the strata of a group take the same weights, which rest
// on the covariance within strata.
func (e Evidence) combineGroups(projections []projection) Estimate {
	groups, samples := e.groups()
	models := &Models{Fidelities: NewFidelities(e.covariance(projections), e.BestLinear)}
	high, _ := projections[0].weighed(unitVector(e.models(), 0)...)
	models.Kurtosis = high.Kurtosis
	estimate, weights := Estimate{Models: models}, models.Weights(groups, samples)
	expected := models.Variances(groups, weights)
	for i, term := range e.Counted {
		g, p := slices.Index(groups, term.Group), projections[i]
		c, _ := p.weighed(kernel.Pick(weights[g], term.Group.Models())...)
		c.Fine, c.Expected = Component{p.means[0], p.scatter.At(0, 0) / max(p.n-1, 1)}, expected[g]
		estimate.Value += term.Weight * c.Difference.Mean
		estimate.Contributions = append(estimate.Contributions, c)
	}
	return estimate
}

// covariance regresses each model on those with more samples, in all the groups that hold them. For nested groups that
// is the maximum of the normal likelihood (Anderson 1957), and unlike pairwise estimates it is never indefinite.
func (e Evidence) covariance(projections []projection) *mat.SymDense {
	totals, order := make([]float64, e.models()), make([]int, e.models())
	for model := range order {
		order[model] = model
		for i, term := range e.Counted {
			if term.Group.Has(model) {
				totals[model] += projections[i].n
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(totals[b], totals[a]) })
	covariance := mat.NewSymDense(len(order), nil)
	for k, model := range order {
		scatter, freedom := e.pooledScatter(projections, order[:k+1])
		slopes, residual := scatter.regress()
		variance := residual / max(freedom-float64(k), 1)
		for i, earlier := range order[:k] {
			var shared float64
			for j, other := range order[:k] {
				shared += slopes[j] * covariance.At(other, earlier)
			}
			covariance.SetSym(model, earlier, shared)
			variance += slopes[i] * shared
		}
		covariance.SetSym(model, model, variance)
	}
	return covariance
}

// pooledScatter adds up the scatter of some models over the terms that hold them all.
func (e Evidence) pooledScatter(projections []projection, models []int) (scatter smallMatrix, freedom float64) {
	scatter.size = len(models)
	for i, term := range e.Counted {
		columns := make([]int, len(models))
		for k, model := range models {
			columns[k] = slices.Index(term.Group.Models(), model)
		}
		if !slices.Contains(columns, -1) {
			for k, a := range columns {
				for j, b := range columns[:k+1] {
					scatter.rows[k][j] += projections[i].scatter.At(a, b)
				}
			}
			freedom += projections[i].n - 1
		}
	}
	return scatter, freedom
}
