package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// sleeperVariable makes this program a rank of the sleeping study, in that folder.
const sleeperVariable = "MLMC_BENCH_SLEEPER"

const (
	sleepingRanks  = 32
	shortestSleep  = 0.015
	sleepTolerance = 0.016
)

// sleeper takes a lognormal time for a sample, without using a core. Its level
// variances fall as its costs rise, so every level has the same share of the work.
type sleeper struct{}

func (sleeper) Solve(ctx context.Context, batch *solvers.Batch) error {
	var z [simulatedLevels + 1]float64
	for draw := range z {
		batch.Noise.Normals(z[draw:][:1], batch.First, draw)
	}
	select {
	case <-time.After(time.Duration(1e9 * levelSeconds(shortestSleep, batch.Levels[0]) * spread(z[simulatedLevels]))):
	case <-ctx.Done():
		return ctx.Err()
	}
	for k, level := range batch.Levels {
		batch.Outputs[k][0][0] = 0
		for l := 0; l <= level; l++ {
			batch.Outputs[k][0][0] += (z[l] + 1) / math.Sqrt(levelSeconds(1, l))
		}
	}
	return nil
}

// sleeperReport is what rank 0 prints. CPU is in percent of a core.
type sleeperReport struct {
	Result               record.Result
	LeaderCPU, OthersCPU float64
}

func sleeperRank(path string) {
	world, err := mpi.Start()
	suite.Must(err)
	mean, _ := estimators.Named("mean")
	newSolver := func() (solvers.Solver, error) { return sleeper{}, nil }
	job := mpirun.Job{
		Seed: 1, Workers: 1, ArchiveSamples: 1e6, CheckpointInterval: 20 * time.Second,
		Model:   solvers.Model{Outputs: []string{"q"}, NewSolver: newSolver},
		Goals:   []decomposition.Goal{{Statistic: mean, Tolerance: sleepTolerance}},
		Options: decomposition.Options{Confidence: 0.95, FinestIsExact: true},
	}
	for level := range simulatedLevels {
		seconds := levelSeconds(shortestSleep, level)
		job.Model.Levels = append(job.Model.Levels, solvers.Level{Cost: seconds, PairCost: seconds})
	}
	if world.Rank() == 0 {
		job.Store, err = archive.Open(path, nil)
		suite.Must(err)
	}
	start, startCPU := time.Now(), suite.CPUSeconds()
	result, err := mpirun.Run(context.Background(), world, job)
	suite.Must(err)
	permille := make([]int64, 2)
	permille[min(world.Rank(), 1)] = int64(1000 * (suite.CPUSeconds() - startCPU) / time.Since(start).Seconds())
	suite.Must(world.AllreduceMax(permille))
	if world.Rank() == 0 {
		report := sleeperReport{*result, float64(permille[0]) / 10, float64(permille[1]) / 10}
		suite.Must(json.NewEncoder(os.Stdout).Encode(report))
	}
	suite.Must(world.Close())
}

// busyRanks runs a study to a tolerance on real ranks whose solver sleeps.
func busyRanks() {
	folder, remove := suite.Scratch()
	defer remove()
	self, err := os.Executable()
	suite.Must(err)
	command := testenv.Mpirun(sleepingRanks, self)
	command.Env = append(command.Env, sleeperVariable+"="+folder)
	u := measure(command)
	var report sleeperReport
	suite.Must(json.Unmarshal(u.stdout, &report))
	t := report.Result.Timing
	fmt.Printf("%d ranks; solves of %g to %g s; %d iterations in %.0f s, and %.0f s with MPI's start and end.\n\n",
		sleepingRanks, shortestSleep, 100*shortestSleep, report.Result.Iterations, t.WallSeconds, u.wall)
	suite.Header("Busy", "Busy on samples that count", "CPU of a waiting rank", "CPU of rank 0")
	suite.Row(suite.AtLeast(0.9, t.Busy), suite.Percent(float64(report.Result.Work)/t.WallSeconds/sleepingRanks),
		suite.Check(report.OthersCPU < 10, "%.1f%%", report.OthersCPU), fmt.Sprintf("%.1f%%", report.LeaderCPU))
}
