package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/report/internal/chart"
)

const ratesExplained = "From one level to the next, the correction falls by 2^alpha, its variance by 2^beta, " +
	"and the cost grows by 2^gamma."

var levelAxis = wholeAxis("level")

func fillLevels(s *section, r *run) {
	result := &r.Result
	if len(result.Levels) == 0 || len(result.Estimates) == 0 {
		return
	}
	output := firstOutput(result)
	if result.Levels[0].Group != nil {
		fillFidelities(s, result, output)
		return
	}
	if result.Levels[0].Index != nil {
		fillIndices(s, result)
	} else if len(result.Fits) > 1 {
		s.say("This part is for those who want to check the method. Each level adds a correction to the one below: " +
			"the difference of a fine and a coarse solve with the same inputs. The method pays when the corrections " +
			"shrink faster than their cost grows. The fits are those of " + fittedSubject(&result.Estimates[0]) + ".")
		s.say(ratesExplained)
		plotBias(s, result)
		plotVariance(s, result)
	}
	if len(result.Levels)+len(result.BiasLevels) > 1 && byLevelAlone(result) {
		plotCost(s, result)
	}
	plotGains(s, result)
	if result.Importance != nil {
		s.say("The table is of the plain samples, which follow the inputs' own distributions.")
	}
	s.say("In the table, Q is " + output + " and dQ is " + differenceName(result.Levels) + levelsInNorm(result) +
		". E is a mean and Var a variance. The kurtosis is 3 for normal scatter, and far more where a few samples " +
		"dominate. The correlation of fine and coarse should be near 1.")
	s.tabulate(levelGrid(capitalised(result.Levels[0].Kind()), result.Levels).named())
	s.tabulate(levelGrid("Bias level", result.BiasLevels).named())
	if g := weightGrid(result.Estimates); g.Rows != nil {
		s.say("Each estimate weighs the levels for the least variance. A level that does not earn its cost is " +
			"dropped, and the row above it that skips it, such as 3-1 or 1 alone, takes its place.")
		s.tabulate(g)
	}
}

// weightGrid has a row for each estimate that weighs the levels.
func weightGrid(estimates []record.Estimate) grid {
	g := newGrid("Weights")
	for _, e := range estimates {
		if e.Weights == nil {
			continue
		}
		row := []string{nameOf(&e, e.Output)}
		for level, weight := range e.Weights {
			if len(g.Header) == len(row) {
				g.Header = append(g.Header, fmt.Sprint("Level ", level))
			}
			row = append(row, fixed(record.Number(weight), 3))
			if weight == 0 {
				row[len(row)-1] = "dropped"
			}
		}
		g.add(row...)
	}
	return g
}

// byOwnLevel leaves out the differences that skip a level.
func byOwnLevel(levels []record.Level) []record.Level {
	return slices.DeleteFunc(slices.Clone(levels), func(l record.Level) bool { return l.Skips > 0 })
}

// firstOutput names the output that the tables of levels describe.
func firstOutput(result *record.Result) string {
	first := result.Estimates[0]
	return cmp.Or(first.Output, "the first output of "+strings.Join(first.Outputs, " and "))
}

// levelsInNorm ends a sentence about the tables of levels, if they are those of a field.
func levelsInNorm(result *record.Result) string {
	if !record.InNorm(&result.Estimates[0]) {
		return ""
	}
	return "; means and variances are l2 norms over its points"
}

// byLevelAlone reports whether the terms of a run are levels, and not multi-indices or groups of models.
func byLevelAlone(result *record.Result) bool {
	return len(result.Levels) == 0 || result.Levels[0].Kind() == "level"
}

func capitalised(word string) string { return strings.ToUpper(word[:1]) + word[1:] }

func differenceName(levels []record.Level) string {
	if levels[0].Index != nil {
		return "the mixed difference"
	}
	return "fine - coarse"
}

func plotGains(s *section, result *record.Result) {
	var gains []chart.Point
	for _, l := range byOwnLevel(result.Levels) {
		if l.Gain > 0 && byLevelAlone(result) {
			gains = append(gains, chart.At(float64(l.Level), l.Gain.Float()))
		}
	}
	s.graph("Gain from quasi-random points",
		"How many times less variance each level has than with as many random samples.",
		levelAxis, logAxis("gain", 1), chart.Dots.Of("", chart.Blue, gains))
}

func fittedSubject(e *record.Estimate) string {
	switch {
	case e.X != nil && e.Norm == "":
		return "the mean of " + e.Output
	case e.First != nil:
		return "the least certain Sobol' index of " + e.Output
	}
	return "the " + nameOf(e, e.Output)
}

func byLevel(fits []record.Fit, value func(record.Fit) record.Number) []chart.Point {
	return collect(fits, func(f record.Fit) chart.Point { return chart.At(float64(f.Level), value(f).Float()) })
}

func fitLine(rate string, value record.Number, points []chart.Point) chart.Series {
	return chart.Dashed.Of("fit, "+rate+" = "+fixed(value, 2), chart.Ink, points)
}

