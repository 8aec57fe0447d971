// Package estimators turns samples into statistics with errors: moments,
// distributions, risk measures, covariances and Sobol' indices.
//
// A Statistic says in a Layout which accumulators it needs. Each term of an
// estimator fills them as its Sums, which are exact and of bounded size. The
// statistic then reads the terms' sums and gives its value with each term's
// share of the variance. Everything is a pure function of its data.
//
// To run a study, a program needs only a statistic for each goal: from [Named], [Moment], [MeanStd], [Quantile],
// [CVaR], [FailureProbability], [CDF], [PDF], [Covariance], [Correlation] or [Sobol], and of a time series through
// [Series]. [OfField] takes one to every point of a field, and [InNorm] gives a curve one tolerance.
//
// A [Statistic] of one's own has a [Description], reads [Evidence] and returns a [Result]; for groups of models it
// takes their weights from [NewFidelities]. A sampling loop of one's own fills [Samples] from each [Block], with
// [NewLayout], [ShiftsOf] and [NewSums]. [NewPowerSums] gives the h-statistics of one set of samples.
package estimators
