package costly

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/stat"
)

// The sum under the link is resolved on so many cells, of which cellsPerStd span its standard deviation.
const cells, cellsPerStd = 8192, 160

// law is the distribution of an output on one mesh: the mass of each cell, and the rising values at their centres.
type law struct{ values, masses []float64 }

// law convolves the distributions of the pairs and of the noise, which are independent.
func (o *output) law(m mesh) law {
	fft := fourier.NewFFT(cells)
	product, noise := make([]complex128, cells/2+1), math.Hypot((1+m.stretch)*o.noise, m.scatter)
	for k := range product {
		frequency := 2 * math.Pi * float64(k) * cellsPerStd / cells
		product[k] = complex(math.Exp(-frequency*frequency*noise*noise/2)/cells, 0)
	}
	for _, p := range o.pairs {
		masses := make([]float64, cells)
		for i, mass := range p.masses {
			at := cellsPerStd * ((1+m.stretch)*p.values[i]/o.valueStd + m.shape*p.errors[i]/o.errorStd)
			// Sharing a node between two cells keeps its mean. The cells wrap around, with 0 in the first.
			cell := math.Floor(at)
			masses[int(cell)&(cells-1)] += mass * (1 - (at - cell))
			masses[int(cell+1)&(cells-1)] += mass * (at - cell)
		}
		for k, c := range fft.Coefficients(nil, masses) {
			product[k] *= c
		}
	}
	masses := fft.Sequence(nil, product)
	l := law{masses: append(masses[cells/2:], masses[:cells/2]...)}
	for cell := range cells {
		l.values = append(l.values, o.of(m, float64(cell-cells/2)/cellsPerStd))
	}
	return l
}

func (l law) quantile(probability float64) float64 {
	cell := 1
	for ; probability > l.masses[cell]; cell++ {
		probability -= l.masses[cell]
	}
	return l.values[cell] + (probability/l.masses[cell]-0.5)*(l.values[cell+1]-l.values[cell-1])/2
}

// statistic gives a statistic of the law, and its influence function: what a sample adds to it, to first order.
func (l law) statistic(name string, probability float64) (float64, func(q float64) float64) {
	mean, std := stat.PopMeanStdDev(l.values, l.masses)
	threshold := l.quantile(probability)
	switch name {
	case "mean":
		return mean, linear
	case "std":
		return std, func(q float64) float64 { return (q - mean) * (q - mean) / (2 * std) }
	case "quantile":
		const step = 0.005 // of the probability, over which the density is taken
		slope := (l.quantile(probability+step) - l.quantile(probability-step)) / (2 * step)
		return threshold, func(q float64) float64 { return math.Copysign(slope/2, q-threshold) }
	}
	cvar := func(q float64) float64 { return threshold + max(0, q-threshold)/(1-probability) }
	value, _ := l.moments(cvar)
	return value, cvar
}

func (l law) moments(f func(q float64) float64) (mean, std float64) {
	values := make([]float64, len(l.values))
	for i, q := range l.values {
		values[i] = f(q)
	}
	return stat.PopMeanStdDev(values, l.masses)
}
