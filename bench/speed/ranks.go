package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/mlmc/mlmc/bench/internal/cluster"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// sleeperVariable makes this program a rank of the sleeping study, in that folder.
const sleeperVariable = "MLMC_BENCH_SLEEPER"

const (
	sleepingRanks = 32
	// The coarsest solves take shortestSleep seconds, and each rank has sleepPerRank seconds of work.
	shortestSleep, sleepPerRank = 0.015, 48
)

func sleepingJob(sleeps bool) mpirun.Job {
	job := fiveMeshes(shortestSleep, sleepPerRank*sleepingRanks, nil, sleeps)
	job.CheckpointInterval = 20 * time.Second
	return job
}

// sleeperReport is what rank 0 prints. CPU is in percent of a core.
type sleeperReport struct {
	Result               record.Result
	LeaderCPU, OthersCPU float64
}

func sleeperRank(path string) {
	world, err := mpi.Start()
	suite.Must(err)
	job := sleepingJob(true)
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

// busyRanks runs a study to a tolerance on real ranks whose solver sleeps, and then on simulated ones.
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
	// The folder is on a local disk here, and the plans are small.
	overheads := charged
	overheads.Plan, overheads.Checkpoint = 0.05, 0.05
	twin := cluster.Cluster{Cores: sleepingRanks, Overheads: overheads, SecondsPerWork: 1, Spread: timeSpread}
	simulated, err := twin.Run(sleepingJob(false))
	suite.Must(err)
	var samples, simulatedSamples int64
	for l, level := range report.Result.Levels {
		samples, simulatedSamples = samples+level.Samples, simulatedSamples+simulated.State.Terms[l].Done
	}
	// Both sleep for the same times, so the samples that count take the same core time.
	counted := simulated.Counted * simulated.Seconds / t.WallSeconds
	const mostDifference = 0.05
	near := func(simulated, measured float64) string {
		return suite.Check(math.Abs(simulated-measured) <= mostDifference, "%s", suite.Percent(simulated))
	}
	suite.Header("", "Samples", "Seconds", "Busy", "Busy on samples that count", "CPU of a waiting rank",
		"CPU of rank 0")
	suite.Row("Measured", fmt.Sprint(samples), fmt.Sprintf("%.1f", t.WallSeconds), suite.AtLeast(0.9, t.Busy),
		suite.Percent(counted),
		suite.Check(report.OthersCPU < 10, "%.1f%%", report.OthersCPU), fmt.Sprintf("%.1f%%", report.LeaderCPU))
	suite.Row("Simulated", suite.Check(simulatedSamples == samples, "%d", simulatedSamples),
		fmt.Sprintf("%.1f", simulated.Seconds), near(simulated.Counted+simulated.Uncounted, t.Busy),
		near(simulated.Counted, counted), "", "")
}
