package estimators

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/kernel"
)

// A statistic is a smooth function of the means of some functions of one solve. To first order it is the mean of one
// such function, its influence. This file is where a statistic meets an estimator: the statistic says what its
// function comes to in each term, as a projection, and Evidence.combine weighs the terms.

// projection describes a function of one solve in the columns of a term: in each model of a group, and otherwise in the
// term's one difference.
type projection struct {
	n     float64
	means []float64
	// scatter holds the columns' sums of products about their means.
	scatter *mat.SymDense
	// head returns a weighted sum of the columns in the term's first samples.
	head func(weights []float64) []float64
}

// weighed is the contribution of a weighted sum of the columns. It also returns the plug-in variance of that sum in
// the term's first samples.
func (p projection) weighed(weights ...float64) (c Contribution, headVariance float64) {
	w := mat.NewVecDense(len(weights), weights)
	variance := max(0, mat.Inner(w, p.scatter, w)) / max(p.n-1, 1)
	c = Contribution{N: int64(p.n), Difference: Component{dot(weights, p.means), variance}}
	headVariance, c.Kurtosis = spread(p.head(weights))
	return c, headVariance
}

// grouped reports whether the terms are groups of models.
func (e Evidence) grouped() bool { return e.Counted[0].Layout.Combination == Groups }

// models is the number of models that each need a function of their own. The last is the one that is estimated, and
// the others only lower the variance.
func (e Evidence) models() int {
	if e.grouped() {
		return e.Counted[0].Group.Models()[0] + 1
	}
	return 1
}

// columns returns the model in each column of a term.
func (e Evidence) columns(term Weighted) []int {
	if e.grouped() {
		return term.Group.Models()
	}
	return []int{0}
}

// combine estimates the mean of a function, from its projection in each term.
func (e Evidence) combine(projections []projection) (estimate Estimate) {
	if e.grouped() {
		return e.combineGroups(projections)
	}
	for i, p := range projections {
		c, _ := p.weighed(1)
		estimate.Contributions = append(estimate.Contributions, c)
		if i < len(e.Counted) {
			estimate.Value += e.Counted[i].Weight * c.Difference.Mean
		}
	}
	return estimate
}

// joints are the terms with one Joint of each.
type joints struct {
	Evidence
	samples []jointSample
}

// mean estimates the mean of a function of the last model. Each control has a function of its own.
func (j joints) mean(of func(model int) function) Estimate {
	functions := make([]function, j.models())
	for model := range functions {
		functions[model] = of(model)
	}
	var projections []projection
	for i, term := range j.terms() {
		projections = append(projections, j.samples[i].project(kernel.Pick(functions, j.columns(term)), nil))
	}
	return j.combine(projections)
}

// meanOfControl is the mean of a function of one model, in the group that has the most samples of it.
func (j joints) meanOfControl(model int, f function) float64 {
	return j.meanInGroup(j.largestGroup(model), model, f)
}

func (j joints) meanInGroup(group Group, model int, f function) (mean float64) {
	column := []int{slices.Index(group.Models(), model)}
	for i, term := range j.Counted {
		if term.Group == group {
			mean += term.Weight * j.samples[i].project([]function{f}, column).means[0]
		}
	}
	return mean
}
