package method

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Intervals are a study's settings for its errors.
type Intervals struct {
	Confidence float64
	// AtConfidence applies tolerances to the half-width of the interval instead of the RMSE.
	Chebyshev, AtConfidence bool
}

// Measure turns a bias and a standard error into intervals and into the figure that a tolerance bounds.
type Measure struct {
	Intervals
	// z is the half-width of an interval in standard errors, or in RMSEs for Chebyshev's.
	z float64
	// biasSpread is the fraction by which the true bias may exceed the estimated one.
	biasSpread float64
	// freedom is that of the standard error.
	freedom float64
	scaling
}

// scaling turns a bias and a standard error into an error in a norm.
type scaling struct {
	// ofBias and ofNoise multiply them.
	ofBias, ofNoise float64
	// The largest error is where the noise adds to the bias, so in that norm the two have a correlation.
	correlation float64
}

func (s scaling) rmse(bias, standardError float64) float64 {
	b, e := s.ofBias*bias, s.ofNoise*standardError
	if s.correlation == 0 {
		return math.Hypot(b, e)
	}
	return math.Sqrt(b*b + e*e + 2*s.correlation*b*e)
}

// InNorm gives the bias and the standard error in the norm, whose squares add up to the mean square error.
func InNorm(m Measure, bias, standardError float64) (float64, float64) {
	b, e := m.ofBias*bias, m.ofNoise*standardError
	if m.correlation > 0 && b > 0 {
		e = math.Sqrt(e * (e + 2*m.correlation*b))
	}
	return b, e
}

// simultaneous has intervals that hold at so many independent points at once, by Šidák's correction.
func (m Measure) simultaneous(points float64) Measure {
	m.Confidence = math.Pow(m.Confidence, 1/points)
	m.z = m.measure(m.freedom).z
	return m
}

// AtPoint is the measure of a point's own interval. Where a curve has a band, all those hold at once.
func AtPoint(a *Analysis) Measure {
	if a.Band > 0 {
		return a.simultaneous(a.Band)
	}
	return a.Measure
}

// measure takes the degrees of freedom of the standard error. The normal quantile becomes Student's where they
// are few.
func (i Intervals) measure(freedom float64) Measure {
	// Below fewest, Student's t has no variance. Past many, it is normal to five digits.
	const fewest, many = 3, 1e5
	m := Measure{Intervals: i, freedom: freedom, ofBias: 1, ofNoise: 1}
	switch {
	case i.Chebyshev:
		m.z = 1 / math.Sqrt(1-i.Confidence)
	case freedom < many:
		m.z = studentsQuantile((1+i.Confidence)/2, max(freedom, fewest))
	default:
		m.z = distuv.UnitNormal.Quantile((1 + i.Confidence) / 2)
	}
	return m
}

// studentsQuantile is for p above 1/2. It starts from Fisher's expansion in 1/freedom (Abramowitz and Stegun, 26.7.5),
// which takes a small part of the time of gonum's search.
func studentsQuantile(p, freedom float64) float64 {
	// Past many degrees of freedom the expansion has ten digits, as Newton's method does after a step below settled.
	const many, settled, mostSteps = 1000, 1e-6, 100
	z := distuv.UnitNormal.Quantile(p)
	s, t := z*z, 0.0
	for _, g := range [...]float64{
		((((79*s+776)*s+1482)*s-1920)*s - 945) / 92160, (((3*s+19)*s+17)*s - 15) / 384, ((5*s+16)*s + 3) / 96,
		(s + 1) / 4, 1,
	} {
		t = t/freedom + g*z
	}
	law := distuv.StudentsT{Sigma: 1, Nu: freedom}
	for steps, step := 0, t; freedom < many && steps < mostSteps && math.Abs(step) > settled*t; steps++ {
		step = (law.Survival(t) - (1 - p)) / law.Prob(t)
		t += step
	}
	return t
}

// HalfWidth is that of the confidence interval: bias + z * standard error, widened by the doubt about the bias, or
// RMSE / sqrt(1 - confidence) by Chebyshev (Pisaroni et al. 2017, eq. 8).
func (m Measure) HalfWidth(bias, standardError float64) float64 {
	if m.Chebyshev {
		return m.z * math.Hypot(bias, standardError)
	}
	return bias + math.Hypot(m.z*standardError, m.biasSpread*bias)
}

// Error is the figure that a tolerance bounds.
func (m Measure) Error(bias, standardError float64) float64 {
	if m.AtConfidence {
		return m.HalfWidth(m.ofBias*bias, m.ofNoise*standardError)
	}
	return m.rmse(bias, standardError)
}

// Allowance is the sampling variance that a tolerance leaves beside a bias.
// It is 0 where the bias takes it all.
func (m Measure) Allowance(tolerance, bias float64) float64 {
	bias, unit := m.ofBias*bias, m.ofNoise*m.ofNoise
	switch {
	case m.AtConfidence && !m.Chebyshev:
		left, doubt := max(0, tolerance-bias), m.biasSpread*bias
		return max(0, (left-doubt)*(left+doubt)) / (m.z * m.z) / unit
	case m.AtConfidence:
		tolerance /= m.z
	case m.correlation > 0:
		shared := m.correlation * bias
		return math.Pow(math.Sqrt(max(0, (tolerance-bias)*(tolerance+bias))+shared*shared)-shared, 2) / unit
	}
	return max(0, (tolerance-bias)*(tolerance+bias)) / unit
}
