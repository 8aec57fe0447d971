package estimators

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// InNorm gives one tolerance to all the points of a CDF or a PDF. The norm is "l2", the root mean square of their
// errors, or "max", the largest.
func InNorm(curve Statistic, norm string) (Statistic, error) {
	if err := checkNorm(norm); err != nil {
		return nil, err
	}
	switch s := curve.(type) {
	case gramCharlier:
		s.Norm = norm
		return s, nil
	case ofHistogram:
		if s.Grid.Points > 0 {
			s.Norm = norm
			return s, nil
		}
	}
	return nil, fmt.Errorf("the %s of one output is one number, and only a field, a vector, a cdf or a pdf has a norm",
		curve.Describe())
}

func checkNorm(norm string) error {
	if norm != pointwise.L2 && norm != pointwise.Max {
		return fmt.Errorf("a norm is %q or %q, not %q", pointwise.L2, pointwise.Max, norm)
	}
	return nil
}

// ofField is a statistic at every point of a field, or at every element of a vector.
type ofField struct {
	Description
	spec    pointwise.Spec
	atPoint pointwise.Statistic
}

// OfField estimates a statistic at every point of an output that is a field, with one tolerance in a norm as for
// InNorm. A size makes it that of a vector: so many outputs, from the goal's on. The statistic is a function of the
// moments up to order 4, or a FailureProbability, which is then not smoothed.
func OfField(statistic Statistic, size int, norm string) (Statistic, error) {
	f := ofField{Description: statistic.Describe(), spec: pointwise.Spec{Size: max(size, 0)}}
	moments, isOfMoments := statistic.(ofMoments)
	if _, isOurs := statistic.(ofHistogram); isOurs && f.Name == failureName {
		moments, f.Method, f.spec.Exceeds, f.spec.Threshold = named[0], MethodIndicator, true, *f.Threshold
		f.spec.Below = f.Side == SideBelow
	} else if !isOfMoments || slices.Max(moments.orders) > pointwise.MaxOrder {
		return nil, fmt.Errorf("there is no %s at every point; ask for the mean, variance, std, skewness, kurtosis, "+
			"mean_std, a moment up to order %d, or a failure_probability", f.Description, pointwise.MaxOrder)
	}
	f.atPoint = pointwise.Statistic{Orders: moments.orders, Dimension: moments.dimension, Evaluate: moments.evaluate}
	f.Norm, f.Elements, f.Polynomial, f.spec.Order = norm, f.spec.Size, false, slices.Max(moments.orders)
	return f, checkNorm(norm)
}

// Mean is the mean of the same field in the norm l2, whose differences show its rates best.
func (f ofField) Mean() Statistic {
	mean, _ := OfField(named[0], f.spec.Size, pointwise.L2)
	return mean
}

func (f ofField) Require(layout *Layout, output int) {
	f.spec.Output = output
	layout.Fields = pointwise.Require(layout.Fields, f.spec)
}

// Estimate has one part, which is in the norm l2 whatever the statistic's own.
func (f ofField) Estimate(evidence Evidence) Result {
	f.spec.Output = evidence.Output
	specs := evidence.Counted[0].Layout.Fields
	i := pointwise.Find(specs, f.spec)
	var terms [][]pointwise.Tally
	var counted int
	for k, t := range evidence.terms() {
		if !t.Continues {
			terms = append(terms, nil)
		}
		last := &terms[len(terms)-1]
		*last = append(*last, pointwise.Tally{Sums: &t.Fields[i], Weight: t.Weight, Quasi: t.Quasi})
		if k < len(evidence.Counted) {
			counted = len(terms)
		}
	}
	field, parts := pointwise.Evaluate(specs[i], f.atPoint, terms, counted)
	estimate := Estimate{Value: pointwise.Norm(field, f.Norm)}
	for k, t := range slices.Concat(terms...) {
		p := parts[k]
		estimate.Contributions = append(estimate.Contributions, Contribution{
			N: t.N, Fine: Component{p.Fine, p.FineVariance}, Coarse: Component{p.Coarse, p.CoarseVariance},
			Difference: Component{p.Difference, p.DifferenceVariance}, Scatter: p.Scatter,
			Kurtosis: max(p.Kurtosis, extrapolatedKurtosis(p.Moments[:], f.spec.Order)),
		})
	}
	result := resultIn(pointwise.Exponent(field), estimate)
	result.Field = field
	return result
}
