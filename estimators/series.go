package estimators

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Series says which outputs sum up a time series. The equations and sections cited
// here are those of Ayoul-Guilmard et al. (2020).
type Series struct {
	// Windows all end with the series, and start ever later. The last one only shows
	// whether the series has settled. Given several others, a statistic chooses one.
	Windows []Window
	// Bins hold the averages over equal parts of the whole series.
	Bins []int
	// Start and End hold the series' first and last time, and Opening that at which
	// the first window starts.
	Start, Opening, End int
	// NoInputs is set where realisations differ by their noise alone, so that a long
	// one shows how much their averages scatter.
	NoInputs bool
	// FixedSamples is set where no plan rests on the errors, so one sample may do.
	FixedSamples bool
}

// Window is the last part of a series.
type Window struct {
	// From is the fraction of the first window that this one leaves out.
	From float64
	// Mean holds the time average (eq. 61), VarianceOfMean the realisation's own
	// estimate of its variance (eq. 63), and Moments the central moments 2 to 4 in time.
	Mean, VarianceOfMean int
	Moments              [3]int
}

// SeriesSummary describes the series behind an estimate. NaN marks what is not known.
type SeriesSummary struct {
	Start, BurnIn, End float64
	Automatic          bool
	// CountsTransient is set where the estimate's Approximation is what remains of the start.
	CountsTransient bool
	// AutocorrelationTime is the integral of the autocorrelation over all lags, of
	// both signs. One realisation is worth EffectiveSamples independent values.
	AutocorrelationTime, EffectiveSamples float64
	// Mean and StandardError follow the bins.
	Mean, StandardError []float64
}

// ofSeries is a statistic of one of a series' windows.
type ofSeries struct {
	Description
	series Series
	// in gives the statistic for a window, whose Mean is then its output. guide gives
	// the number that must have settled there.
	in, guide func(Window) Statistic
	// guided is set where the guide is the statistic itself.
	guided bool
	// last keeps to the last window on offer.
	last bool
}

// Averages returns a statistic of the series' time average.
func (s Series) Averages(statistic Statistic) Statistic {
	average := func(w Window) Statistic { return timeAverage{Statistic: named[0], window: w, noInputs: s.NoInputs} }
	o := ofSeries{Description: statistic.Describe(), series: s, guide: average}
	o.in = func(Window) Statistic { return statistic }
	switch statistic.(type) {
	case twoVariables, sobol:
		o.last = true // they name their columns themselves
	default:
		if o.Name == "mean" || o.Order == 1 {
			o.in, o.guided = average, true
		}
	}
	if o.guided && s.NoInputs && s.FixedSamples {
		o.MinSamples = 1
	}
	return o
}

func (o ofSeries) Require(layout *Layout, _ int) {
	for i, w := range o.series.Windows {
		o.guide(w).Require(layout, w.Mean)
		if i <= o.series.lastOnOffer() {
			o.in(w).Require(layout, w.Mean)
		}
	}
}

func (o ofSeries) Estimate(evidence Evidence) Result {
	s := o.series
	guides := make([]measured, len(s.Windows))
	for i, w := range s.Windows {
		guides[i] = evidence.measure(o.guide(w), w.Mean)
	}
	summary, chosen := s.summarise(evidence), s.lastOnOffer()
	if summary.Automatic && !o.last {
		chosen = s.chooseWindow(summary.Mean, guides)
	}
	window := s.Windows[chosen]
	s.describeWindow(summary, window, evidence)
	evidence.Output = window.Mean
	result := o.in(window).Estimate(evidence)
	result.Series = summary
	if chosen == s.lastOnOffer() {
		left := s.transient(summary, guides)
		if summary.Automatic && o.guided {
			summary.CountsTransient = true
			result.Parts[0].Approximation = math.Ldexp(left.likely, -result.Exponent)
			result.Parts[0].CertainApproximation = math.Ldexp(left.certain, -result.Exponent)
		}
		if left.certain > 0 && summary.BurnIn > summary.Start {
			noteNotSettled(&result, o.guide(window).Describe(), left)
		}
	}
	if samples := evidence.counted(); samples < fewRealisations && summary.EffectiveSamples < fewEffectiveSamples {
		result.note("series_too_short", "After its burn-in the series lasts only %.2g autocorrelation times, and its "+
			"realisations number %d, so the error may come out too low. Simulate for longer, or take more samples.",
			summary.EffectiveSamples, samples)
	}
	return result
}

