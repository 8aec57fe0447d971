package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"
)

// A stratum's samples do not have the level's distribution, so h-statistics do not apply.
// Each level's moments are plug-in ones of all its strata, about that level's own mean.

// bivariate holds the coefficient of (X+)^a (X-)^b at [a][b], or its mean.
type bivariate [2*MaxOrder + 1][2*MaxOrder + 1]float64

// stratum is a term's power sums as means.
type stratum struct {
	Weighted
	sums  *PowerSums
	means bivariate
}

func newStratum(term Weighted, output int) *stratum {
	s := &stratum{Weighted: term, sums: &term.Powers[output]}
	s.means[0][0] = 1
	for i, e := range s.sums.Exponents() {
		s.means[e[0]][e[1]] = s.sums.Sums[i].Float64() / float64(s.sums.N)
	}
	return s
}

// add adds a multiple of a polynomial of the fine or the coarse value, which are
// (X+ ± X-)/2 past their shifts.
func (s *stratum) add(to *bivariate, factor float64, p polynomial, coarse bool) {
	shift, minus, order := s.sums.Shift.Fine, 1.0, len(p.coefficients)-1
	if coarse {
		shift, minus = shift-s.sums.Shift.Difference, -1
	}
	for k, c := range p.about(shift, order) {
		if !s.sums.Paired {
			to[k][0] += factor * c
			continue
		}
		for b, term := 0, math.Ldexp(factor*c, -k); b <= k; b, term = b+1, term*minus {
			to[k-b][b] += float64(combin.Binomial(k, b)) * term
		}
	}
}

// component is the mean and the variance of a polynomial of some order.
func (s *stratum) component(p *bivariate, order int) (c Component) {
	for a := range order + 1 {
		for b := range order + 1 - a {
			c.Mean += p[a][b] * s.means[a][b]
			for i := 0; i <= order && p[a][b] != 0; i++ {
				for j := range order + 1 - i {
					c.Variance += p[a][b] * p[i][j] * (s.means[a+i][b+j] - s.means[a][b]*s.means[i][j])
				}
			}
		}
	}
	n := float64(s.sums.N)
	c.Variance = max(0, c.Variance) * n / (n - 1)
	return c
}

// levelMoments returns the central moments of one side of a level, with the mean as order 1.
func levelMoments(strata []*stratum, highest int, coarse bool) []float64 {
	moments := make([]float64, highest+1)
	if coarse && !strata[0].sums.Paired {
		return moments
	}
	moments[1] = strata[0].sums.Shift.Fine
	for order := 1; order <= highest; order++ {
		power := monomialAbout(moments[1], order)
		for _, s := range strata {
			var p bivariate
			s.add(&p, s.Weight, power, coarse)
			moments[order] += s.component(&p, order).Mean
		}
	}
	return moments
}

func (s ofMoments) divided(evidence Evidence) Estimate {
	type level struct {
		strata       []*stratum
		fine, coarse []float64
	}
	var levels []level
	highest, total := slices.Max(s.orders), make([]float64, len(s.orders))
	for first, terms := 0, evidence.terms(); first < len(terms); {
		var l level
		for _, term := range terms[first:][:int(math.Round(1/terms[first].Weight))] {
			l.strata = append(l.strata, newStratum(term, evidence.Output))
		}
		l.fine, l.coarse = levelMoments(l.strata, highest, false), levelMoments(l.strata, highest, true)
		if first < len(evidence.Counted) {
			difference := pick(l.fine, s.orders)
			floats.Sub(difference, pick(l.coarse, s.orders))
			floats.Add(total, difference)
		}
		levels, first = append(levels, l), first+len(l.strata)
	}
	value, gradient := s.evaluate(total)
	estimate := Estimate{Value: value}
	for _, l := range levels {
		fine, coarse := s.influence(l.fine, gradient), s.influence(l.coarse, gradient)
		fine.coefficients[0] += dot(gradient, pick(l.fine, s.orders))
		coarse.coefficients[0] += dot(gradient, pick(l.coarse, s.orders))
		for _, stratum := range l.strata {
			estimate.Contributions = append(estimate.Contributions, stratum.contribution(fine, coarse, evidence.Output))
		}
	}
	// The influences add up to zero, but for the rounding of the means that they are about.
	rounding := -dot(gradient, total)
	for i, term := range evidence.Counted {
		rounding += term.Weight * estimate.Contributions[i].Difference.Mean
	}
	if !math.IsNaN(rounding) {
		estimate.Value += rounding
	}
	return estimate
}

func (s *stratum) contribution(fine, coarse polynomial, output int) Contribution {
	var ofFine, ofCoarse bivariate
	order, head := len(fine.coefficients)-1, fine.at(s.Head.Fine[output])
	s.add(&ofFine, 1, fine, false)
	difference := ofFine
	if s.sums.Paired {
		s.add(&ofCoarse, 1, coarse, true)
		s.add(&difference, -1, coarse, true)
		floats.Sub(head, coarse.at(s.Head.Coarse[output]))
	}
	_, kurtosis := spread(head)
	return Contribution{
		N: s.sums.N, Fine: s.component(&ofFine, order), Coarse: s.component(&ofCoarse, order),
		Difference: s.component(&difference, order),
		Kurtosis:   max(kurtosis, s.sums.kurtosis(), s.sums.tailKurtosis(order)),
	}
}
