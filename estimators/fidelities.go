package estimators

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// MaxModels is the most models of a multi-fidelity estimator.
const MaxModels = 12

// Group is a set of models that are solved on the same inputs, as bits.
type Group uint16

// Has reports whether a model is in the group.
func (g Group) Has(model int) bool { return g>>model&1 == 1 }

// Models lists the group, highest first.
func (g Group) Models() []int {
	models := make([]int, 0, bits.OnesCount16(uint16(g)))
	for ; g > 0; g &^= 1 << models[len(models)-1] {
		models = append(models, bits.Len16(uint16(g))-1)
	}
	return models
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
	correlation *mat.SymDense
	deviations  []float64
	inverses    map[Group]*mat.SymDense
}

// NewFidelities chooses the best linear unbiased estimator, or else control variates.
func NewFidelities(covariance *mat.SymDense, bestLinear bool) *Fidelities {
	f := &Fidelities{Covariance: covariance, bestLinear: bestLinear, inverses: map[Group]*mat.SymDense{}}
	f.correlation, f.deviations = standardise(covariance, ridge)
	return f
}

func standardise(a mat.Symmetric, ridge float64) (unit *mat.SymDense, scales []float64) {
	unit = mat.NewSymDense(a.SymmetricDim(), nil)
	for i := range a.SymmetricDim() {
		scales = append(scales, math.Sqrt(a.At(i, i)))
		if !(scales[i] > 0) {
			scales[i] = 1
		}
		unit.SetSym(i, i, 1+ridge)
		for j := range i {
			unit.SetSym(i, j, a.At(i, j)/scales[i]/scales[j])
		}
	}
	return unit, scales
}

// factorise takes a matrix with a unit diagonal, and raises that until it is definite.
func factorise(unit *mat.SymDense) *mat.Cholesky {
	var factor mat.Cholesky
	for extra := 1e-13; !factor.Factorize(unit); extra *= 10 {
		for i := range unit.SymmetricDim() {
			unit.SetSym(i, i, 1+extra)
			for j := 0; j < i && extra > 1; j++ {
				unit.SetSym(i, j, 0) // only numbers that are not finite get here
			}
		}
	}
	return &factor
}

// solve solves a positive semidefinite system, whatever the units of its rows.
func solve(a mat.Symmetric, b []float64) []float64 {
	unit, scales := standardise(a, 1e-14)
	x := floats.DivTo(make([]float64, len(b)), b, scales)
	vector := mat.NewVecDense(len(x), x)
	_ = factorise(unit).SolveVecTo(vector, vector) // it only warns of the condition number
	floats.Div(x, scales)
	return x
}

// Weights returns the weight of each model's mean in each group, for the least
// variance with the given samples. Over the groups they add up to 1 for the last
// model and to 0 for the others.
func (f *Fidelities) Weights(groups []Group, samples []float64) [][]float64 {
	weights, high := make([][]float64, len(groups)), len(f.deviations)-1
	for g := range weights {
		weights[g] = make([]float64, high+1)
	}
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
	return weights
}

// controlWeights are those of eq. 47 and 55 of Ayoul-Guilmard et al. (2020). A control
// is a model's mean beside the last model, less its mean over all its samples. The
// groups need not be nested, so that earlier samples serve any later allocation.
func (f *Fidelities) controlWeights(weights [][]float64, groups []Group, samples []float64) {
	high := len(f.deviations) - 1
	beside, total := make([]float64, high+1), make([]float64, high+1)
	for g, group := range groups {
		for model := range total {
			if group.Has(model) {
				total[model] += samples[g]
				if group.Has(high) {
					beside[model] += samples[g]
				}
			}
		}
	}
	// products holds the covariances of the controls, and last of the plain mean.
	products := mat.NewSymDense(high+1, nil)
	for g, group := range groups {
		w := weights[g]
		for model := range w {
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
				covariance := w[model] * w[other] * f.correlation.At(model, other) / samples[g]
				products.SetSym(model, other, products.At(model, other)+covariance)
			}
		}
	}
	coefficients, _ := regress(products)
	for _, w := range weights {
		for model, alpha := range coefficients {
			w[model] *= -alpha
		}
	}
}

// bestWeights solve the generalised least squares of Schaden and Ullmann (2020):
// with Psi the sum of n_g C_g^-1, group g has n_g C_g^-1 Psi^-1 e.
func (f *Fidelities) bestWeights(weights [][]float64, groups []Group, samples []float64) {
	count := len(f.deviations)
	precision := mat.NewSymDense(count, nil)
	for g, group := range groups {
		models, inverse := group.Models(), f.inverse(group)
		for i, a := range models {
			for j, b := range models[:i+1] {
				precision.SetSym(a, b, precision.At(a, b)+samples[g]*inverse.At(i, j))
			}
		}
	}
	multipliers := solve(precision, unitVector(count, count-1))
	for g, group := range groups {
		models, inverse := group.Models(), f.inverse(group)
		for i, a := range models {
			for j, b := range models {
				weights[g][a] += samples[g] * inverse.At(i, j) * multipliers[b]
			}
		}
	}
}

func (f *Fidelities) inverse(group Group) *mat.SymDense {
	if f.inverses[group] == nil {
		var part, inverse mat.SymDense
		part.SubsetSym(f.correlation, group.Models())
		_ = factorise(&part).InverseTo(&inverse) // it only warns of the condition number
		f.inverses[group] = &inverse
	}
	return f.inverses[group]
}

// Variances returns the variance of one weighted sample of each group.
func (f *Fidelities) Variances(groups []Group, weights [][]float64) []float64 {
	variances := make([]float64, len(groups))
	for g, group := range groups {
		models, w := group.Models(), weights[g]
		for _, a := range models {
			for _, b := range models {
				if f.Covariance.At(a, a) > 0 {
					variances[g] += w[a] * f.deviations[a] * f.correlation.At(a, b) * f.deviations[b] * w[b]
				}
			}
		}
		variances[g] = max(0, variances[g])
	}
	return variances
}

// Variance is that of the estimator: eq. 56 for nested control variates.
func (f *Fidelities) Variance(groups []Group, samples []float64) (variance float64) {
	for g, v := range f.Variances(groups, f.Weights(groups, samples)) {
		variance += v / samples[g]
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
