package estimators

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/kernel"
)

// MaxModels is the most models of a multi-fidelity estimator.
const MaxModels = 12

// Group is a set of models that are solved on the same inputs, as bits.
type Group uint16

// Has reports whether a model is in the group.
func (g Group) Has(model int) bool { return g>>model&1 == 1 }

// Models lists the group, highest first.
func (g Group) Models() []int {
	return slices.AppendSeq(make([]int, 0, bits.OnesCount16(uint16(g))), g.descending)
}

func (g Group) descending(yield func(model int) bool) {
	for g > 0 && yield(bits.Len16(uint16(g))-1) {
		g &^= 1 << (bits.Len16(uint16(g)) - 1)
	}
}

// ridge is added to the variances of models, in proportion, so that two equal
// models leave their covariance definite.
const ridge = 1e-10

// Fidelities are correlated models of one quantity. The mean of the last is
// estimated from independent groups of samples, as the sum of their weighted means.
type Fidelities struct {
	Covariance *mat.SymDense
	bestLinear bool
	// correlation is regularised, and deviations are 1 for a constant model.
	correlation []byModel
	deviations  []float64
	// inverses has a row for each model, which is empty for those outside the group.
	inverses map[Group][]byModel
}

// NewFidelities chooses the best linear unbiased estimator, or else control variates.
func NewFidelities(covariance *mat.SymDense, bestLinear bool) *Fidelities {
	unit := smallMatrix{size: covariance.SymmetricDim()}
	for i := range unit.size {
		mat.Row(unit.rows[i][:unit.size], i, covariance)
	}
	deviations := unit.standardise(ridge)
	for i := range unit.size {
		for j := range i {
			unit.rows[j][i] = unit.rows[i][j]
		}
	}
	return &Fidelities{
		Covariance: covariance, bestLinear: bestLinear, inverses: map[Group][]byModel{},
		correlation: slices.Clone(unit.rows[:unit.size]), deviations: slices.Clone(deviations[:unit.size]),
	}
}

// Weights returns the weight of each model's mean in each group, for the least
// variance with the given samples. Over the groups they add up to 1 for the last
// model and to 0 for the others.
func (f *Fidelities) Weights(groups []Group, samples []float64) [][]float64 {
	weights, rows := make([][]float64, len(groups)), make([]byModel, len(groups))
	f.weigh(rows, groups, samples)
	for g := range weights {
		weights[g] = slices.Clip(rows[g][:len(f.deviations)])
	}
	return weights
}

// weigh fills in Weights, which start at 0.
func (f *Fidelities) weigh(weights []byModel, groups []Group, samples []float64) {
	high := len(f.deviations) - 1
	if f.bestLinear {
		f.bestWeights(weights, groups, samples)
	} else {
		f.controlWeights(weights, groups, samples)
	}
	// The largest group of each model takes up the rounding, which would be a bias.
	for model, deviation := range f.deviations {
		excess, largest := -float64(model/max(high, 1)), -1
		for g, group := range groups {
			weights[g][model] *= f.deviations[high] / deviation
			excess += weights[g][model]
			if group.Has(model) && (largest < 0 || samples[g] > samples[largest]) {
				largest = g
			}
		}
		if largest >= 0 && high > 0 {
			weights[largest][model] -= excess
		}
	}
}

// controlWeights are those of eq. 47 and 55 of Ayoul-Guilmard et al. (2020). A control
// is a model's mean beside the last model, less its mean over all its samples. The
// groups need not be nested, so that earlier samples serve any later allocation.
func (f *Fidelities) controlWeights(weights []byModel, groups []Group, samples []float64) {
	high := len(f.deviations) - 1
	var beside, total byModel
	for g, group := range groups {
		for model := range high + 1 {
			if group.Has(model) {
				total[model] += samples[g]
				if group.Has(high) {
					beside[model] += samples[g]
				}
			}
		}
	}
	// products holds the covariances of the controls, and last of the plain mean.
	products := smallMatrix{size: high + 1}
	for g, group := range groups {
		w := &weights[g]
		for model := range high + 1 {
			if !group.Has(model) || beside[model] == 0 {
				continue
			}
			if group.Has(high) {
				w[model] = samples[g] / beside[model]
			}
			if model < high {
				w[model] -= samples[g] / total[model]
			}
			for other := range model + 1 {
				products.rows[model][other] += w[model] * w[other] * f.correlation[model][other] / samples[g]
			}
		}
	}
	coefficients, _ := products.regress()
	for g := range weights {
		for model, alpha := range coefficients[:high] {
			weights[g][model] *= -alpha
		}
	}
}

