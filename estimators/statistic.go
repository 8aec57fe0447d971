package estimators

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// Statistic is something to estimate of an output: one number, or several such
// as the points of a CDF.
type Statistic interface {
	Describe() Description
	// Require adds the accumulators that the statistic needs.
	Require(layout *Layout, output int)
	Estimate(evidence Evidence) Result
}

// Description names a statistic as a study does, and says what it asks of the
// samples.
type Description struct {
	Name        string   `json:"statistic"`
	Order       int      `json:"order,omitempty"`
	Probability float64  `json:"probability,omitempty"`
	Threshold   *float64 `json:"threshold,omitempty"`
	K           *float64 `json:"k,omitempty"`
	Method      string   `json:"method,omitempty"`
	// Side is SideBelow for a failure probability or a CVaR of the lower tail, and otherwise empty.
	Side string `json:"side,omitempty"`
	// Norm is "l2" or "max" where one tolerance serves all the points of a field, a vector or a curve.
	Norm string `json:"norm,omitempty"`
	// Outputs names the two variables of a covariance or a correlation.
	Outputs []string `json:"outputs,omitempty"`

	// MinSamples is the fewest samples of a term that give a variance.
	MinSamples int64 `json:"-"`
	// TailSamples is the fewest with which a term reaches the tail that the
	// statistic is about.
	TailSamples int64 `json:"-"`
	// Linear allows strata and quasi-random points, and Polynomial mixed differences and groups of models. Every
	// statistic of this package has both. They protect one from elsewhere that reads only independent pairs.
	Linear     bool `json:"-"`
	Polynomial bool `json:"-"`
	// Elements is the size of a vector in a norm.
	Elements int `json:"-"`
	// Grid is how the points of a curve are chosen.
	Grid Grid `json:"-"`
}

// SideBelow is the Side of a statistic of the lower tail.
const SideBelow = "below"

// forAnyTerms completes the description of a statistic that every estimator and sampler can serve.
func (d Description) forAnyTerms(minSamples int64) Description {
	d.MinSamples, d.Linear, d.Polynomial = minSamples, true, true
	return d
}

// Describe lets a statistic embed its description.
func (d Description) Describe() Description { return d }

// Argument is the statistic's probability, threshold or k, and NaN without any.
func (d Description) Argument() float64 {
	if given := cmp.Or(d.Threshold, d.K); given != nil {
		return *given
	}
	return cmp.Or(d.Probability, math.NaN())
}

// These statistics have a wording of their own for their argument.
const meanStdName, failureName = "mean_std", "failure_probability"

// String names the statistic for people, such as "std" or "quantile 0.99".
func (d Description) String() string {
	switch {
	case d.Order > 0:
		return fmt.Sprint(d.Name, " ", d.Order)
	case d.Probability > 0:
		return strings.TrimSpace(fmt.Sprint(d.Name, " ", d.Probability, " ", d.Side))
	case d.K != nil && d.Name == meanStdName:
		return fmt.Sprintf("mean %s %v std", map[bool]string{false: "+", true: "-"}[*d.K < 0], math.Abs(*d.K))
	case d.K != nil:
		return fmt.Sprint(d.Name, " with k = ", *d.K)
	case d.Threshold != nil && d.Name == failureName:
		return fmt.Sprint(d.Name, " ", cmp.Or(d.Side, "above"), " ", *d.Threshold)
	case d.Threshold != nil:
		return fmt.Sprint(d.Name, " with threshold ", *d.Threshold)
	}
	return d.Name
}

// Of names the statistic of an output.
func (d Description) Of(output string) string {
	if d.Outputs != nil {
		output = strings.Join(d.Outputs, " and ")
	}
	return d.String() + " of " + d.OutputName(output)
}

// OutputName is that of a goal's output, or of the vector in a norm which starts with it.
func (d Description) OutputName(output string) string {
	if d.Elements > 0 {
		return strings.TrimSuffix(output, "[0]")
	}
	return output
}

// Evidence is what a statistic is estimated from.
type Evidence struct {
	Output int
	// The differences of the Counted terms add up to the estimate. The Others
	// only get their contributions, linearised about it.
	Counted, Others []Weighted
	// Tolerance is the error allowed of a value of some size, or 0. Smoothing
	// keeps within a share of it.
	Tolerance func(value float64) float64
	// BestLinear is that of NewFidelities, for terms that are groups.
	BestLinear bool
	// Gain, if set, gives the share of a Counted term's variance that its control variate leaves, for an Influence.
	Gain func(term int, influence func([]float64) []float64) float64

	// exponent is that of the unit which inUnit has put the terms in.
	exponent int
}

// Weighted is a term with the probability of its stratum, or 1.
type Weighted struct {
	*Samples
	Weight float64
	// Group holds the term's models, in a multi-fidelity estimator.
	Group Group
	// Surrogate is set for values that no solver gave. They are part of another term's control variate, and have no
	// variance of their own.
	Surrogate bool
	// Continues is set for a further stratum of the term before, and Quasi for a randomisation of a point set.
	Continues, Quasi bool
}

