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
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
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
		{Name: "series", Run: timeSeries},
		{Name: "airfoil", Run: airfoilFlows},
		{Name: "rectangle", Run: rectangle},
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

// studyJob is a study of a built-in model, with the given keys.
func studyJob(model string, keys ...string) mpirun.Job {
	s, err := study.Parse(model, fmt.Appendf(nil, "model.name = %q\n", model), keys, builtin.Models())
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

// repeat runs a job for many seeds, one to a core.
func repeat(job mpirun.Job, seeds int) []*record.Result {
	results := make([]*record.Result, setting("SEEDS", seeds))
	var next atomic.Int64
	var running sync.WaitGroup
	for range runtime.NumCPU() {
		running.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(results)); i = next.Add(1) - 1 {
				job := job
				job.Seed, job.Workers = uint64(setting("FIRST_SEED", 1))+uint64(i), 1
				result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
				suite.Must(err)
				results[i] = result
			}
		})
	}
	running.Wait()
	return results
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
