package estimators

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// cornerSign is that of a solve in a mixed difference.
func cornerSign(solve int) float64 { return float64(1 - bits.OnesCount(uint(solve))%2*2) }

// ofCorners takes the mixed difference of the h-statistics of a term's solves.
//
// Its exact variance would need the products of all the solves' powers. It is taken from
// the influences in the term's head instead, times how much more the same polynomial of
// every solve varies in all the samples than there.
func (s ofMoments) ofCorners(evidence Evidence) Estimate {
	m, terms := estimateMoments(evidence, s.orders), evidence.terms()
	for i, term := range terms {
		t := &m.terms[i]
		for c := evidence.Output; c < len(term.Corners); c += len(term.Powers) {
			sign, h := cornerSign(1+c/len(term.Powers)), term.Corners[c].quickHStatistics(s.orders).Difference.H
			floats.AddScaled(t.Difference.H, sign, h)
			if i < len(evidence.Counted) {
				floats.AddScaled(m.values, sign, h)
			}
			fine, coarse := term.Head.corner(c)
			t.head = append(t.head, signedPair{sign, fine, coarse})
		}
	}
	value, gradient := s.evaluate(m.values)
	estimate := m.linearise(value, gradient)
	for i, term := range terms {
		if len(term.Corners) == 0 {
			continue
		}
		c, head := &estimate.Contributions[i], float64(term.Head.Len())
		variance, _ := m.spread(gradient, m.terms[i].head...)
		c.Difference.Variance, c.PlugIn = variance*head/(head-1), false
		sample := powersSample(term.Samples, evidence.Output)
		highest := monomialAbout(term.Powers[evidence.Output].Shift.Fine, slices.Max(s.orders))
		if all, inHead := sample.project([]function{highest}, nil).weighed(1); inHead > 0 {
			c.Difference.Variance = variance * all.Difference.Variance / inHead
		}
	}
	return estimate
}
