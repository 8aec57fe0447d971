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
	"github.com/mlmc/mlmc/solvers/builtin"
)

func main() {
	// Most heaps are tiny, and the runs many. The few large ones must not grow ninefold.
	debug.SetGCPercent(800)
	debug.SetMemoryLimit(4 << 30)
	parts := []suite.Part{
		{Name: "costly", Run: costlySolvers},
		{Name: "wall-time", Run: wallTime},
		{Name: "offline", Run: offlineRounds},
		{Name: "options", Run: options},
		{Name: "optimum", Run: optimum},
		{Name: "gbm", Run: gbmTable},
		{Name: "poisson", Run: poissonTable},
		{Name: "other-models", Run: otherModels},
		{Name: "high-moments", Run: highMoments},
		{Name: "slowing", Run: slowingConvergence},
		{Name: "complexity", Run: complexity},
		{Name: "budgets", Run: budgets},
		{Name: "risk", Run: riskMeasures},
		{Name: "rare", Run: rareEvents},
		{Name: "rare-awkward", Run: awkwardEvents},
		{Name: "cdf", Run: distributions},
		{Name: "ranges", Run: wideRanges},
		{Name: "fields", Run: knownField},
		{Name: "darcy-field", Run: darcyField},
		{Name: "curves", Run: curvesInNorms},
		{Name: "sobol", Run: sobolIndices},
		{Name: "multi-index", Run: multiIndex},
		{Name: "multi-fidelity", Run: multiFidelity},
		{Name: "qmc", Run: quasiMonteCarlo},
		{Name: "pairings", Run: allPairings},
		{Name: "series", Run: suite.Parts(knownProcess, fewRealisations, vanDerPol, lorenzRates, shortWindows)},
		{Name: "airfoil", Run: suite.Parts(airfoilRefinement, airfoilDesigns(0, 1000, 500, 100, 25))},
		{Name: "airfoil-viscous", Run: suite.Parts(airfoilDesigns(6.5e6, 500, 300, 100), viscousRefinement)},
		{Name: "airfoil-studies", Run: airfoilStudies, Long: true},
		{Name: "airfoil-moments", Run: airfoilMoments, Long: true},
		{Name: "airfoil-designs", Run: robustDesigns, Long: true},
		{Name: "searches", Run: knownOptima},
		{Name: "rectangle", Run: suite.Parts(squareCylinder, resolvedWakes)},
		{Name: "openfoam", Run: openFOAM},
		{Name: "calculix", Run: calculiX},
		{Name: "filter", Run: filterErrors},
		{Name: "filter-gauges", Run: filterOnSmallRings},
		{Name: "filter-large", Run: filterOnALargeRing},
		{Name: "filter-complexity", Run: filterComplexity},
		{Name: "kills", Run: kills},
	}
	for i := range parts {
		parts[i].Run = pooled(parts[i].Run)
	}
	suite.Main(parts)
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

// builtinJob is a study of a built-in model that still lacks its estimates.
func builtinJob(model string, keys ...string) mpirun.Job {
	job := studyJob(model, append(keys, "run.budget=1e12")...)
	job.Options.Budget = 0
	return job
}

// momentJob asks a job for one moment, at the default confidence.
func momentJob(job mpirun.Job, order int, relativeTolerance float64) mpirun.Job {
	moment, err := estimators.Moment(order)
	suite.Must(err)
	job.Goals = []decomposition.Goal{{Statistic: moment, RelativeTolerance: relativeTolerance}}
	job.Options.Confidence = confidence
	return job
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
func forSeeds[R any](seeds int, run func(seed uint64) (R, error)) []R {
	results, cores := make([]R, seeds), make(chan struct{}, runtime.NumCPU())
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

func count[R any](results []R, holds func(R) bool) int {
	return len(results) - len(slices.DeleteFunc(slices.Clone(results), holds))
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
