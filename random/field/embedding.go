package field

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	maxTorusPoints = 1 << 27 // a gigabyte of float64s
	// maxNegativeMass bounds the sum of the eigenvalues that are set to 0, and
	// with it the error of every covariance.
	maxNegativeMass = 1e-10
)

// periods are the sides of a torus, as multiples of the domain's.
type periods [MaxDimensions]int

// padded returns the smallest torus with a margin of some correlation lengths
// beyond twice the domain. Its periods have only small prime factors.
func (m Matern) padded(margin float64) periods {
	var p periods
	for axis, length := range m.Lengths {
		p[axis] = 2 + int(math.Ceil(margin*length))
		for !fiveSmooth(p[axis]) {
			p[axis]++
		}
	}
	return p
}

func fiveSmooth(n int) bool {
	for _, factor := range [...]int{2, 3, 5} {
		for n%factor == 0 {
			n /= factor
		}
	}
	return n == 1
}

func (p periods) fit(g Grid) bool {
	points := 1.0
	for axis, cells := range g.Cells {
		points *= float64(p[axis]) * float64(cells)
	}
	return points <= maxTorusPoints
}

// embedding is a grid's covariance matrix, extended to a circulant one on a
// torus (Dietrich and Newsam 1997).
type embedding struct {
	grid Grid
	// torus has the number of points along each axis, and 1 for an absent one.
	torus [MaxDimensions]int
	// amplitudes are the standard deviations of the waves with numbers from 0 to
	// torus/2 along each axis, the last running fastest. The others mirror them.
	amplitudes []float64
}

// embed returns nil if the circulant matrix has negative eigenvalues.
func embed(m Matern, g Grid, p periods) *embedding {
	e := &embedding{grid: g, torus: [...]int{1, 1, 1}}
	for axis, cells := range g.Cells {
		e.torus[axis] = p[axis] * cells
	}
	e.amplitudes = e.eigenvalues(m)
	var negative float64
	for i, eigenvalue := range e.amplitudes {
		negative -= min(eigenvalue, 0)
		e.amplitudes[i] = math.Sqrt(max(eigenvalue, 0))
	}
	if mirrors := 1 << len(g.Cells); negative*float64(mirrors) > maxNegativeMass {
		return nil
	}
	return e
}

func (e *embedding) waves(axis int) int { return e.torus[axis]/2 + 1 }

// eigenvalues are scaled to sum to 1 over the torus. The transform of each
// Gaussian of the mixture is a product of transforms along the axes.
func (e *embedding) eigenvalues(m Matern) []float64 {
	nearest := math.Inf(1)
	var axes [MaxDimensions]func(rate float64) []float64
	for axis, cells := range e.grid.Cells {
		spacing := 1 / (float64(cells) * m.Lengths[axis])
		nearest = min(nearest, spacing)
		axes[axis] = axisSpectrum(e.torus[axis], cells, spacing)
	}
	last := len(m.Lengths) - 1
	eigenvalues := kernel.Large[float64](e.waves(0) * e.waves(1) * e.waves(2))
	nugget := 1.0
	// Several Gaussians are added to a line while it is in the cache, which is many times as fast as a pass for each.
	// There are no more of them than lines, to bound their memory.
	const together = 16
	length := e.waves(last)
	for terms := range slices.Chunk(m.mixture(nearest), min(together, len(eigenvalues)/length)) {
		weights, lines := make([][]float64, len(terms)), make([][]float64, len(terms))
		for k, term := range terms {
			nugget -= term.weight
			weights[k], lines[k] = []float64{term.weight}, axes[last](term.rate)
			for _, axis := range axes[:last] {
				weights[k] = outer(weights[k], axis(term.rate))
			}
		}
		for i := range weights[0] {
			for k, line := range lines {
				floats.AddScaled(eigenvalues[i*length:][:length], weights[k][i], line)
			}
		}
	}
	// The Gaussians that are narrower than a cell are white noise.
	floats.AddConst(max(nugget, 0)/float64(e.torus[0]*e.torus[1]*e.torus[2]), eigenvalues)
	return eigenvalues
}

func outer(a, b []float64) []float64 {
	product := make([]float64, len(a)*len(b))
	for i, factor := range a {
		floats.ScaleTo(product[i*len(b):][:len(b)], factor, b)
	}
	return product
}

// axisSpectrum returns the transform of the Gaussian of a rate along one axis of a torus.
func axisSpectrum(points, cells int, spacing float64) func(rate float64) []float64 {
	fft, shares, values := fourier.NewFFT(points), make([]float64, points), make([]float64, points)
	coefficients := make([]complex128, points/2+1)
	for lag := range shares {
		shares[lag] = taper(lag, cells, points-cells)
	}
	return func(rate float64) []float64 {
		at := func(lag int) float64 {
			r := spacing * float64(lag)
			return math.Exp(-rate * r * r)
		}
		for lag, share := range shares {
			values[lag] = share*at(lag) + (1-share)*at(points-lag)
		}
		spectrum := make([]float64, len(coefficients))
		for k, c := range fft.Coefficients(coefficients, values) {
			spectrum[k] = real(c) / float64(points)
		}
		return spectrum
	}
}

// taper falls smoothly from 1 to 0 between two lags. Blending the covariance
// into its periodic image keeps the padding independent of the cell size
// (Bachmayr, Graham, Nguyen and Scheichl 2020).
func taper(lag, from, to int) float64 {
	switch {
	case lag <= from:
		return 1
	case lag >= to:
		return 0
	}
	t := float64(lag-from) / float64(to-from)
	return 1 / (1 + math.Exp(1/(1-t)-1/t))
}
