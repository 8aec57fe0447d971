package estimators

import (
	"math"
	"slices"
)

// Means and variances are most of what is estimated, and have closed forms in k-statistics (Fisher 1930). Those are
// evaluated in floating point where that loses only a few digits, which is many times quicker than HStatistics.

// mixedMoments holds the means of u^a v^b, for a+b up to 4.
type mixedMoments [5][5]float64

// quickHStatistics is HStatistics to ten digits or more.
func (p *PowerSums) quickHStatistics(orders []int) HStatistics {
	// A variance that is less than this share of the terms that it comes from has lost too many digits.
	const leastShare = 1.0 / 32
	degree := 2 * slices.Max(orders)
	if degree > 4 || p.N < int64(degree) {
		return p.HStatistics(orders)
	}
	m := p.rawMoments(degree)
	u, v, rawU, rawV := m[1][0], m[0][1], m[2][0], m[0][2]
	m.recentre(degree)
	// The fine and the coarse value are (u + v)/2 and (u - v)/2.
	fine, coarse := m.along(0.5, 0.5), m.along(0.5, -0.5)
	sound := func(variance, raw float64) bool {
		return raw == 0 || variance > leastShare*raw && raw > 0x1p-300 && raw < 0x1p300
	}
	h, n := newHStatistics(len(orders)), float64(p.N)
	precise := sound(m[2][0], rawU) && sound(m[0][2], rawV) && fine.fill(h.Fine, orders, n, (u+v)/2) &&
		m.fill(h.Difference, orders, n, v)
	if precise && p.Paired {
		precise = sound(4*min(fine[2][0], coarse[2][0]), rawU+rawV) && coarse.fill(h.Coarse, orders, n, (u-v)/2)
	}
	if !precise {
		return p.HStatistics(orders)
	}
	if orders[0] == 1 {
		h.unshift(0, p)
	}
	return h
}

// rawMoments has u = X+ and v = X-. Without a coarse level both are the value.
func (p *PowerSums) rawMoments(degree int) (m mixedMoments) {
	m[0][0] = 1
	for total := 1; total <= degree; total++ {
		for b := range total + 1 {
			switch {
			case p.Paired:
				m[total-b][b] = p.Sums[pairIndex(total-b, b)].Float64() / float64(p.N)
			case b == 0:
				m[total][0] = p.Sums[total-1].Float64() / float64(p.N)
			default:
				m[total-b][b] = m[total][0]
			}
		}
	}
	return m
}

// recentre makes the moments central.
func (m *mixedMoments) recentre(degree int) {
	u, v := m[1][0], m[0][1]
	for a := range degree + 1 {
		recentre(m[a][:degree+1-a], v)
	}
	for done := range degree {
		for a := degree; a > done; a-- {
			for b := range degree + 1 - a {
				m[a][b] -= u * m[a-1][b]
			}
		}
	}
}

// along gives the central moments of two copies of x u + y v.
func (m *mixedMoments) along(x, y float64) (copies mixedMoments) {
	coefficients := [len(m)]float64{1}
	for total := 1; total < len(m); total++ {
		var moment float64
		for b := total; b >= 0; b-- {
			coefficients[b] *= x
			if b > 0 {
				coefficients[b] += y * coefficients[b-1]
			}
			moment += coefficients[b] * m[total-b][b]
		}
		for b := range total + 1 {
			copies[total-b][b] = moment
		}
	}
	return copies
}

// fill takes the mean of v for order 1, and the covariance of u and v for order 2. For X+ and X- those are the
// differences of the fine and the coarse mean, and of their variances.
func (m *mixedMoments) fill(dst Moments, orders []int, n, mean float64) (precise bool) {
	const leastShare = 1e-3 // of a variance in its terms, below which rounding would show

	k20, k02, k11 := m[2][0]*n/(n-1), m[0][2]*n/(n-1), m[1][1]*n/(n-1)
	for i, order := range orders {
		if order == 1 {
			dst.H[i], dst.Covariance[i][i] = mean, k02/n
			continue
		}
		// Var[k11] = K22/n + (K20 K02 + K11^2)/(n - 1) in the cumulants K. Here k22 is the estimate of K22/n,
		// and square and product are the unbiased ones of K11^2 and K20 K02.
		k22 := n * ((n+1)*m[2][2] - (n-1)*(m[2][0]*m[0][2]+2*m[1][1]*m[1][1])) / ((n - 1) * (n - 2) * (n - 3))
		square := ((n-1)*(k11*k11-k22) - (k20*k02 - k22)) * (n - 1) / ((n + 1) * (n - 2))
		product := k20*k02 - k22 - 2*square/(n-1)
		dst.H[i], dst.Covariance[i][i] = k11, k22+(square+product)/(n-1)
		if math.Abs(dst.Covariance[i][i])*n < leastShare*(m[2][2]+k20*k02) {
			return false
		}
		if i > 0 {
			dst.setCovariance(0, i, m[1][2]*n/((n-1)*(n-2)))
		}
	}
	return true
}
