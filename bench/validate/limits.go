package main

// The known limits of the errors. Each allows a little more than was measured, so that a regression still shows.
var (
	rareExtremes = limit{cause: "Moments of order 6 and 8 rest on extremes that a loose tolerance never samples. " +
		"Such runs warn with high_kurtosis.", coverage: 0.8}
	slowingRate = limit{cause: "A rate of convergence that slows only past the levels sampled cannot be seen, so " +
		"the bias is understated.", rmse: 1.8, coverage: 0.75}
	lightPilot = limit{cause: "A pilot that happens to hold none of a skewed output's tail finds its kurtosis, and " +
		"the error of that, both too small. Multi-fidelity runs can end on that pilot.", rmse: 2, coverage: 0.75}
	unreachedTail = limit{cause: "A CVaR is the least value of a noisy curve, and so comes out low. Where the coarse " +
		"meshes never reach the tail, that adds to their bias, but the interval takes it for noise.", coverage: 0.82}
	oneEnsemble = limit{cause: "One ensemble cannot show the error that its own gain carries from time to time. " +
		"The run warns.", rmse: 1.6, coverage: 0.8}
	noLocalisation = limit{cause: "Without localisation, 32 particles give 256 gauges a gain whose bias no " +
		"ensemble shows.", rmse: 1.5, coverage: 0.75}
)

// The causes of the known limits of the work.
const (
	marginForTails = "The higher moments of gbm have heavy tails, which leave their variances uncertain. The margin " +
		"that keeps their errors true costs what an optimum that knows the variances does not pay."
	costOfLearning = "Control variates must first be fitted, and a bias measured, on samples that an optimum that " +
		"knows both does not need. Small studies consist mostly of those."
)
