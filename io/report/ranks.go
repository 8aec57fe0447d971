package report

import (
	"fmt"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

func fillRanks(s *section, r *run) {
	const mostSeparateBars = 64
	t := r.Result.Timing
	if t.Workers == 0 || t.WallSeconds <= 0 {
		return
	}
	s.say(fmt.Sprintf("The last command ran for %s on %s with %s in all, which spent %s of that time sampling. "+
		"The whole run has sampled for %s of core time.",
		Duration(t.WallSeconds), prose.Plural(t.Ranks, "rank"), prose.Plural(t.Workers, "worker"), percent(t.Busy),
		Duration(t.CoreSeconds)))
	if len(t.ByRank) < 2 {
		return
	}
	bars := chart.BarsOf("", chart.Blue, barWidth, nil)
	if len(t.ByRank) > mostSeparateBars {
		bars.Style, bars.Width = chart.Line, 0
	}
	for i, rank := range t.ByRank {
		bars.Points = append(bars.Points,
			chart.At(float64(i), 100*rank.BusySeconds/(t.WallSeconds*float64(max(1, rank.Workers)))))
	}
	s.graph("Busy time by rank",
		"The rest went into waiting, communication and files. Rank 0 also plans and writes the archive.",
		wholeAxis("rank"), axis("time spent sampling (%)", 0, 100), bars)
}
