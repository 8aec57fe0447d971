package main

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/suite"
)

// answered is an offline model's link to a solver that has every answer at once.
type answered struct{ requests float64 }

func (*answered) Open(string, bool) error { return nil }

func (a *answered) Request(func() error) (int, error) {
	a.requests++
	return 0, nil
}

// offlineRounds runs each random study twice: in the few rounds of an offline model, and as usual.
func offlineRounds() {
	const studies, medianRounds, usualRounds, mostWork = 100, 5, 6, 1.3
	type pair struct {
		few, usual trial
		rounds     float64
	}
	fmt.Print("The work is over that of the ordinary planner on the same study.\n\n")
	suite.Header("Study", "Rounds, median", "9 in 10", "Most", "Ordinary, median", "Work", "9 in 10 below",
		"RMSE / tolerance", "Coverage", "Refused")
	for _, row := range costlyRows() {
		if !slices.Contains([]string{"mean", "std", "quantile"}, row.name) {
			continue
		}
		pairs := forSeeds(setting("SEEDS", studies), func(number uint64) (p pair, err error) {
			s, link := row.draw(number), &answered{}
			job := modelJob(s.Model(), s.Text())
			if p.usual, err = try(s, job); err != nil {
				return p, err
			}
			job.Model.Offline = link
			p.few, err = try(s, job)
			p.rounds = link.requests - 1 // the last is empty
			return p, err
		})
		var trials []trial
		var rounds, usual, work []float64
		for _, p := range pairs {
			trials, rounds = append(trials, p.few), append(rounds, p.rounds)
			usual, work = append(usual, float64(p.usual.result.Iterations)), append(work, p.few.Work/p.usual.Work)
		}
		quantile := func(p float64, x []float64) float64 {
			return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(x)), nil)
		}
		f, median, high := sumUp(trials), quantile(0.5, rounds), quantile(0.9, rounds)
		verdict := f.verdict(1)
		within := func(most float64) int { return count(rounds, func(n float64) bool { return n <= most }) }
		suite.Row(row.name, suite.Check(suite.Often(0.5, within(medianRounds), len(rounds)), "%.0f", median),
			suite.Check(suite.Often(0.9, within(usualRounds), len(rounds)), "%.0f", high),
			fmt.Sprint(slices.Max(rounds)), fmt.Sprint(quantile(0.5, usual)),
			suite.MeanAtMost(mostWork, suite.GeometricMean(work)), decimal(quantile(0.9, work)),
			verdict[0], verdict[1], f.checkRefused(row.mostRefused))
	}
}
