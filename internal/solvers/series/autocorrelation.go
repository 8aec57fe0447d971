package series

import "math"

const (
	// highestOrder bounds the autoregression, and each of its weights needs valuesOfOrder to be fitted.
	highestOrder, valuesOfOrder = 16, 8
	// An innovation below this share of the variance is rounding, so a higher order has nothing to explain.
	rounding = 1e-12
)

// varianceOfMean estimates the variance of the mean of a stationary sequence, which
// is given less that mean: Var[x]/n times the sum of its autocorrelations over all
// lags (Ayoul-Guilmard et al. 2020, eq. 63).
//
// Measured autocorrelations add up to zero, and cutting their sum short fails for a
// series that oscillates. They are therefore those of an autoregression, fitted by
// the Levinson-Durbin recursion with its order by Akaike's criterion.
func varianceOfMean(x []float64) float64 {
	var covariance, weights [highestOrder + 1]float64
	n, orders := float64(len(x)), min(highestOrder, len(x)/valuesOfOrder)
	for lag := range orders + 1 {
		covariance[lag] = laggedSum(x, lag) / n
	}
	innovation := covariance[0]
	// Akaike's criterion is n log(innovation) + 2 order; score is its exponential.
	variance, best, penalty, growth := innovation/(n-1), innovation, 1.0, math.Exp(2/n)
	// remainder is 1 less the sum of the weights.
	remainder := 1.0
	for order := 1; order <= orders && innovation > rounding*covariance[0]; order++ {
		reflection, previous := covariance[order], weights
		for j := 1; j < order; j++ {
			reflection -= weights[j] * covariance[order-j]
		}
		reflection /= innovation
		for j := 1; j < order; j++ {
			weights[j] -= reflection * previous[order-j]
		}
		weights[order], innovation = reflection, innovation*(1-reflection*reflection)
		remainder, penalty = remainder*(1-reflection), penalty*growth
		if score := innovation * penalty; score < best {
			variance, best = innovation/(remainder*remainder)/(n-1-float64(order)), score
		}
	}
	return variance
}

// laggedSum adds x[i] x[i+lag] in a fixed order, which gonum's Dot does not.
func laggedSum(x []float64, lag int) float64 {
	var even, odd float64
	late := x[lag:]
	for i := 1; i < len(late); i += 2 {
		even, odd = even+x[i-1]*late[i-1], odd+x[i]*late[i]
	}
	if last := len(late) - 1; last%2 == 0 {
		even += x[last] * late[last]
	}
	return even + odd
}
