package pointwise

import (
	"math"
	"slices"
)

// Merge returns the sums of the samples of two runs, about the shifts of the first. It changes neither.
func Merge(a, b Sums, spec Spec, paired bool) Sums {
	if a.N == 0 {
		return b
	} else if b.N == 0 {
		return a
	}
	sum := Sums{N: a.N + b.N, Outside: max(a.Outside, b.Outside), Exponent: max(a.Exponent, b.Exponent)}
	sum.Head = slices.Concat(a.Head, b.Head)[:len(a.Head)/int(min(a.N, headSamples))*int(min(sum.N, headSamples))]
	for _, plane := range a.Planes {
		sum.Planes = append(sum.Planes, slices.Clone(plane))
	}
	c := newCentred([]Tally{{Sums: &a}, {Sums: &b}}, spec, spec.Order)
	for from := 0; from < Len(&a); from += blockSize {
		to := min(from+blockSize, Len(&a))
		offsets := c.read(c.basis, from, to, sum.Exponent)
		c.move(&c.about[1], &offsets[1])
		for k, m := range c.basis.summed[1:] {
			for p := range to - from {
				ours := math.Ldexp(a.Planes[solves(paired)+k][from+p], (m.a+m.b)*(a.Exponent-sum.Exponent))
				sum.Planes[solves(paired)+k][from+p] = ours + float64(b.N)*c.about[1].at(m)[p]
			}
		}
	}
	return sum
}
