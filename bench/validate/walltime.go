package main

import (
	"fmt"
	"os"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/costly"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
)

// wallTime carries out the plans of the costly studies that are within easy reach, on a simulated cluster.
func wallTime() {
	const studies, mostWall = 100, 2.5
	cores, columns := []int{64, 1024}, []string{"Study"}
	for _, n := range cores {
		columns = append(columns, fmt.Sprint(n, " cores"), "Geometric mean", "Over the plans' own")
	}
	fmt.Print("A simulation: the real planner and scheduler on a simulated clock. " +
		"The mean wall time is over max(the oracle's work / cores, its longest solve), and then over the same of the " +
		"samples that the plans ask for.\n\n")
	suite.Header(columns...)
	for _, row := range costlyRows() {
		walls := forSeeds(setting("SEEDS", studies), func(number uint64) ([]wall, error) {
			return wallsOf(row.draw(number), cores)
		})
		walls = slices.DeleteFunc(walls, func(w []wall) bool { return w == nil })
		cells := []string{row.name}
		for i := range cores {
			var ratios, own []float64
			for _, w := range walls {
				ratios, own = append(ratios, w[i].overOracle), append(own, w[i].overPlans)
			}
			cells = append(cells, suite.AtMost(mostWall, stat.Mean(ratios, nil)),
				decimal(stat.GeometricMean(ratios, nil)), decimal(stat.Mean(own, nil)))
		}
		suite.Row(cells...)
	}
}

// wall is a wall time over the least that the oracle's samples could take, and over the least that the plans' could.
type wall struct{ overOracle, overPlans float64 }

// wallsOf gives a study's wall time on each number of cores.
func wallsOf(s *costly.Study, cores []int) (walls []wall, err error) {
	if s.FinestBias() > easyBias {
		return nil, nil
	}
	job, plans := modelJob(s.Model(), s.Text()), &costly.Plans{}
	job.Store, job.ArchiveSamples = plans, decomposition.MaxSamples
	t, err := try(s, job)
	if err != nil {
		return nil, err
	}
	cost := func(term decomposition.Term) (sum float64) {
		for _, level := range job.Options.Grid.Levels(term) {
			sum += s.Costs[level]
		}
		return sum
	}
	oracle, finest := s.Oracle(s.Tolerance), t.result.Levels[len(t.result.Levels)-1].Level
	for _, n := range cores {
		time := plans.Wall(n, job.Seed, cost)
		walls = append(walls, wall{
			time / max(s.WorkOf(oracle)/float64(n), s.Costs[len(oracle)-1]),
			time / max(t.Work/float64(n), s.Costs[finest]),
		})
	}
	if os.Getenv("LIST") != "" {
		fmt.Printf("%d: wall %.2f, work %.2f, levels %d for %d, iterations %d\n", s.Number, walls, t.overOracle(),
			len(t.result.Levels), len(oracle), t.result.Iterations)
	}
	return walls, nil
}
