package report

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// timeByLevel is that of the result, or for one of an earlier release that of its terms.
func (r *run) timeByLevel() []record.LevelTime {
	if r.Result.Timing.ByLevel != nil || r.Search != nil {
		return r.Result.Timing.ByLevel
	}
	return record.TimeByLevel(r.State, r.Terms, func(i int) float64 { return r.Terms[i].Tally().Seconds })
}

func secondsOn(l record.LevelTime) float64 {
	return float64(l.Solves+l.Failed+l.Unused) * l.SolveSeconds
}

// meshName is a level's number and keys, or its index in a grid.
func (r *run) meshName(level int) string {
	if r.Grid != nil {
		return r.Grid.Name(level)
	}
	return r.keys.Named(level)
}

func fillWork(s *section, r *run) {
	const mostRows = 24
	levels := slices.Clone(r.timeByLevel())
	if len(levels) == 0 {
		return
	}
	var all record.LevelTime
	var seconds, lost float64
	for _, l := range levels {
		all.Solves, all.Failed, all.Unused = all.Solves+l.Solves, all.Failed+l.Failed, all.Unused+l.Unused
		seconds, lost = seconds+secondsOn(l), lost+float64(l.Failed+l.Unused)*l.SolveSeconds
	}
	sentence := "The estimates rest on " + prose.Plural(int(all.Solves), "solve")
	if seconds > 0 {
		sentence += ", and the run took " + advice.CoreTime(seconds)
	}
	s.say(sentence + ".")
	if len(levels) > 1 {
		s.say("Many cheap solves on coarse meshes average out the uncertain inputs. A few on finer meshes, each " +
			"beside a coarser one with the same inputs, correct the error of the coarse ones.")
	}
	var losses []string
	if all.Failed > 0 {
		losses = append(losses, "Samples that failed had "+prose.Plural(int(all.Failed), "solve")+".")
	}
	if all.Unused > 0 {
		losses = append(losses, "Cores that would have been idle made "+prose.Plural(int(all.Unused), "solve")+
			" ahead of need, which went unused.")
	}
	if lost > 0 {
		losses = append(losses, "That was "+share(lost/seconds)+" of the time.")
	}
	if losses != nil {
		s.say(strings.Join(losses, " "))
	}
	if len(levels) > mostRows {
		slices.SortStableFunc(levels, func(a, b record.LevelTime) int {
			return cmp.Compare(secondsOn(b), secondsOn(a))
		})
		levels = levels[:mostRows]
		s.say(fmt.Sprintf("The table has the %d meshes that took longest.", mostRows))
	}
	g := newGrid("Mesh", "Solves", "Failed", "Unused", "Core time of one", "Core time", "Share of the time")
	var solves, shares []chart.Point
	for _, l := range levels {
		g.add(capitalised(r.meshName(l.Level)), prose.Count(l.Solves), prose.Count(l.Failed), prose.Count(l.Unused),
			Duration(l.SolveSeconds), Duration(secondsOn(l)), share(secondsOn(l)/seconds))
		solves = append(solves, chart.At(float64(l.Level), float64(l.Solves)))
		shares = append(shares, chart.At(float64(l.Level), 100*secondsOn(l)/seconds))
	}
	if seconds == 0 {
		g, shares = g.without("Core time of one", "Core time", "Share of the time"), nil
	}
	if all.Failed == 0 {
		g = g.without("Failed")
	}
	if all.Unused == 0 {
		g = g.without("Unused")
	}
	s.tabulate(g)
	if len(levels) > 1 && r.Grid == nil {
		s.graph("Solves by mesh", "Level 0 is the coarsest mesh.", levelAxis, logAxis("solves", 1),
			chart.BarsOf("", chart.Blue, barWidth, solves))
		s.graph("Time by mesh", "Each mesh's part of the core time.", levelAxis, axis("share of the time (%)"),
			chart.BarsOf("", chart.Blue, barWidth, shares))
	}
}

func share(fraction float64) string {
	if 0 < fraction && fraction < 0.005 {
		return "under 1%"
	}
	return fixed(record.Number(100*fraction), 0) + "%"
}

// workSentence gives the work, with the solves on each level where those are few.
func workSentence(result *record.Result) string {
	const mostLevels = 8
	sentence, levels := prose.Number(result.Work.Float(), 3)+" units", result.Timing.ByLevel
	var counts []string
	var failed int64
	for _, l := range levels {
		failed += l.Failed
		if l.Solves > 0 {
			counts = append(counts, fmt.Sprintf("%s on level %d", prose.Count(l.Solves), l.Level))
		}
	}
	if counts == nil || len(counts) > mostLevels || result.Directions != nil {
		return sentence + "."
	}
	sentence += ". Solves: " + prose.List(counts)
	if failed > 0 {
		sentence += ", besides " + prose.Count(failed) + " of samples that failed"
	}
	return sentence + "."
}
