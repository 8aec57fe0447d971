// Command validate repeats studies over many seeds and compares their errors with
// the ones that they claim. "make validate" runs it from the root of the project.
package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/seriestest"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/builtin"
)

func main() {
	debug.SetGCPercent(800) // the heaps are tiny, and the runs many
	suite.Main([]suite.Part{
		{Name: "gbm", Run: gbmTable},
		{Name: "poisson", Run: poissonTable},
		{Name: "other-models", Run: otherModels},
		{Name: "high-moments", Run: highMoments},
		{Name: "complexity", Run: complexity},
		{Name: "budgets", Run: budgets},
		{Name: "risk", Run: riskMeasures},
		{Name: "cdf", Run: distributions},
		{Name: "ranges", Run: wideRanges},
		{Name: "sobol", Run: sobolIndices},
		{Name: "multi-index", Run: multiIndex},
		{Name: "multi-fidelity", Run: multiFidelity},
		{Name: "qmc", Run: quasiMonteCarlo},
		{Name: "pairings", Run: allPairings},
		{Name: "series", Run: suite.Parts(knownProcess, fewRealisations, vanDerPol, lorenzRates, shortWindows)},
		{Name: "airfoil", Run: suite.Parts(airfoilRefinement, airfoilDesigns)},
		{Name: "rectangle", Run: suite.Parts(squareCylinder, resolvedWakes)},
		{Name: "filter", Run: filterErrors},
		{Name: "filter-complexity", Run: filterComplexity},
		{Name: "kills", Run: kills},
	})
}

// setting reads a number from the environment: SEEDS is how many seeds to use,
// and FIRST_SEED where they start.
func setting(name string, byDefault int) int {
	if value, err := strconv.Atoi(os.Getenv(name)); err == nil && value > 0 {
		return value
	}
	return byDefault
}

// studyJob is a study of a built-in model or of the test process "ornstein", with the given keys.
func studyJob(model string, keys ...string) mpirun.Job {
	models := append(builtin.Models(), seriestest.Ornstein())
	s, err := study.Parse(model, fmt.Appendf(nil, "model.name = %q\n", model), keys, models)
	suite.Must(err)
	return mpirun.Job{Model: s.Model, Goals: s.Goals, Options: s.Options}
}

// builtinModel is a built-in model, changed as --set would change it.
func builtinModel(name string, overrides ...string) solvers.Model {
	return studyJob(name, append(overrides, "run.budget=1e9")...).Model
}

// momentJob asks for one moment, with default settings.
func momentJob(model solvers.Model, order int, relativeTolerance float64) mpirun.Job {
	moment, err := estimators.Moment(order)
	suite.Must(err)
	return mpirun.Job{
		Model: model, Goals: []decomposition.Goal{{Statistic: moment, RelativeTolerance: relativeTolerance}},
		Options: decomposition.Options{Confidence: 0.95},
	}
}

// repeat runs a job for many seeds.
func repeat(job mpirun.Job, seeds int) []*record.Result {
	return forSeeds(setting("SEEDS", seeds), func(seed uint64) (*record.Result, error) {
		job := job
		job.Seed, job.Workers = seed, 1
		return mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	})
}

// forSeeds makes a run for each of some seeds, one to a core.
func forSeeds(seeds int, run func(seed uint64) (*record.Result, error)) []*record.Result {
	results, cores := make([]*record.Result, seeds), make(chan struct{}, runtime.NumCPU())
	var running sync.WaitGroup
	for i := range results {
		cores <- struct{}{}
		running.Go(func() {
			result, err := run(uint64(setting("FIRST_SEED", 1) + i))
			suite.Must(err)
			results[i] = result
			<-cores
		})
	}
	running.Wait()
	return results
}

func count(results []*record.Result, holds func(*record.Result) bool) int {
	return len(results) - len(slices.DeleteFunc(slices.Clone(results), holds))
}

// checkConverged allows 2% of the runs to stop short of their tolerance.
func checkConverged(share float64) string {
	return suite.Check(share > 0.98, "%s", suite.Percent(share))
}

// checkSlope fits log y against log x, and compares the slope with that of the theory.
func checkSlope(x, y []float64, want, within float64) string {
	logX, logY := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		logX[i], logY[i] = math.Log(x[i]), math.Log(y[i])
	}
	_, slope := stat.LinearRegression(logX, logY, nil, false)
	return suite.Check(math.Abs(slope-want) < within, "%.2f", slope)
}

// score compares the first estimates of repeated runs with the truth.
type score struct {
	rmse, claimed, coverage, work, converged float64
}

func scoreOf(results []*record.Result, truth float64) score {
	var s score
	share := 1 / float64(len(results))
	for _, r := range results {
		e := r.Estimates[0]
		s.rmse += share * (float64(e.Value) - truth) * (float64(e.Value) - truth)
		s.claimed += share * float64(e.RMSE*e.RMSE)
		s.work += share * float64(r.Work)
		if float64(e.Interval[0]) <= truth && truth <= float64(e.Interval[1]) {
			s.coverage += share
		}
		if r.Status == decomposition.Converged {
			s.converged += share
		}
	}
	s.rmse, s.claimed = math.Sqrt(s.rmse), math.Sqrt(s.claimed)
	return s
}
