package testmodel

import (
	"math"

	"gonum.org/v1/gonum/stat/combin"
	"gonum.org/v1/gonum/stat/distuv"
)

// Moment gives the central moment of an order from the raw moments; order 1 is
// the mean.
func Moment(order int, raw func(k int) float64) float64 {
	if order == 1 {
		return raw(1)
	}
	var moment float64
	for k := 0; k <= order; k++ {
		term := float64(combin.Binomial(order, k)) * math.Pow(-raw(1), float64(order-k))
		if k > 0 {
			term *= raw(k)
		}
		moment += term
	}
	return moment
}

// Call gives the raw moments of the gbm model's payoff, from the partial moments
// of a lognormal price. The other parameters have their defaults.
func Call(sigma, strike float64) func(k int) float64 {
	const rate, spot = 0.05, 10
	mu := math.Log(spot) + rate - sigma*sigma/2
	return func(k int) float64 {
		var sum float64
		for j := 0; j <= k; j++ {
			power := float64(j)
			inTheMoney := distuv.UnitNormal.CDF((mu-math.Log(strike))/sigma + power*sigma)
			partial := math.Exp(power*mu+power*power*sigma*sigma/2) * inTheMoney
			sum += float64(combin.Binomial(k, j)) * math.Pow(-strike, float64(k-j)) * partial
		}
		return math.Exp(-rate*float64(k)) * sum
	}
}

// Poisson gives the raw moments of the poisson model, 6 xi, from those of xi.
func Poisson(xi func(k int) float64) func(k int) float64 {
	return func(k int) float64 { return math.Pow(6, float64(k)) * xi(k) }
}

// Beta gives the raw moments of a beta distribution.
func Beta(a, b float64) func(k int) float64 {
	return func(k int) float64 { return Gamma(a)(k) / Gamma(a+b)(k) }
}

// Gamma gives the raw moments of a gamma distribution of scale 1.
func Gamma(shape float64) func(k int) float64 {
	return func(k int) float64 { return math.Gamma(shape+float64(k)) / math.Gamma(shape) }
}

// LogNormal gives the raw moments of a lognormal distribution with mu = 0.
func LogNormal(sigma float64) func(k int) float64 {
	return func(k int) float64 { return math.Exp(float64(k*k) * sigma * sigma / 2) }
}
