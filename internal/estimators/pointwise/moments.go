package pointwise

import (
	"math"
	"slices"
)

// Tally is the samples of a term, or of one of its strata or randomisations.
type Tally struct {
	*Sums
	// Weight is that of its mean in the term's.
	Weight float64
	// Quasi is set for a randomisation of a point set.
	Quasi bool
}

// centred works out a term's moments, for one block of values after another.
type centred struct {
	tallies []Tally
	basis   basis
	paired  bool
	// order is the highest that is wanted, and n counts the samples of all the tallies.
	order int
	n     float64
	// about holds the means of the monomials in each tally, about the means of the whole term.
	about   []table
	offsets [][2]block
	// fine[k] is the plug-in moment k of the fine solve, and plain[k] that less the coarse one. Moment 1 is the mean.
	fine, plain [MaxOrder + 1]block
	// difference[k] is the term's estimate of that difference.
	difference [MaxOrder + 1]block
	// coefficients[i] is that of feature i in a sample's influence.
	coefficients []block
	// Of that influence, means and variances are those in each tally, and noise is the variance of the term's mean.
	means, variances []block
	noise            block
}

func newCentred(tallies []Tally, spec Spec, order int) *centred {
	c := &centred{
		tallies: tallies, order: order, about: make([]table, len(tallies)), offsets: make([][2]block, len(tallies)),
		means: make([]block, len(tallies)), variances: make([]block, len(tallies)),
	}
	c.paired = len(tallies[0].Planes) > len(basisOf(spec.Order, false).summed)
	c.basis = basisOf(order, c.paired)
	c.coefficients = make([]block, len(c.basis.features))
	for _, t := range tallies {
		c.n += float64(t.N)
	}
	return c
}

// read takes the means of the monomials about each tally's shifts, for the values from to to-1 and in units of
// 2^exponent. stored is the basis of the sums. It returns each tally's shifts less the first one's, in s and in h.
func (c *centred) read(stored basis, from, to, exponent int) [][2]block {
	clear(c.offsets)
	offsets, first, unit := c.offsets, c.tallies[0].Planes, math.Ldexp(1, -exponent)
	for i, t := range c.tallies {
		for k, m := range stored.summed[1:] {
			if slices.Contains(c.basis.summed, m) {
				scale, dst := math.Ldexp(1/float64(t.N), (m.a+m.b)*(t.Exponent-exponent)), c.about[i].at(m)
				for p, sum := range t.Planes[solves(c.paired)+k][from:to] {
					dst[p] = sum * scale
				}
			}
		}
		for p := 0; i > 0 && p < to-from; p++ {
			if c.paired {
				offsets[i][1][p] = (t.Planes[1][from+p] - first[1][from+p]) * unit / 2
			}
			offsets[i][0][p] = (t.Planes[0][from+p]-first[0][from+p])*unit - offsets[i][1][p]
		}
	}
	return offsets
}

// load reads a block, and finds its moments.
func (c *centred) load(stored basis, from, to, exponent int) {
	offsets, first, unit := c.read(stored, from, to, exponent), c.tallies[0].Planes, math.Ldexp(1, -exponent)
	var mean [2]block
	for i, t := range c.tallies {
		for axis, m := range []monomial{{1, 0}, {0, 1}}[:solves(c.paired)] {
			addScaled(&mean[axis], t.Weight, &offsets[i][axis])
			addScaled(&mean[axis], t.Weight, c.about[i].at(m))
		}
	}
	for p := range to - from {
		c.fine[1][p] = first[0][from+p]*unit + (mean[0][p] + mean[1][p])
		c.plain[1][p] = c.fine[1][p]
		if c.paired {
			c.plain[1][p] = first[1][from+p]*unit + 2*mean[1][p]
		}
	}
	for i := range c.tallies {
		addScaled(&offsets[i][0], -1, &mean[0])
		addScaled(&offsets[i][1], -1, &mean[1])
		c.move(&c.about[i], &offsets[i])
	}
	c.centralMoments()
}

// move turns the means of monomials in (s, h) into those in (s, h) + offset, by Horner's scheme along each axis.
func (c *centred) move(t *table, offset *[2]block) {
	one := t.at(monomial{})
	for p := 0; one[blockSize-1] == 0; p++ {
		one[p] = 1
	}
	summed := c.basis.summed
	for pass := 1; pass <= 2*c.order; pass++ {
		for i := len(summed) - 1; i > 0; i-- {
			if m := summed[i]; m.a >= pass {
				addProduct(t.at(m), 1, &offset[0], t.at(monomial{m.a - 1, m.b}))
			}
		}
	}
	for pass := 1; c.paired && pass <= 2*c.order; pass++ {
		for i := len(summed) - 1; i > 0; i-- {
			if m := summed[i]; m.b >= pass {
				addProduct(t.at(m), 1, &offset[1], t.at(monomial{m.a, m.b - 1}))
			}
		}
	}
}