func (s Series) lastOnOffer() int { return len(s.Windows) - 2 }

// counted is the number of samples in the estimate.
func (e Evidence) counted() (samples int64) {
	for _, term := range e.Counted {
		samples += term.N()
	}
	return samples
}

// measured is a number with its standard error.
type measured struct{ value, standardError float64 }

func (e Evidence) measure(statistic Statistic, output int) measured {
	e.Output, e.Others = output, nil
	result := statistic.Estimate(e)
	estimate := result.Parts[0]
	return measured{estimate.Value, math.Ldexp(math.Sqrt(e.variance(estimate)), result.Exponent)}
}

// typical is the mean of an output's fine values over all counted samples. It is
// free of the noise of the level differences.
func (e Evidence) typical(output int) float64 {
	e.Output, e.Others = output, nil
	var mean, samples float64
	result := named[0].Estimate(e)
	for _, c := range result.Parts[0].Contributions {
		samples += float64(c.N)
		mean += (c.Fine.Mean - mean) * (float64(c.N) / samples)
	}
	return math.Ldexp(mean, result.Exponent)
}

func (s Series) summarise(evidence Evidence) *SeriesSummary {
	summary := &SeriesSummary{Start: evidence.typical(s.Start), End: evidence.typical(s.End)}
	summary.Automatic = s.lastOnOffer() > 0
	for _, bin := range s.Bins {
		m := evidence.measure(named[0], bin)
		summary.Mean = append(summary.Mean, m.value)
		summary.StandardError = append(summary.StandardError, m.standardError)
	}
	return summary
}

func (s Series) describeWindow(summary *SeriesSummary, w Window, evidence Evidence) {
	opening, ofMean := evidence.typical(s.Opening), evidence.typical(w.VarianceOfMean)
	summary.BurnIn = opening + w.From*(summary.End-opening)
	// The variance about a realisation's own average lacks that of the average.
	summary.EffectiveSamples = (evidence.typical(w.Moments[0]) + ofMean) / ofMean
	summary.AutocorrelationTime = (summary.End - summary.BurnIn) / summary.EffectiveSamples
}

const (
	// With fewer than fewRealisations, their scatter says less than eq. 63 does.
	fewRealisations = 16
	// Below fewEffectiveSamples, eq. 63 misses the slowest part of the variance.
	fewEffectiveSamples = 10
)

// timeAverage is the mean of a window's average (eq. 62).
type timeAverage struct {
	Statistic
	window   Window
	noInputs bool
}

func (t timeAverage) Estimate(evidence Evidence) Result {
	result := t.Statistic.Estimate(evidence)
	evidence.Output = t.window.VarianceOfMean
	terms, variances := evidence.terms(), t.Statistic.Estimate(evidence)
	for i, own := range variances.Parts[0].Contributions {
		own = own.scaled(math.Ldexp(1, variances.Exponent-2*result.Exponent))
		c := &result.Parts[0].Contributions[i]
		switch paired := terms[i].Powers[0].Paired; {
		case terms[i].Weight != 1 || result.Parts[0].Models != nil:
			// Strata, randomisations and groups have errors of their own kind.
		case paired && c.N == 1:
			// One pair shows no correlation, so the worst is assumed.
			c.Fine.Variance, c.Coarse.Variance = own.Fine.Mean, own.Coarse.Mean
			c.Difference.Variance = math.Pow(math.Sqrt(own.Fine.Mean)+math.Sqrt(own.Coarse.Mean), 2)
		case !paired && c.N < fewRealisations && t.trusts(own.Fine.Mean, *c):
			c.Fine.Variance, c.Difference.Variance = own.Fine.Mean, own.Fine.Mean
			if t.noInputs {
				const batchMeans = 8 // a realisation's autoregression is at least as steady as so many
				c.Freedom = batchMeans * float64(c.N)
			}
		}
	}
	return result
}

// trusts reports whether eq. 63 should stand in for the variance between realisations.
// It knows nothing of uncertain inputs, nor of regimes that a realisation never leaves.
func (t timeAverage) trusts(variance float64, c Contribution) bool {
	if c.N == 1 {
		return true
	}
	allowed, freedom := 1.0, float64(c.N-1)
	if t.noInputs {
		const significance = 0.99 // a false alarm leaves an error from very few realisations
		allowed = distuv.ChiSquared{K: freedom}.Quantile(significance) / freedom
	}
	return c.Fine.Variance <= allowed*variance
}
