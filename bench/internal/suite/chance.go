package suite

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// falseAlarm is how often an estimator that keeps its promise exactly would still miss a bound.
const falseAlarm = 0.01

// WorstRMSE bounds the RMSE that some runs show, over the true one, for the worst of some figures. The squares of
// normal errors add up to a chi-squared variable.
func WorstRMSE(runs, figures int) float64 {
	return math.Sqrt(distuv.ChiSquared{K: float64(runs)}.Quantile(1-falseAlarm/float64(figures)) / float64(runs))
}

// LeastShare bounds the share of some runs that show an event of a given probability, for the worst of some figures.
// Their number is binomial.
func LeastShare(probability float64, runs, figures int) float64 {
	law, least := distuv.Binomial{N: float64(runs), P: probability}, math.Floor(probability*float64(runs))
	for least > 0 && law.CDF(least-1) > falseAlarm/float64(figures) {
		least--
	}
	return least / float64(runs)
}

// Often reports whether an event that some of the runs show may have at least a given probability.
func Often(probability float64, some, runs int) bool {
	return float64(some)/float64(runs) >= LeastShare(probability, runs, 1)
}