// zeros returns a sentence that lists the levels with a value of zero, which a log scale cannot show.
func zeros(points []chart.Point, state string) string {
	var levels []string
	for _, p := range points {
		if p.Y <= 0 {
			levels = append(levels, fmt.Sprint(p.X))
		}
	}
	if len(levels) == 0 {
		return ""
	}
	return " It is " + state + " on level " + strings.Join(levels, ", ") + "."
}

func plotBias(s *section, result *record.Result) {
	var corrections []chart.Point
	for _, f := range result.Fits[1:] {
		size, noise := math.Abs(f.Difference.Float()), f.StandardError.Float()
		corrections = append(corrections,
			chart.Point{X: float64(f.Level), Y: size, Low: max(0, size-noise), High: size + noise})
	}
	fit := byLevel(result.Fits, func(f record.Fit) record.Number { return f.FittedDifference })
	bias := byLevel(result.Fits, func(f record.Fit) record.Number { return f.Bias })
	zero := "zero"
	if result.Estimates[0].Norm != "" {
		zero = "smaller than its noise" // which has been taken out of the norm
	}
	s.graph("Bias by level", "The size of each correction, with its standard error, and the bias of stopping there."+
		zeros(corrections, zero),
		levelAxis, logAxis("absolute value"), chart.Dots.Of("correction", chart.Blue, corrections),
		fitLine("alpha", result.Rates.Alpha, fit), chart.Line.Of("bias left", chart.Orange, bias))
}

// variancesFit reports whether the levels' variances are within the range of a float64, and otherwise says so on
// the page. The variance of an estimated variance leaves that range for outputs of 1e100 or 1e-100.
func variancesFit(s *section, fits []record.Fit) bool {
	const underflows, overflows = 1e-150, 1e140 // standard errors whose square, times the samples, may do so
	for _, f := range fits {
		tiny := f.Variance == 0 && 0 < f.StandardError && f.StandardError < underflows
		if tiny || !f.Variance.Known() && f.StandardError > overflows {
			s.say("The variances of this estimate lie outside the range of a float64, so they are not plotted.")
			return false
		}
	}
	return true
}

func plotVariance(s *section, result *record.Result) {
	if !variancesFit(s, result.Fits) {
		return
	}
	variances := byLevel(result.Fits, func(f record.Fit) record.Number { return f.Variance })
	fit := byLevel(result.Fits, func(f record.Fit) record.Number { return f.FittedVariance })
	s.graph("Variance by level", "What one sample adds to the variance. The faster it falls, "+
		"the fewer fine solves are needed."+zeros(variances, "zero"), levelAxis, logAxis("variance"),
		chart.Dots.Of("variance", chart.Blue, variances), fitLine("beta", result.Rates.Beta, fit))
}

func plotCost(s *section, result *record.Result) {
	levels := byOwnLevel(result.Levels)
	if len(result.BiasLevels) > 0 {
		levels = result.BiasLevels
	}
	var costs, fit []chart.Point
	finest := levels[len(levels)-1]
	for _, l := range levels {
		costs = append(costs, chart.At(float64(l.Level), l.Cost.Float()))
		if l.Level > 0 && len(levels) > 2 {
			fit = append(fit, chart.At(float64(l.Level),
				finest.Cost.Float()*math.Exp2(result.Rates.Gamma.Float()*float64(l.Level-finest.Level))))
		}
	}
	s.graph("Cost by level", "The work of one sample, with its fine and its coarse solve.",
		levelAxis, logAxis("work per sample"),
		chart.Dots.Of("cost", chart.Blue, costs), fitLine("gamma", result.Rates.Gamma, fit))
}

func levelGrid(title string, levels []record.Level) grid {
	g := newGrid(title, "Samples", "Cost", "E[Q]", "Var[Q]", "E[dQ]", "Var[dQ]", "Kurtosis", "Correlation")
	if slices.ContainsFunc(levels, func(l record.Level) bool { return l.Gain != 0 || l.ControlGain != 0 }) {
		g.Header = append(g.Header, "Gain")
	}
	for _, l := range levels {
		row := []string{
			l.Name(), samplesOf(l), significant(l.Cost, 4), meanText(l.FineMean, l.FineVariance),
			significant(l.FineVariance, 3), significant(l.Mean, 3), significant(l.Variance, 3),
			fixed(l.Kurtosis, 1), fixed(l.Correlation, 5), significant(cmp.Or(l.Gain, l.ControlGain, 1), 3),
		}
		g.add(row[:len(g.Header)]...)
	}
	return g
}

func samplesOf(l record.Level) string {
	samples := fmt.Sprint(l.Samples)
	if l.Failed > 0 {
		samples += fmt.Sprintf(" + %d failed", l.Failed)
	}
	if l.Planned > l.Samples+l.Failed {
		samples += fmt.Sprintf(" of %d", l.Planned)
	}
	return samples
}