// bestWeights solve the generalised least squares of Schaden and Ullmann (2020):
// with Psi the sum of n_g C_g^-1, group g has n_g C_g^-1 Psi^-1 e.
func (f *Fidelities) bestWeights(weights []byModel, groups []Group, samples []float64) {
	precision := smallMatrix{size: len(f.deviations)}
	for g, group := range groups {
		inverse := f.inverse(group)
		for a := range group.descending {
			for b := range a + 1 {
				precision.rows[a][b] += samples[g] * inverse[a][b]
			}
		}
	}
	var last byModel
	last[precision.size-1] = 1
	multipliers := precision.solve(last)
	for g, group := range groups {
		inverse := f.inverse(group)
		for a := range group.descending {
			for b := range group.descending {
				weights[g][a] += samples[g] * inverse[a][b] * multipliers[b]
			}
		}
	}
}

func (f *Fidelities) inverse(group Group) []byModel {
	if inverse, known := f.inverses[group]; known {
		return inverse
	}
	models, inverse := group.Models(), make([]byModel, len(f.deviations))
	part := smallMatrix{size: len(models)}
	for i, a := range models {
		kernel.PickTo(part.rows[i][:], f.correlation[a][:], models)
	}
	var factor cholesky
	factor.factorise(&part)
	for i, a := range models {
		var column byModel
		column[i] = 1
		factor.solve(&column)
		for j, b := range models[:i+1] {
			inverse[a][b], inverse[b][a] = column[j], column[j]
		}
	}
	f.inverses[group] = inverse
	return inverse
}

// Variances returns the variance of one weighted sample of each group.
func (f *Fidelities) Variances(groups []Group, weights [][]float64) []float64 {
	variances := make([]float64, len(groups))
	for g, group := range groups {
		variances[g] = f.varianceOf(group, weights[g])
	}
	return variances
}

func (f *Fidelities) varianceOf(group Group, w []float64) (variance float64) {
	for a := range group.descending {
		if !(f.Covariance.At(a, a) > 0) {
			continue
		}
		for b := range group.descending {
			variance += w[a] * f.deviations[a] * f.correlation[a][b] * f.deviations[b] * w[b]
		}
	}
	return max(0, variance)
}

// Variance is that of the estimator: eq. 56 for nested control variates.
func (f *Fidelities) Variance(groups []Group, samples []float64) (variance float64) {
	var few [MaxModels]byModel
	weights := append(few[:0], make([]byModel, len(groups))...)
	f.weigh(weights, groups, samples)
	for g, group := range groups {
		variance += f.varianceOf(group, weights[g][:]) / samples[g]
	}
	return variance
}

// Gains returns -n_g^2 times the derivative of the variance in n_g, which plays the
// part of V_l in an allocation.
func (f *Fidelities) Gains(groups []Group, samples []float64) []float64 {
	if f.bestLinear {
		// Weights that are free and optimal do not enter the derivative.
		return f.Variances(groups, f.Weights(groups, samples))
	}
	const step = 1e-3 // of a finite difference, far above the rounding that the ridge leaves
	gains, variance := make([]float64, len(groups)), f.Variance(groups, samples)
	for g, n := range samples {
		samples[g] = n * (1 + step)
		gains[g] = max(0, variance-f.Variance(groups, samples)) * n * (1 + step) / step
		samples[g] = n
	}
	return gains
}
