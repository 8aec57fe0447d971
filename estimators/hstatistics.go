package estimators

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/stat/combin"
)

// Moments holds h-statistics of several orders, with the unbiased estimate of
// their covariance. Order 1 is the mean. An entry is NaN where samples are too
// few: h_p needs p of them, and a covariance p+q. A variance can be negative.
type Moments struct {
	H          []float64
	Covariance [][]float64
}

// HStatistics are a term's estimates for its fine values, its coarse values
// and their difference, delta h_p (Pisaroni et al. 2017, eq. 4). A term with
// no coarse level has coarse moments of zero.
type HStatistics struct {
	Fine, Coarse, Difference Moments
}

// HStatistics evaluates the given orders, each at most half of p.Degree.
//
// Every order has one derivation. A central moment is a polynomial in raw
// moments, and so is a product of two. With U the unbiased estimate of
// mu_p mu_q, that of Cov[h_p, h_q] is h_p h_q - U.
func (p *PowerSums) HStatistics(orders []int) HStatistics {
	s := newIntegerSums(p, 2*slices.Max(orders))
	sides := []monomial{fineValue}
	if p.Paired {
		sides = append(sides, coarseValue)
	}
	result := newHStatistics(len(orders))
	h := make([][2]big.Int, len(orders))
	for i, order := range orders {
		for side, value := range sides {
			h[i][side].Set(s.unbiased(centralMoment(value, order), order))
		}
		result.Fine.H[i], result.Coarse.H[i], result.Difference.H[i] = s.values(&h[i], order)
		if order == 1 {
			result.unshift(i, p)
		}
		for j, other := range orders[:i+1] {
			fine, coarse, difference := s.covariances(sides, &h[i], &h[j], order, other)
			result.Fine.setCovariance(i, j, fine)
			result.Coarse.setCovariance(i, j, coarse)
			result.Difference.setCovariance(i, j, difference)
		}
	}
	return result
}

func newHStatistics(size int) HStatistics {
	var sides [3]Moments
	memory, rows := make([]float64, len(sides)*size*(size+1)), make([][]float64, len(sides)*(size+1))
	for i := range rows {
		rows[i] = memory[i*size:][:size:size]
	}
	for i := range sides {
		sides[i] = Moments{rows[i*(size+1)], rows[i*(size+1)+1:][:size:size]}
	}
	return HStatistics{sides[0], sides[1], sides[2]}
}

func (m *Moments) setCovariance(i, j int, value float64) {
	m.Covariance[i][j], m.Covariance[j][i] = value, value
}

// unshift restores the means; central moments do not depend on the shift.
func (h *HStatistics) unshift(i int, p *PowerSums) {
	h.Fine.H[i] += p.Shift.Fine
	if p.Paired {
		h.Coarse.H[i] += p.Shift.Fine - p.Shift.Difference
		h.Difference.H[i] += p.Shift.Difference
	} else {
		h.Difference.H[i] = h.Fine.H[i]
	}
}

func (s *integerSums) values(h *[2]big.Int, order int) (fine, coarse, difference float64) {
	if s.n < int64(order) {
		return math.NaN(), math.NaN(), math.NaN()
	}
	denominator := s.falling(0, order)
	return s.float(&h[0], denominator, order), s.float(&h[1], denominator, order),
		s.float(new(big.Int).Sub(&h[0], &h[1]), denominator, order)
}

// covariances evaluates h_p h_q - U for each pair of sides, over the common
// denominator N_(p) N_(p+q), where N_(k) is the falling factorial.
func (s *integerSums) covariances(sides []monomial, hp, hq *[2]big.Int, p, q int) (fine, coarse, difference float64) {
	if s.n < int64(p+q) {
		return math.NaN(), math.NaN(), math.NaN()
	}
	var blocks [2][2]big.Int
	fallingP, rest := s.falling(0, p), s.falling(q, p+q)
	for a, left := range sides {
		for b, right := range sides {
			u := s.unbiased(multiply(centralMoment(left, p), centralMoment(right, q)), p+q)
			block := &blocks[a][b]
			block.Mul(&hp[a], &hq[b]).Mul(block, rest).Sub(block, u.Mul(u, fallingP))
		}
	}
	total := new(big.Int).Add(&blocks[0][0], &blocks[1][1])
	total.Sub(total, &blocks[0][1]).Sub(total, &blocks[1][0])
	denominator := fallingP.Mul(fallingP, s.falling(0, p+q))
	return s.float(&blocks[0][0], denominator, p+q), s.float(&blocks[1][1], denominator, p+q),
		s.float(total, denominator, p+q)
}

// centralMoment expands mu_p = sum_j C(p,j) (-1)^(p-j) E[x^j] E[x]^(p-j), with
// the term j = 0 folded into j = 1. For p = 1 it gives the mean.
func centralMoment(x monomial, p int) []weighted {
	polynomial := make([]weighted, p)
	for j := 1; j <= p; j++ {
		weight := int64(combin.Binomial(p, j))
		if j == 1 && p > 1 {
			weight--
		}
		if (p-j)%2 == 1 {
			weight = -weight
		}
		polynomial[j-1] = weighted{weight, product{first: x.power(j), means: x.power(p - j)}}
	}
	return polynomial
}

// multiply expands the product of two results of centralMoment.
func multiply(left, right []weighted) []weighted {
	polynomial := make([]weighted, 0, len(left)*len(right))
	for _, l := range left {
		for _, r := range right {
			both := product{l.first, r.first, l.means.times(r.means)}
			polynomial = append(polynomial, weighted{l.weight * r.weight, both})
		}
	}
	return polynomial
}
