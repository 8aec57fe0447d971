package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/mpirun"
)

const methodSeeds = 100

// ellipticMoments are by quadrature, as the model's own test finds them.
var ellipticMoments = []float64{1: 0.999860319086, 2: 0.118747865587, 3: 0.0338714593951, 4: 0.0516594908104}

func methodHeader() {
	suite.Header(append([]string{"Problem", "Order", "Tolerance"}, scoreColumns...)...)
}

// methodRow repeats a study of one moment, and returns its mean work.
func methodRow(name string, base mpirun.Job, order int, tolerance, truth float64) suite.Average {
	s := scoreOf(repeat(momentJob(base, order, tolerance), methodSeeds), truth)
	s.row(tolerance*math.Abs(truth), name, fmt.Sprint(order), fmt.Sprintf("%.2g", tolerance))
	return s.work()
}

func multiIndex() {
	const estimator = "run.estimator=multi-index"
	methodHeader()
	for _, set := range []string{"adaptive", "total-degree", "full-tensor"} {
		methodRow("elliptic3d, "+set, builtinJob("elliptic3d", estimator, "run.index_set="+set), 1, 0.005,
			ellipticMoments[1])
	}
	methodRow("elliptic3d", builtinJob("elliptic3d", estimator), 2, 0.05, ellipticMoments[2])
	methodRow("elliptic3d", builtinJob("elliptic3d", estimator), 4, 0.2, ellipticMoments[4])
	methodRow("elliptic3d, qmc", builtinJob("elliptic3d", estimator, "run.sampling=qmc"), 1, 0.005, ellipticMoments[1])
	model, grid := testmodel.OnGrid(14, 256, 0.3, 2, 0.75)
	uneven := mpirun.Job{Model: model, Options: decomposition.Options{Estimator: decomposition.MultiIndex, Grid: grid}}
	methodRow("rates 2 and 0.75", uneven, 1, 0.01, 1)
	methodRow("rates 2 and 0.75", uneven, 2, 0.03, 1.25)

	fmt.Println()
	suite.Header("elliptic3d's mean to", "Multilevel work", "Multi-index work", "Ratio")
	for _, tolerance := range []float64{1e-2, 3e-3, 1e-3, 5e-4} {
		const seeds = 4
		key := fmt.Sprint("estimate.tolerance=", tolerance)
		multilevel := scoreOf(repeat(studyJob("elliptic3d", key), seeds), 1).work()
		index := scoreOf(repeat(studyJob("elliptic3d", key, estimator), seeds), 1).work()
		ratio := index.Over(multilevel)
		suite.Row(fmt.Sprint(tolerance), multilevel.String(), index.String(),
			suite.Check(ratio.AtMost(1) || tolerance > 1e-3, "%v", ratio))
	}
}

func multiFidelity() {
	methodHeader()
	for _, weights := range []string{"control-variates", "blue"} {
		drag := mpirun.Job{Model: testmodel.Fidelities(testmodel.DragCovariance, testmodel.DragCosts)}
		drag.Options = decomposition.Options{Estimator: decomposition.MultiFidelity, BestLinear: weights == "blue"}
		methodRow("drag, "+weights, drag, 1, 0.0015, 4)
		methodRow("drag, "+weights, drag, 1, 0.0003, 4)
		methodRow("drag, "+weights, drag, 2, 0.05, testmodel.DragCovariance.At(3, 3))
		// On 1024 steps the bias is a thirtieth of the tolerance.
		gbm := builtinJob("gbm", "level=[{steps=1}, {steps=4}, {steps=32}, {steps=1024}]",
			"run.estimator=multi-fidelity", "run.weights="+weights)
		for order, tolerance := range []float64{1: 0.002, 2: 0.01, 4: 0.05} {
			if tolerance > 0 {
				methodRow("gbm, "+weights, gbm, order, tolerance, testmodel.Moment(order, testmodel.Call(0.2, 10)))
			}
		}
	}
}

func quasiMonteCarlo() {
	const quasi = "run.sampling=qmc"
	call, poisson := testmodel.Call(0.2, 10), testmodel.Poisson(testmodel.Beta(2, 6))
	methodHeader()
	gbm := builtinJob("gbm", quasi)
	methodRow("gbm", gbm, 1, 0.002, call(1))
	work := methodRow("gbm", gbm, 1, 2e-4/call(1), call(1))
	methodRow("gbm", gbm, 2, 0.005, testmodel.Moment(2, call))
	methodRow("gbm", gbm, 4, 0.03, testmodel.Moment(4, call))
	methodRow("gbm, strike 15", builtinJob("gbm", quasi, "model.parameters.strike=15"), 1, 0.01,
		testmodel.Call(0.2, 15)(1))
	methodRow("poisson", builtinJob("poisson", quasi), 1, 0.001, poisson(1))
	methodRow("poisson, lognormal(0.75)",
		builtinJob("poisson", quasi, "input.xi={distribution='lognormal', mu=0, sigma=0.75}"), 2, 0.02,
		testmodel.Moment(2, testmodel.Poisson(testmodel.LogNormal(0.75))))
	methodRow("poisson, single-level", builtinJob("poisson", quasi, "run.estimator=single-level"), 1, 0.003, poisson(1))
	gain := scoreOf(repeat(studyJob("gbm", "estimate.tolerance=2e-4"), 4), call(1)).work().Over(work)
	fmt.Printf("\nThe mean of gbm to 2e-4 takes %s times less work than with random samples.\n",
		suite.Check(gain.AtLeast(20), "%v", gain))
}