// centralMoments gives independent samples their unbiased h-statistics (Pisaroni, Krumscheid and Nobile 2017). Divided
// ones keep the plug-in moments, whose bias is about the variance of their mean, far below their standard error.
func (c *centred) centralMoments() {
	for k := 2; k <= c.order; k++ {
		c.fine[k], c.plain[k] = block{}, block{}
		for i, t := range c.tallies {
			for j := 0; j <= k && (c.paired || j == 0); j++ {
				m := c.about[i].at(monomial{k - j, j})
				addScaled(&c.fine[k], t.Weight*binomial(k, j), m)
				if j%2 == 1 {
					addScaled(&c.plain[k], 2*t.Weight*binomial(k, j), m)
				}
			}
		}
		if !c.paired {
			c.plain[k] = c.fine[k]
		}
	}
	copy(c.difference[1:c.order+1], c.plain[1:])
	if len(c.tallies) > 1 {
		return
	}
	n := c.n
	factors := [...]float64{
		2: n / (n - 1), 3: n * n / ((n - 1) * (n - 2)), 4: n * (n*n - 2*n + 3) / ((n - 1) * (n - 2) * (n - 3)),
	}
	for k := 2; k <= c.order; k++ {
		c.difference[k] = block{}
		addScaled(&c.difference[k], factors[k], &c.plain[k])
	}
	if c.order == 4 {
		// The difference of the squared variances is that of the variances times their sum.
		sum := c.fine[2]
		addScaled(&sum, 1, &c.fine[2])
		addScaled(&sum, -1, &c.plain[2])
		addProduct(&c.difference[4], -3*n*(2*n-3)/((n-1)*(n-2)*(n-3)), &c.plain[2], &sum)
	}
}

// linearise sets the coefficients for a gradient in the moments up to an order. One value x, taken about its mean, has
// the influence x on the mean, and x^k - k mu_(k-1) x on central moment k.
func (c *centred) linearise(gradient *[MaxOrder + 1]block, order int) {
	clear(c.coefficients)
	for i, f := range c.basis.features {
		switch k := f.a + f.b; {
		case k > order:
		case !c.paired:
			c.coefficients[i] = gradient[k]
		case f.b > 0:
			addScaled(&c.coefficients[i], 2*binomial(k, f.b), &gradient[k])
		}
	}
	for k := 3; k <= order; k++ {
		addProduct(&c.coefficients[0], -float64(k), &gradient[k], &c.plain[k-1])
		if c.paired {
			addProduct(&c.coefficients[1], -2*float64(k), &gradient[k], &c.fine[k-1])
			addProduct(&c.coefficients[1], float64(k), &gradient[k], &c.plain[k-1])
		}
	}
}

// spread finds the means, the variances and the noise of the influence, which rests on moments up to an order.
func (c *centred) spread(order int) {
	c.noise = block{}
	for i, t := range c.tallies {
		about, mean, variance := &c.about[i], &c.means[i], &c.variances[i]
		*mean, *variance = block{}, block{}
		for j, f := range c.basis.features {
			if !c.enters(f, order) {
				continue
			}
			var row block
			for k, g := range c.basis.features[:j] {
				if c.enters(g, order) {
					addProduct(&row, 2, &c.coefficients[k], about.at(f.times(g)))
				}
			}
			addProduct(&row, 1, &c.coefficients[j], about.at(f.times(f)))
			addProduct(variance, 1, &c.coefficients[j], &row)
			addProduct(mean, 1, &c.coefficients[j], about.at(f))
		}
		n := float64(t.N)
		factor := shortfall(c.n, order) * n / (n - 1)
		for p, square := range variance {
			variance[p] = factor * max(0, square-mean[p]*mean[p])
		}
		if !t.Quasi {
			addScaled(&c.noise, t.Weight*t.Weight/n, variance)
		}
	}
	scatters, count := c.scatters()
	for i, t := range c.tallies {
		if t.Quasi {
			addScaled(&c.noise, t.Weight*t.Weight*count/(count-1), &scatters[i])
		}
	}
}

// enters reports whether a feature has a part in the influence on moments up to an order.
func (c *centred) enters(f monomial, order int) bool {
	return f.a+f.b <= order && (!c.paired || f.b > 0 || order > 2)
}

// scatters are the squared distances of the means of the strata or randomisations from their average. Any samples from
// before the term was divided come first, and have another weight.
func (c *centred) scatters() (squares []block, count float64) {
	if len(c.tallies) == 1 {
		return nil, 1
	}
	first := 0
	if c.tallies[0].Weight != c.tallies[1].Weight || c.tallies[0].Quasi != c.tallies[1].Quasi {
		first = 1
	}
	var average block
	squares, count = make([]block, len(c.tallies)), float64(len(c.tallies)-first)
	for i := first; i < len(c.tallies); i++ {
		addScaled(&average, 1/count, &c.means[i])
	}
	for i := first; i < len(c.tallies); i++ {
		distance := c.means[i]
		addScaled(&distance, -1, &average)
		addProduct(&squares[i], 1, &distance, &distance)
	}
	return squares, count
}

// shortfall is the factor by which the sample variance of the influence falls short of N times the variance of an
// h-statistic, since the same samples gave the lower moments. For normal samples it is exact up to order 2, and that
// of order 3 serves order 4 too.
func shortfall(n float64, order int) float64 {
	factor := 1.0
	for j := 1.0; j < float64(min(order, 3)); j++ {
		factor *= n / max(n-j, 1) * n / max(n-j-1, 1)
	}
	return factor
}
