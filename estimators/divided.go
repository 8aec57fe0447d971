package estimators

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/mlmc/mlmc/internal/kernel"
)

// A stratum's samples do not have the level's distribution, so h-statistics do not apply.
// Each level's moments are plug-in ones of all its strata, about that level's own mean.
// Their bias is about 1/N of the level's part, so a level that is not divided, which may have very few samples,
// keeps its h-statistics.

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

// firstTerm returns the tallies of the first term, whose weights add up to 1.
func firstTerm(tallies []Weighted) []Weighted {
	const rounding = 1e-12 // of a sum of a few hundred weights
	count := 0
	for total := 0.0; total < 1-rounding; count++ {
		total += tallies[count].Weight
	}
	return tallies[:count]
}

// dividedLevel returns a level's part in the moments, and what gives its contributions to a function of them.
func (s ofMoments) dividedLevel(tallies []Weighted, output int) ([]float64, func(gradient []float64) []Contribution) {
	if len(tallies) == 1 {
		m := estimateMoments(Evidence{Output: output, Counted: tallies}, s.orders)
		return m.values, func(gradient []float64) []Contribution { return m.linearise(0, gradient).Contributions }
	}
	var strata []*stratum
	for _, tally := range tallies {
		strata = append(strata, newStratum(tally, output))
	}
	highest := slices.Max(s.orders)
	ofFine, ofCoarse := levelMoments(strata, highest, false), levelMoments(strata, highest, true)
	difference := kernel.Pick(ofFine, s.orders)
	floats.Sub(difference, kernel.Pick(ofCoarse, s.orders))
	return difference, func(gradient []float64) (contributions []Contribution) {
		fine, coarse := s.influence(ofFine, gradient), s.influence(ofCoarse, gradient)
		fine.coefficients[0] += dot(gradient, kernel.Pick(ofFine, s.orders))
		coarse.coefficients[0] += dot(gradient, kernel.Pick(ofCoarse, s.orders))
		for _, stratum := range strata {
			contributions = append(contributions, stratum.contribution(fine, coarse, output))
		}
		return contributions
	}
}

func (s ofMoments) divided(evidence Evidence) Estimate {
	var levels []func(gradient []float64) []Contribution
	total := make([]float64, len(s.orders))
	for first, terms := 0, evidence.terms(); first < len(terms); {
		tallies := firstTerm(terms[first:])
		difference, contributions := s.dividedLevel(tallies, evidence.Output)
		if first < len(evidence.Counted) {
			floats.Add(total, difference)
		}
		levels, first = append(levels, contributions), first+len(tallies)
	}
	value, gradient := s.evaluate(total)
	estimate := Estimate{Value: value}
	for _, contributions := range levels {
		estimate.Contributions = append(estimate.Contributions, contributions(gradient)...)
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