func (e Evidence) terms() []Weighted {
	return slices.Concat(e.Counted, e.Others)
}

// Result holds the numbers that make up a statistic.
type Result struct {
	Parts []Estimate
	Notes []Note
	// Exponent is 0 but for an output so large or so small that variances would leave the range of a float64. The
	// parts then have all but their Label and Value in units of 2^Exponent.
	Exponent int
	// Series is set where the output is a time series.
	Series *SeriesSummary
	// Field is set by a statistic of OfField.
	Field *pointwise.Estimate
}

// Note is a finding about a result. Its Code is that of a diagnostic.
type Note struct{ Code, Message string }

func (r *Result) note(code, format string, args ...any) {
	r.Notes = append(r.Notes, Note{code, fmt.Sprintf(format, args...)})
}

// Label identifies a part of a result: by X on a curve, or by Kind and Name.
type Label struct {
	Kind, Name string
	X          float64
}

// The kinds of parts. A statistic that is one number has the empty kind.
const (
	KindPoint  = "point"
	KindFirst  = "first"
	KindTotal  = "total"
	KindSecond = "second"
)

// Estimate is one number with the part of each term in its error.
type Estimate struct {
	Label
	// Value is NaN where it does not exist, as for the skewness of a constant.
	Value float64
	// Approximation is the error of smoothing or interpolation. Of that,
	// CertainApproximation will not shrink with more samples.
	Approximation, CertainApproximation float64
	// Jump is the change that a single sample can make to the linearised
	// statistic, where that is known although no sample may have shown it.
	Jump float64
	// Contributions follow the Counted terms and then the Others.
	Contributions []Contribution
	// Models is set where the terms are groups.
	Models *Models
	// Influence gives the first-order effect of each of some values on the estimate, but for a factor and an offset.
	// It holds only where HasInfluence does, and is nil for a part without a value.
	Influence func(values []float64) []float64
}

// HasInfluence reports whether a statistic reads one output alone, and gives its estimates an Influence where the terms
// are Differences. Such a statistic also takes terms with negative weights. One that wraps another, and changes
// neither, says so by a method Unwrap.
func HasInfluence(s Statistic) bool {
	switch s := s.(type) {
	case ofMoments, ofHistogram, gramCharlier:
		return true
	case interface{ Unwrap() Statistic }:
		return HasInfluence(s.Unwrap())
	}
	return false
}

// Component is the mean of a linearised statistic, and N times the variance
// of that mean.
type Component struct {
	Mean, Variance float64
}

// Contribution is one term's part in an estimate, before its weight.
type Contribution struct {
	N                        int64
	Fine, Coarse, Difference Component
	// Kurtosis is that of one sample's influence on the difference. The
	// relative variance of Difference.Variance is about (Kurtosis-1)/N.
	Kurtosis float64
	// Freedom, if set, is the degrees of freedom of a variance that rests on more than
	// the scatter of the N samples.
	Freedom float64
	// A function that is flat but for a narrow window differs in few samples, or in
	// none. Hits is the fraction that should, and Expected the variance that this
	// gives, judging by all the term's differences and by the density there. For a
	// group, Expected follows from the covariance of the models.
	Hits, Expected float64
	// Drift is a floor for the size of Difference.Mean as a sign of the bias. The
	// mean itself stays at zero while the output of a coarse level does not yet
	// reach the point in question.
	Drift float64
	// Moved is another estimate of Difference.Mean, from how far the values near that point move between the solves.
	// It is rough, but needs no pair to straddle the point. Its variance is 0 where there is none.
	Moved Component
	// Scatter is set in a norm, where all the strata of a term have its means. It is the squared distance of the
	// stratum's own difference from their average.
	Scatter float64
	// PlugIn is set where the unbiased variance of the difference came out
	// negative, and a plug-in estimate stands in for it.
	PlugIn bool
}

// scaled is the contribution to a multiple of the statistic.
func (c Contribution) scaled(factor float64) Contribution {
	for _, part := range []*Component{&c.Fine, &c.Coarse, &c.Difference, &c.Moved} {
		part.Mean, part.Variance = factor*part.Mean, factor*factor*part.Variance
	}
	c.Expected, c.Drift = c.Expected*factor*factor, c.Drift*math.Abs(factor)
	return c
}

func (e *Estimate) scaleContributions(factor float64) {
	for i, c := range e.Contributions {
		e.Contributions[i] = c.scaled(factor)
	}
}

// variance is that of the sum of an estimate's first contributions.
func (e Evidence) variance(estimate Estimate) (total float64) {
	for i, term := range e.Counted {
		if term.Surrogate {
			continue
		}
		c, gain := estimate.Contributions[i], 1.0
		if e.Gain != nil {
			gain = e.Gain(i, estimate.Influence)
		}
		total += term.Weight * term.Weight * c.Difference.Variance * gain / float64(c.N)
	}
	return total
}
