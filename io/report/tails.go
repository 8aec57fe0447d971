package report

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

// mostRegions is the number of an estimate's regions that are drawn or listed.
const mostRegions = 4

// leadingInputs names the inputs that lie furthest from their medians in some regions, by the regions' shares.
func leadingInputs(regions []record.Region, count int) []string {
	reach := map[string]float64{}
	for _, r := range regions {
		for name, score := range r.Scores {
			reach[name] += math.Sqrt(r.Share) * float64(score*score)
		}
	}
	names := slices.SortedFunc(maps.Keys(reach), func(a, b string) int {
		return cmp.Or(cmp.Compare(reach[b], reach[a]), cmp.Compare(a, b))
	})
	return names[:min(len(names), count)]
}

// tailHeading sums up an estimate that importance sampling has made.
func tailHeading(e *record.Estimate) string {
	heading := capitalised(nameOf(e, e.Output)) + ": "
	if index := record.ReliabilityIndex(e); index.Known() {
		heading += "reliability index " + fixed(index, 2) + ", "
	}
	if len(e.Regions) > 0 {
		heading += prose.Plural(len(e.Regions), "region") + ", "
	}
	return heading + fmt.Sprintf("%.0f effective samples in the tail", e.EffectiveSamples)
}

func regionGrid(e *record.Estimate) grid {
	const mostInputs, least = 5, 0.5
	g := newGrid("Region", "Share", "Index", "Likeliest inputs there (normal score)")
	for k, r := range e.Regions[:min(len(e.Regions), 2*mostRegions)] {
		var inputs []string
		for i, name := range leadingInputs(e.Regions[k:k+1], mostInputs) {
			if score := float64(r.Scores[name]); i == 0 || math.Abs(score) >= least {
				inputs = append(inputs, fmt.Sprintf("%s = %s (%+.1f)", name, significant(r.Inputs[name], 4), score))
			}
		}
		g.add(fmt.Sprint(k+1), percent(r.Share), fixed(record.Number(r.ReliabilityIndex), 2), strings.Join(inputs,
			", "))
	}
	return g
}

func writeRegions(w io.Writer, estimates []record.Estimate) {
	for i := range estimates {
		if e := &estimates[i]; e.EffectiveSamples > 0 {
			fmt.Fprintln(w, Printable(tailHeading(e)))
			if len(e.Regions) == 0 {
				fmt.Fprintln(w)
			} else {
				regionGrid(e).write(w)
			}
		}
	}
}

// importanceGrid shows where the work of importance sampling went.
func importanceGrid(result *record.Result) grid {
	g := newGrid("Samples to", "Level", "Samples", "Cost", "Work")
	for k, levels := range [][]record.Level{result.Importance.Learning, result.Importance.Levels} {
		for _, l := range levels {
			share := record.Number(l.Samples+l.Failed) * l.Cost / result.Work
			g.add([]string{"learn", "estimate"}[k], l.Name(), samplesOf(l), significant(l.Cost, 4),
				fixed(100*share, 0)+"%")
		}
	}
	return g
}

func writeImportance(w io.Writer, result *record.Result) {
	fmt.Fprintln(w, "Importance sampling:")
	importanceGrid(result).write(w)
}

func fillTails(s *section, r *run) {
	if r.Result.Importance == nil {
		return
	}
	s.say("The samples were moved to where the output fails, and weighed to undo that. A region is one way to fail, " +
		"and its design point the likeliest inputs that do. A normal score says how unusual an input is: 0 is its " +
		"median, and one value in 740 lies beyond +3. The reliability index is the probability as such a score.")
	for i := range r.Result.Estimates {
		e := &r.Result.Estimates[i]
		if e.EffectiveSamples == 0 {
			continue
		}
		s.say(tailHeading(e) + ".")
		if len(e.Regions) > 0 {
			plotDesignPoints(s, e)
			plotTail(s, r, e)
			s.tabulate(regionGrid(e).named())
			s.tabulate(designPointGrid(r, e))
		}
	}
	s.tabulate(importanceGrid(&r.Result))
}

func plotDesignPoints(s *section, e *record.Estimate) {
	const width = 0.76
	regions := e.Regions[:min(len(e.Regions), mostRegions)]
	inputs, each := leadingInputs(regions, mostIndices), width/float64(len(regions))
	var bars []chart.Series
	for k, region := range regions {
		var points []chart.Point
		for row, name := range inputs {
			points = append(points, chart.At(float64(row)+(float64(k)+0.5)*each-width/2, region.Scores[name].Float()))
		}
		bars = append(bars, chart.BarsOf(fmt.Sprintf("region %d, %s", k+1, percent(region.Share)),
			regionColours[k], 0.95*each, points))
	}
	s.rows("Likeliest failing inputs for "+nameOf(e, e.Output), "The inputs that lie furthest from their medians at "+
		"each design point. The longest bars are those to control.", inputs, axis("normal score", 0), bars...)
}

var regionColours = [mostRegions]color.NRGBA{chart.Blue, chart.Orange, chart.Green, chart.Grey}

// designPointGrid has every input at each design point.
func designPointGrid(r *run, e *record.Estimate) grid {
	regions := e.Regions[:min(len(e.Regions), 2*mostRegions)]
	g := newGrid("Input")
	g.Folded = "All the inputs at the design points of " + nameOf(e, e.Output)
	for k := range regions {
		g.Header = append(g.Header, fmt.Sprint("Region ", k+1))
	}
	for _, name := range r.Inputs {
		g.add(append([]string{name}, collect(regions, func(r record.Region) string {
			return significant(r.Inputs[name], 4)
		})...)...)
	}
	return g
}

// plotTail draws the weighted samples of the coarsest level in use, against the two inputs that matter most.
func plotTail(s *section, r *run, e *record.Estimate) {
	names := leadingInputs(e.Regions, 2)
	i := slices.IndexFunc(r.Terms, func(t *record.Term) bool { return t.Role == decomposition.Weighted && !t.Paired() })
	if len(names) < 2 || i < 0 {
		return
	}
	inputs := r.Terms[i].Head.Inputs
	x, y := slices.Index(r.Inputs, names[0]), slices.Index(r.Inputs, names[1])
	points := collect(e.Regions, func(region record.Region) chart.Point {
		return chart.At(region.Inputs[names[0]].Float(), region.Inputs[names[1]].Float())
	})
	var plain []chart.Point
	if first := r.Terms[0]; first.Role != decomposition.Weighted && first.Role != decomposition.Learning {
		plain = scatter(first.Head.Inputs[x], first.Head.Inputs[y])
	}
	s.graph("Where the samples lie for "+nameOf(e, e.Output), "The two inputs that matter most. Most weighted samples "+
		"lie around the design points, and a tenth where the inputs usually do.", axis(names[0]), axis(names[1]),
		chart.Cloud.Of("weighted samples", chart.Blue, scatter(inputs[x], inputs[y])),
		chart.Cloud.Of("plain samples", chart.Grey, plain), chart.Dots.Of("design points", chart.Red, points))
}
