package report

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func fillCost(s *section, r *run) {
	if len(r.Result.Levels)+len(r.Result.BiasLevels) > 1 && r.Result.Work != 0 && byLevelAlone(&r.Result) {
		if r.Result.Importance == nil {
			plotSamples(s, &r.Result)
		}
		plotShares(s, &r.Result)
	}
	plotSaving(s, &r.Result)
}

func plotSamples(s *section, result *record.Result) {
	count := func(l record.Level) chart.Point { return chart.At(float64(l.Level), float64(l.Samples)) }
	var samples []chart.Point
	for _, l := range result.Levels {
		if l.Skips > 0 && len(samples) > 0 {
			samples[len(samples)-1].Y += float64(l.Samples)
		} else {
			samples = append(samples, count(l))
		}
	}
	probes := collect(result.BiasLevels, count)
	var planned []chart.Point
	for _, l := range result.Levels {
		if l.Planned > l.Samples+l.Failed {
			planned = append(planned, chart.At(float64(l.Level), float64(l.Planned)))
		}
	}
	s.graph("Samples by level", "How many samples each level took.", levelAxis, logAxis("samples", 1),
		chart.BarsOf("samples", chart.Blue, barWidth, samples), chart.BarsOf("for the bias", chart.Grey, 0.4, probes),
		chart.Dots.Of("planned", chart.Orange, planned))
}

func plotShares(s *section, result *record.Result) {
	var shares []chart.Point
	for _, l := range slices.Concat(record.AllLevels(result)...) {
		for len(shares) <= l.Level {
			shares = append(shares, chart.At(float64(len(shares)), 0))
		}
		share := 100 * record.Number(l.Samples+l.Failed) * l.Cost / result.Work
		shares[l.Level] = chart.At(float64(l.Level), shares[l.Level].Y+share.Float())
	}
	s.graph("Work by level", "Where the work went: each level's samples times their cost.",
		levelAxis, axis("share of the work (%)"), chart.BarsOf("", chart.Blue, barWidth, shares))
}

func plotSaving(s *section, result *record.Result) {
	plain := result.MonteCarlo
	// Until the end, the work includes samples that the errors do not.
	if !plain.Work.Known() || !result.Ended() || result.Work <= 0 {
		return
	}
	caption := fmt.Sprintf("For the same errors, plain Monte Carlo would take %s samples on level %d: a work of %s, "+
		"or %s times this run's %s.", significant(plain.Samples, 3), plain.Level, significant(plain.Work, 3),
		significant(plain.Work/result.Work, 3), significant(result.Work, 3))
	s.rows("Cost against plain Monte Carlo", caption, []string{"this run", "plain"}, axis("work"),
		chart.BarsOf("", chart.Blue, 0.6, []chart.Point{chart.At(0, result.Work.Float())}),
		chart.BarsOf("", chart.Grey, 0.6, []chart.Point{chart.At(1, plain.Work.Float())}))
}
