package method

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/kernel"
)

// A curve has few points, and each has a model of its own. In a norm they share one Measure, which is scaled so that
// the worst point's error is the norm's. A plan that serves every point then serves the norm.

// sizeOf is the norm of a curve's values, to which a relative tolerance applies. Without a norm it is the largest.
func sizeOf(parts []estimators.Estimate, norm string) float64 {
	var values []float64
	for _, part := range parts {
		if !math.IsNaN(part.Value) {
			values = append(values, part.Value)
		}
	}
	if norm == pointwise.L2 && values != nil {
		return rootMeanSquare(values)
	}
	return floats.Norm(values, math.Inf(1))
}

func rootMeanSquare(x []float64) float64 { return floats.Norm(x, 2) / math.Sqrt(float64(len(x))) }

// inNorm scales the measure of a curve's points.
func inNorm(o Outcome, estimates []estimators.Estimate, counted []term.Total) {
	points := o.Defined()
	var biases, errors, variances []float64
	for _, a := range points {
		biases, errors = append(biases, a.KnownBias()), append(errors, a.StandardError)
		variances = append(variances, a.StandardError*a.StandardError)
	}
	mostBias, mostError := floats.Max(biases), floats.Max(errors)
	if !(mostError > 0 && Finite(floats.Sum(variances))) {
		return
	}
	bias, noise := rootMeanSquare(biases), rootMeanSquare(errors)
	total, band, correlation := math.Hypot(bias, noise), 0.0, 0.0
	if o.Goal.Statistic.Describe().Norm == pointwise.Max {
		m := pointwise.NewMaximum(len(points), noisesOf(o, estimates, counted))
		bias, noise = mostBias, math.Sqrt(m.MeanSquare(nil, variances))
		total, band = math.Sqrt(m.MeanSquare(biases, variances)), m.Band
		if bias > 0 {
			correlation = min(max((total*total-bias*bias-noise*noise)/(2*bias*noise), 0), 1)
		}
	}
	s := scaling{ofBias: 1, ofNoise: noise / mostError, correlation: correlation}
	if bias > 0 {
		s.ofBias = bias / mostBias
	}
	// The largest bias and the largest noise need not be at one point.
	var worst float64
	for i := range points {
		worst = max(worst, s.rmse(biases[i], errors[i]))
	}
	s.ofBias, s.ofNoise = s.ofBias*total/worst, s.ofNoise*total/worst
	for _, a := range points {
		a.scaling, a.Band = s, band
	}
}

// noisesOf gives each counted term's part in the errors of a curve.
func noisesOf(o Outcome, estimates []estimators.Estimate, counted []term.Total) []pointwise.Noise {
	const mostSamples = 256
	points, noises := o.Defined(), make([]pointwise.Noise, len(counted))
	for l, t := range counted {
		head, output := t.Strata[0].Head, o.Goal.Output
		head = head.Slice(estimators.Block{}, 0, min(head.Len(), mostSamples))
		fine, coarse := head.Fine[output], []float64(nil)
		if t.Paired() {
			coarse = head.Coarse[output]
		}
		if len(t.Strata) > 1 || t.Solves() > 2 || t.Role == term.Grouped ||
			slices.ContainsFunc(points, func(a *Analysis) bool { return a.Counted[l].Controlled }) {
			// What a control variate, strata or a point set leave is local, like the difference of two nearby values.
			sorted := slices.Sorted(slices.Values(counted[0].Strata[0].Head.Fine[output]))
			fine, coarse = sorted[1:], sorted[:len(sorted)-1]
		}
		for _, p := range pointwise.Probes(len(points)) {
			var effects []float64
			if influence := estimates[slices.Index(o.Parts, points[p])].Influence; influence != nil {
				effects = influence(fine)
				if coarse != nil {
					floats.Sub(effects, influence(coarse))
				}
				floats.AddConst(-kernel.Mean(effects), effects)
			}
			noises[l].Influences = append(noises[l].Influences, effects)
			noises[l].Variance = append(noises[l].Variance, points[p].variances[l])
		}
	}
	return noises
}
