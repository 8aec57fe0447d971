package main

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/pairings"
)

// One rule judges every estimator and statistic. The true RMSE of the runs that claim success is at most the
// tolerance, or the claimed RMSE where there is none. The intervals of all runs cover with the probability confidence.
// Each bound allows for the number of runs, and so is fixed before them.
const confidence, usuallyConverges = 0.95, 0.99

// figure is what one run made of one number, or of a norm of several. The errors may be in any unit.
type figure struct{ off, claimed, covered float64 }

func figureOf(f record.Figure, truth float64) figure {
	covered := float64(f.Interval[0]) <= truth && truth <= float64(f.Interval[1])
	return figure{float64(f.Value) - truth, float64(f.RMSE), indicator(covered)}
}

// tally sums up a figure over the runs. Its squares are those of the runs that claim success.
type tally struct{ squares, claimed, covered float64 }

// score compares repeated runs with the truth. It has a tally for each point or index of an estimate.
type score struct {
	runs, succeeded int
	works           []float64
	tallies         []tally
	known           limit
}

// limit is a known cause for which a study misses the rule, and the worst that it is known to do.
type limit struct {
	cause                     string
	rmse, coverage, converged float64
}

func (s *score) add(succeeded bool, work float64, figures ...figure) {
	s.runs, s.works = s.runs+1, append(s.works, work)
	if s.tallies == nil {
		s.tallies = make([]tally, len(figures))
	}
	if succeeded {
		s.succeeded++
	}
	for i, f := range figures {
		t := &s.tallies[i]
		t.covered += f.covered
		if succeeded {
			t.squares, t.claimed = t.squares+f.off*f.off, t.claimed+f.claimed*f.claimed
		}
	}
}

func (s *score) addRun(r *record.Result, figures ...figure) {
	s.add(r.Status != decomposition.NotConverged, float64(r.Work), figures...)
}

// scoreOf scores the first estimate: its value, or the figures that pairings.Figures lists.
func scoreOf(results []*record.Result, truths ...float64) score {
	return scoreFigures(results, pairings.Figures, truths...)
}

func scoreFigures(results []*record.Result, of func(record.Estimate) []record.Figure, truths ...float64) (s score) {
	figures := make([]figure, len(truths))
	for _, r := range results {
		all := of(r.Estimates[0])
		for i, truth := range truths {
			figures[i] = figureOf(all[i], truth)
		}
		s.addRun(r, figures...)
	}
	return s
}

func (s score) work() suite.Average { return suite.Mean(s.works) }

// largest is the most that a function gives for any tally. It is NaN if one is.
func (s score) largest(of func(tally) float64) float64 {
	most := math.Inf(-1)
	for _, t := range s.tallies {
		most = max(most, of(t))
	}
	return most
}

// rmse is that of the worst figure.
func (s score) rmse() float64 {
	return math.Sqrt(s.largest(func(t tally) float64 { return t.squares }) / float64(s.succeeded))
}

// overClaimed is the true RMSE over the claimed one, for the worst figure.
func (s score) overClaimed() float64 {
	return math.Sqrt(s.largest(func(t tally) float64 { return t.squares / t.claimed }))
}

// coverage is that of the worst figure.
func (s score) coverage() float64 {
	return -s.largest(func(t tally) float64 { return -t.covered }) / float64(s.runs)
}

// verdict applies the rule, and returns the RMSE over the tolerance and the coverage. A tolerance of 0 stands for the
// claimed RMSE.
func (s score) verdict(tolerance float64) []string {
	ratio, coverage := s.rmse()/tolerance, s.coverage()
	if tolerance == 0 {
		ratio = s.overClaimed()
	}
	if s.known.cause == "" {
		wholePart.pool(s, tolerance)
		wholePart.studies, wholePart.worst = wholePart.studies+1, max(wholePart.worst, ratio)
	}
	return []string{
		suite.Limit(s.succeeded > 0 && ratio <= suite.WorstRMSE(s.succeeded, len(s.tallies)), ratio <= s.known.rmse,
			s.known.cause, "%.2f", ratio),
		suite.Limit(coverage >= suite.LeastShare(confidence, s.runs, len(s.tallies)),
			s.known.coverage > 0 && coverage >= s.known.coverage, s.known.cause, "%s", suite.Percent(coverage)),
	}
}

func (s score) converged() string {
	share := float64(s.succeeded) / float64(s.runs)
	return suite.Limit(suite.Often(usuallyConverges, s.succeeded, s.runs),
		s.known.converged > 0 && share >= s.known.converged, s.known.cause, "%s", suite.Percent(share))
}

var scoreColumns = []string{"RMSE / tolerance", "Coverage", "Converged", "Work"}

// row prints some labels and then the scoreColumns.
func (s score) row(tolerance float64, labels ...string) {
	suite.Row(append(append(labels, s.verdict(tolerance)...), s.converged(), fmt.Sprintf("%.1e", s.work().Value))...)
}

const cellLegend = "Each cell has the true RMSE over the tolerance, the coverage, and in brackets the mean work.\n\n"

// cell has the scoreColumns in one, and leaves out that all runs converged.
func (s score) cell(tolerance float64) string {
	verdict, converged := s.verdict(tolerance), s.converged()
	text := fmt.Sprintf("%s, %s (%.1e)", verdict[0], verdict[1], s.work().Value)
	if s.succeeded < s.runs {
		text += ", " + converged + " converged"
	}
	return text
}

// part pools the runs of a part, in units of their tolerances, to show an excess too small for any one study. Studies
// with a known limit are left out.
type part struct {
	score
	studies int
	worst   float64
}

var wholePart part

func (s *score) pool(other score, tolerance float64) {
	if s.tallies == nil {
		s.tallies = make([]tally, 1)
	}
	s.runs, s.succeeded = s.runs+other.runs, s.succeeded+other.succeeded
	for _, t := range other.tallies {
		unit, figures := tolerance*tolerance, float64(len(other.tallies))
		if tolerance == 0 {
			unit = t.claimed / float64(other.succeeded)
		}
		s.tallies[0].squares += t.squares / unit / figures
		s.tallies[0].covered += t.covered / figures
	}
}

// pooled runs a part, and then applies the rule to all its runs together.
func pooled(run func()) func() {
	return func() {
		wholePart = part{}
		run()
		if all := wholePart; all.runs > 0 {
			verdict := all.verdict(1)
			fmt.Printf("\nOver %d runs of %d studies: RMSE %s, at worst %.2f; coverage %s.\n", all.runs, all.studies,
				verdict[0], all.worst, verdict[1])
		}
	}
}

func indicator(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

func converges(r *record.Result) bool { return r.Status == decomposition.Converged }

// checkConverged judges runs that have no exact answer.
func checkConverged(results []*record.Result) string {
	return score{runs: len(results), succeeded: count(results, converges)}.converged()
}
