package method

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/hierarchy"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// A field is planned as one number: each term has the norm of its difference, and the mean square norm of its noise as
// its variance (Heinrich 2001; Mishra and Schwab 2012). The bias is then a sum of norms, which bounds the norm of the
// sum.

// fieldStatistic is what estimators.OfField returns.
type fieldStatistic interface{ Mean() estimators.Statistic }

// OfField reports whether the goal is of a field, or of a vector in a norm.
func OfField(g Goal) bool {
	_, ofField := g.Statistic.(fieldStatistic)
	return ofField
}

// field holds the estimate behind an analysis while that is being made.
type field struct {
	*pointwise.Estimate
	norm string
	// terms are those of the estimate, the counted ones first. factors turn their variances in l2 into those in norm.
	terms   []term.Term
	factors []float64
	maximum pointwise.Maximum
}

// newField brings an analysis's terms from the norm l2 to the goal's, and takes the noise out of their differences.
func newField(a *Analysis, e *pointwise.Estimate, terms []term.Term) *field {
	f := &field{Estimate: e, norm: a.Statistic.Describe().Norm, terms: terms}
	noise, inMax := make([]float64, len(terms)), []pointwise.Largest(nil)
	for l, t := range terms {
		pointwise.Pattern(e, l, slices.Index(terms[:l], term.Term{Level: t.Level - 1, Role: t.Role}))
		c := a.Pooled[t]
		noise[l] = c.Difference.Variance * c.Gain / float64(c.N)
	}
	if f.norm == pointwise.Max {
		f.maximum, inMax = pointwise.InMax(e, noise, len(a.Counted))
	}
	for l, t := range terms {
		c, factor := a.Pooled[t], 1.0
		if inMax != nil {
			c.Difference.Mean, factor = inMax[l].Difference, inMax[l].Factor
		}
		// E|estimate|^2 = |mean|^2 + E|noise|^2.
		c.Difference.Mean = math.Sqrt(max(0, c.Difference.Mean*c.Difference.Mean-factor*noise[l]))
		for _, part := range []*estimators.Component{&c.Fine, &c.Coarse, &c.Difference} {
			part.Variance *= factor
		}
		a.Pooled[t], f.factors = c, append(f.factors, factor)
		if l < len(a.Counted) {
			a.Counted[l] = c
		}
	}
	return f
}

// finish gives every point its errors, once the analysis has them in the norm.
func (f *field) finish(a *Analysis) {
	var differences []int
	for l := len(a.Terms) - 1; l > 0 && len(differences) < 2; l-- {
		differences = append(differences, slices.Index(f.terms, a.Terms[l]))
	}
	if weight := a.Bias.Tail(a.Level).Weight; weight != 0 {
		pointwise.Extrapolate(f.Estimate, differences[0], weight)
		a.Value = pointwise.Norm(f.Estimate, f.norm)
	}
	variances := slices.Clone(a.variances)
	for l := range variances {
		variances[l] /= f.factors[l]
	}
	biases, variance := pointwise.Errors(f.Estimate, variances, a.BiasBound, f.norm, differences)
	atPoints := a.Measure
	atPoints.freedom = min(a.freedom, pointwise.Freedom(f.Estimate, variances))
	atPoints = atPoints.simultaneous(max(1, f.maximum.Band))
	if f.norm == pointwise.Max {
		if b, s := a.KnownBias(), a.StandardError; b > 0 && s > 0 {
			cross := f.maximum.MeanSquare(biases, variance) - b*b - f.maximum.MeanSquare(nil, variance)
			a.correlation = min(max(hierarchy.OrZero(cross/(2*b*s)), 0), 1)
		}
	}
	a.Field = pointwise.Finish(f.Estimate, biases, variance, atPoints.HalfWidth)
}

// fieldNotes says where a field has been mended.
func fieldNotes(f *pointwise.Field) (notes []estimators.Note) {
	if f.NegativeVariances > 0 {
		notes = append(notes, estimators.Note{Code: "negative_pointwise_variance", Message: fmt.Sprintf(
			"The levels add up to a negative variance at %d of %d values, where it is within its error of zero. It "+
				"is taken as 0 there, and a skewness or kurtosis means nothing. A tighter tolerance leaves fewer.",
			f.NegativeVariances, len(f.Value))})
	}
	if f.Outside > 0 {
		notes = append(notes, estimators.Note{Code: "points_outside_mesh", Message: fmt.Sprintf(
			"Up to %d of the %d points lay outside the mesh of a solve, and took their values from its nearest cell. "+
				"A few are usual at a curved or moving boundary. If they are many, check that at and the solver have "+
				"the same coordinates and unit.", f.Outside, f.Points)})
	}
	return notes
}
