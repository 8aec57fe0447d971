package main

// The known limits of the errors. Each allows a little more than was measured, so that a regression still shows.
var (
	rareExtremes = limit{cause: "Moments of order 6 and 8 rest on extremes that a loose tolerance never samples. " +
		"Such runs warn with high_kurtosis.", coverage: 0.8}
	oneEnsemble = limit{cause: "One ensemble cannot show the error that its own gain carries from time to time. " +
		"The run warns.", rmse: 1.6, coverage: 0.8}
	noLocalisation = limit{cause: "Without localisation, 32 particles give 256 gauges a gain whose bias no " +
		"ensemble shows.", rmse: 1.5, coverage: 0.75}
)
