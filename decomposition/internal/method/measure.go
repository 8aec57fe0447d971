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
}

// measure takes the degrees of freedom of the standard error. The normal quantile becomes Student's where they
// are few.
func (i Intervals) measure(freedom float64) Measure {
	// Below fewest, Student's t has no variance. Past many, it is normal to five digits.
	const fewest, many = 3, 1e5
	switch {
	case i.Chebyshev:
		return Measure{Intervals: i, z: 1 / math.Sqrt(1-i.Confidence)}
	case freedom < many:
		student := distuv.StudentsT{Sigma: 1, Nu: max(freedom, fewest)}
		return Measure{Intervals: i, z: student.Quantile((1 + i.Confidence) / 2)}
	}
	return Measure{Intervals: i, z: distuv.UnitNormal.Quantile((1 + i.Confidence) / 2)}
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
		return m.HalfWidth(bias, standardError)
	}
	return math.Hypot(bias, standardError)
}

// Allowance is the sampling variance that a tolerance leaves beside a bias.
// It is 0 where the bias takes it all.
func (m Measure) Allowance(tolerance, bias float64) float64 {
	if m.AtConfidence {
		if !m.Chebyshev {
			left, doubt := max(0, tolerance-bias), m.biasSpread*bias
			return max(0, (left-doubt)*(left+doubt)) / (m.z * m.z)
		}
		tolerance /= m.z
	}
	return max(0, (tolerance-bias)*(tolerance+bias))
}
