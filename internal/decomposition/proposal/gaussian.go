package proposal

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/kernel"
)

// Gaussian is a normal distribution of the inputs' normal scores.
type Gaussian struct {
	// Mean is nil for the origin.
	Mean []float64 `json:"mean,omitempty"`
	// Spread is the standard deviation in every direction but those of the Axes, which are orthonormal.
	Spread float64 `json:"spread"`
	Axes   []Axis  `json:"axes,omitempty"`
}

// Axis is a direction with a standard deviation of its own.
type Axis struct {
	Direction []float64 `json:"direction"`
	Spread    float64   `json:"spread"`
}

// Original is the inputs' own law.
func Original() Gaussian { return Gaussian{Spread: 1} }

// transform turns standard normal numbers into a draw.
func (g Gaussian) transform(z []float64) {
	for _, a := range g.Axes {
		floats.AddScaled(z, (a.Spread/g.Spread-1)*kernel.Dot(z, a.Direction), a.Direction)
	}
	floats.Scale(g.Spread, z)
	if g.Mean != nil {
		floats.Add(z, g.Mean)
	}
}

// LogRatio is the logarithm of the density at z over that of the original law.
func (g Gaussian) LogRatio(z []float64) float64 {
	own := kernel.Dot(z, z)
	square := own
	if g.Mean != nil {
		square += kernel.Dot(g.Mean, g.Mean) - 2*kernel.Dot(z, g.Mean)
	}
	precision := 1 / (g.Spread * g.Spread)
	square, logVolume := square*precision, float64(len(z))*math.Log(g.Spread)
	for _, a := range g.Axes {
		along := kernel.Dot(z, a.Direction)
		if g.Mean != nil {
			along -= kernel.Dot(g.Mean, a.Direction)
		}
		square += along * along * (1/(a.Spread*a.Spread) - precision)
		logVolume += math.Log(a.Spread / g.Spread)
	}
	return (own-square)/2 - logVolume
}

// Component is a part of a mixture.
type Component struct {
	Gaussian
	Share float64 `json:"share"`
}

// Mixture has shares that add up to 1.
type Mixture []Component

// Weight is the density of the original law at z over the mixture's.
func (m Mixture) Weight(z []float64) float64 {
	var ratio float64
	for _, c := range m {
		ratio += c.Share * math.Exp(c.LogRatio(z))
	}
	return 1 / ratio
}

// pick is the component that a uniform number selects.
func (m Mixture) pick(u float64) Gaussian {
	for len(m) > 1 && u >= m[0].Share {
		u, m = u-m[0].Share, m[1:]
	}
	return m[0].Gaussian
}
