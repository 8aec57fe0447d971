package report

import (
	"fmt"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func fillFidelities(s *section, result *record.Result, output string) {
	s.say("The last level is taken as the truth. The others lower the variance by their correlation with it, " +
		"and add no bias. In the tables, Q is " + output +
		", and a group is the levels that were solved on the same samples.")
	var used, dropped, samples []chart.Point
	for _, m := range result.Models {
		point := chart.At(m.Cost.Float(), m.Correlation.Float())
		samples = append(samples, chart.At(float64(m.Level), float64(m.Samples)))
		if m.Dropped {
			dropped = append(dropped, point)
		} else {
			used = append(used, point)
		}
	}
	s.graph("Correlation against cost", "A level helps where it is cheap and correlates well with the last.",
		logAxis("work per solve"), axis("correlation", 0, 1),
		chart.Dots.Of("used", chart.Blue, used), chart.Dots.Of("dropped", chart.Red, dropped))
	s.graph("Solves by level", "How often each level was solved, in all its groups.",
		levelAxis, logAxis("solves", 1), chart.BarsOf("", chart.Blue, barWidth, samples))
	s.tabulate(modelGrid(result.Models).named())
	s.tabulate(groupGrid(result.Levels).named())
}

func modelGrid(models []record.Model) grid {
	g := newGrid("Level", "Solves", "Cost", "E[Q]", "Var[Q]", "Correlation")
	for _, m := range models {
		solves := fmt.Sprint(m.Samples)
		if m.Dropped {
			solves += " (dropped)"
		}
		g.add(fmt.Sprint(m.Level), solves, significant(m.Cost, 4),
			meanText(m.Mean, m.Variance), significant(m.Variance, 3), fixed(m.Correlation, 5))
	}
	return g
}

func groupGrid(groups []record.Level) grid {
	g := newGrid("Group", "Samples", "Cost", "Weighted variance", "Kurtosis")
	for _, l := range groups {
		g.add(l.Name(), samplesOf(l), significant(l.Cost, 4), significant(l.Variance, 3), fixed(l.Kurtosis, 1))
	}
	return g
}
