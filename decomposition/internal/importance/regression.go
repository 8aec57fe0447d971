package importance

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/kernel"
)

// ridge is weighted least squares with a penalty on each coefficient's square.
type ridge struct {
	// columns hold each feature of all the rows.
	columns [][]float64
	weights []float64
	// lower holds the rows of the normal matrix's Cholesky factor L, each up to the diagonal.
	lower [][]float64
}

// newRidge is nil where the rows do not determine the coefficients.
func newRidge(rows [][]float64, weights, penalties []float64) *ridge {
	const rounding = 1e-10 // of a diagonal entry; it lets features repeat each other
	r, weighted := &ridge{weights: weights[:len(rows)]}, make([]float64, len(rows))
	for i, penalty := range penalties {
		column, lower := make([]float64, len(rows)), make([]float64, i+1)
		for n, row := range rows {
			column[n] = row[i]
		}
		kernel.Multiply(weighted, column, r.weights)
		for j, earlier := range r.columns {
			lower[j] = kernel.Dot(weighted, earlier)
		}
		r.forward(lower[:i])
		square := kernel.Dot(weighted, column)*(1+rounding) + penalty + rounding - kernel.Dot(lower[:i], lower[:i])
		if !(square > 0) {
			return nil
		}
		lower[i] = math.Sqrt(square)
		r.columns, r.lower = append(r.columns, column), append(r.lower, lower)
	}
	return r
}

// forward applies the inverse of L in place.
func (r *ridge) forward(x []float64) {
	for i := range x {
		x[i] = (x[i] - kernel.Dot(r.lower[i][:i], x[:i])) / r.lower[i][i]
	}
}

// fit returns the coefficients and the residuals. A poor condition is left to the fit's own error to show.
func (r *ridge) fit(y []float64) (coefficients, residuals []float64) {
	coefficients, residuals = make([]float64, len(r.columns)), make([]float64, len(r.weights))
	kernel.Multiply(residuals, r.weights, y[:len(residuals)])
	for i, column := range r.columns {
		coefficients[i] = kernel.Dot(residuals, column)
	}
	r.forward(coefficients)
	copy(residuals, y)
	for i, lower := range slices.Backward(r.lower) {
		coefficients[i] /= lower[i]
		kernel.AddScaled(coefficients[:i], -coefficients[i], lower[:i])
		kernel.AddScaled(residuals, -coefficients[i], r.columns[i])
	}
	return coefficients, residuals
}

// leverages are each row's part in its own fitted value, weight * |L^-1 row|^2. They add up to the fit's degrees of
// freedom. All the rows are substituted forward together.
func (r *ridge) leverages() []float64 {
	leverages, solved := make([]float64, len(r.weights)), make([][]float64, len(r.columns))
	for i, lower := range r.lower {
		solved[i] = slices.Clone(r.columns[i])
		for j, earlier := range solved[:i] {
			kernel.AddScaled(solved[i], -lower[j], earlier)
		}
		floats.Scale(1/lower[i], solved[i])
		for n, x := range solved[i] {
			leverages[n] += r.weights[n] * x * x
		}
	}
	return leverages
}

func ones(count int) []float64 { return slices.Repeat([]float64{1}, count) }

// meanAndVariance are those of weighted values. The variance is unbiased where the weights are fixed.
func meanAndVariance(x, weights []float64) (mean, variance float64) {
	sum := kernel.Sum(weights)
	mean = kernel.Dot(x, weights) / sum
	for n, value := range x {
		variance += weights[n] * (value - mean) * (value - mean) / sum
	}
	const fewest = 1.1
	count := max(effective(weights), fewest)
	return mean, variance * count / (count - 1)
}

// kurtosis is 0 for a constant.
func kurtosis(x, weights []float64) (sum float64) {
	mean, variance := meanAndVariance(x, weights)
	for n := 0; n < len(x) && variance > 0; n++ {
		sum += weights[n] * math.Pow((x[n]-mean)*(x[n]-mean)/variance, 2)
	}
	return sum / kernel.Sum(weights)
}

// normalScores replaces values by the normal quantiles of their ranks. Ties share one.
func normalScores(values []float64) []float64 {
	sorted, scores := slices.Sorted(slices.Values(values)), make([]float64, len(values))
	for n, value := range values {
		scores[n] = normalScore(sorted, value)
	}
	return scores
}

// normalScore is that of a value among sorted ones. Between two of them it is interpolated.
func normalScore(sorted []float64, value float64) float64 {
	below, _ := slices.BinarySearch(sorted, value)
	upTo, _ := slices.BinarySearchFunc(sorted, value, func(a, b float64) int { return cmp.Or(cmp.Compare(a, b), -1) })
	rank := float64(below+upTo) / 2
	if below == upTo && below > 0 && below < len(sorted) {
		rank += (value-sorted[below-1])/(sorted[below]-sorted[below-1]) - 0.5
	}
	count := float64(len(sorted))
	return mathext.NormalQuantile(min(max(rank, 0.5), count-0.5) / count)
}

// gradient is the direction in which the values rise over some points.
type gradient struct {
	direction []float64
	// noise is the mean square error of the direction.
	noise float64
}

// fitGradient is a linear regression. Of the values and the normal scores of their ranks it takes what fits better, so
// an output that is a steep function of a linear one is no harder. It reports false where the values are all the same.
func fitGradient(points [][]float64, values []float64) (best gradient, found bool) {
	const fewest = 4
	if len(points) < fewest || slices.Min(values) == slices.Max(values) {
		return best, false
	}
	inputs := len(points[0])
	var rows [][]float64
	for _, z := range points {
		rows = append(rows, append(floats.SubTo(make([]float64, inputs), z, points[0]), 1))
	}
	weights := ones(len(rows))
	r := newRidge(rows, weights, make([]float64, inputs+1))
	if r == nil {
		return best, false
	}
	centred, low := slices.Clone(values), slices.Min(values)
	floats.AddConst(-low, centred)
	floats.Scale(1/(slices.Max(values)-low), centred)
	// With fewer points than inputs the fit is exact, and misses the directions that they do not span.
	spare := float64(len(points) - inputs - 1)
	for _, y := range [][]float64{centred, normalScores(values)} {
		coefficients, residuals := r.fit(y)
		g, length := gradient{direction: coefficients[:inputs], noise: 1}, floats.Norm(coefficients[:inputs], 2)
		if !(length > 0 && length <= math.MaxFloat64) {
			continue
		}
		floats.Scale(1/length, g.direction)
		_, variance := meanAndVariance(y, weights)
		if spare > 0 {
			unexplained := min(kernel.Dot(residuals, residuals)/spare/variance, 0.9)
			g.noise = min(unexplained/(1-unexplained)*float64(inputs)/spare, 1)
		}
		if !found || g.noise < best.noise {
			best, found = g, true
		}
	}
	return best, found
}
