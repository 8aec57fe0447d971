package main

import (
	"fmt"
	"os"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/cluster"
	"github.com/mlmc/mlmc/bench/internal/costly"
	"github.com/mlmc/mlmc/bench/internal/suite"
)

const finerMeshCause = "One study in nine cannot tell from its few samples that the oracle's finest mesh would do, " +
	"and takes a finer one. On many cores it waits for those solves, which take 4 to 16 times as long for each mesh. " +
	"The other studies meet the target."

// wallTime carries out the plans of the costly studies that are within easy reach, on a simulated cluster.
func wallTime() {
	const studies, mostWall, knownWall = 100, 2.5, 4
	cores, columns := []int{64, 1024}, []string{"Study"}
	for _, n := range cores {
		columns = append(columns, fmt.Sprint(n, " cores"), "Geometric mean", "On the oracle's meshes",
			"Over the plans' own")
	}
	fmt.Print("A simulation: the real planner and scheduler on a simulated clock. " +
		"The mean wall time is over max(the oracle's work / cores, its longest solve), and then over the same of the " +
		"samples that the plans ask for, with the times that they take.\n\n")
	suite.Header(columns...)
	for _, row := range costlyRows() {
		walls := forSeeds(setting("SEEDS", studies), func(number uint64) ([]wall, error) {
			return wallsOf(row.draw(number), cores)
		})
		walls = slices.DeleteFunc(walls, func(w []wall) bool { return w == nil })
		cells := []string{row.name}
		for i := range cores {
			var ratios, noFiner, own []float64
			for _, w := range walls {
				ratios, own = append(ratios, w[i].overOracle), append(own, w[i].overPlans)
				if !w[i].finer {
					noFiner = append(noFiner, w[i].overOracle)
				}
			}
			mean, others := suite.Mean(ratios), suite.Mean(noFiner)
			asKnown := others.AtMost(mostWall) && mean.Value <= knownWall
			cells = append(cells,
				suite.MeanLimit(mostWall, mean, asKnown, finerMeshCause),
				decimal(stat.GeometricMean(ratios, nil)), decimal(others.Value), decimal(stat.Mean(own, nil)))
		}
		suite.Row(cells...)
	}
}

// wall is a wall time over the least that the oracle's samples could take, and over the least that the plans' could.
type wall struct {
	overOracle, overPlans float64
	// finer is set where the plans take a finer mesh than the oracle.
	finer bool
}

// wallsOf gives a study's wall time on each number of cores.
func wallsOf(s *costly.Study, cores []int) (walls []wall, err error) {
	if s.FinestBias() > easyBias {
		return nil, nil
	}
	job, oracle := modelJob(s.Model(), s.Text()), s.Oracle(s.Tolerance)
	var work float64
	var finest int
	for _, n := range cores {
		// A solve on the coarsest mesh takes a minute, and messages and plans take no time beside the solves.
		const secondsPerWork, spread = 6, 0.2
		run, err := cluster.Cluster{Cores: n, SecondsPerWork: secondsPerWork, Spread: spread}.Run(job)
		if err != nil {
			return nil, fmt.Errorf("the %s of study %d: %w", s.Statistic, s.Number, err)
		}
		work = 0
		for _, t := range run.State.Terms {
			for _, level := range job.Options.Grid.Levels(t.Term) {
				work, finest = work+float64(t.Done)*s.Costs[level], max(finest, level)
			}
		}
		time := run.Seconds / secondsPerWork
		walls = append(walls, wall{
			time / max(s.WorkOf(oracle)/float64(n), s.Costs[len(oracle)-1]),
			1 / max(run.Counted, run.Longest/run.Seconds), finest >= len(oracle),
		})
	}
	if os.Getenv("LIST") != "" {
		fmt.Printf("%d: wall %.3v, work %.2f, levels %d for %d\n", s.Number, walls, work/s.WorkOf(oracle), finest+1,
			len(oracle))
	}
	return walls, nil
}
