package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

// Text writes a result for a terminal or a log: the answers in words, the estimates, the diagnostics, the levels, and
// what the run has cost and saved.
func Text(w io.Writer, result *record.Result) {
	r := newRun(record.State{Result: *result}, nil)
	if result.Iterations > 0 && !result.Ended() && result.Optimization == nil && result.Filtering == nil {
		fmt.Fprintf(w, "As of iteration %d:\n", result.Iterations)
	}
	r.open().write(w)
	switch {
	case result.Optimization != nil:
		writeOptimization(w, result)
	case result.Filtering != nil:
		writeFiltering(w, result)
	case result.Iterations > 0:
		writeEstimates(w, result)
	}
	writeDiagnostics(w, result.Diagnostics)
	if result.Optimization == nil && result.Filtering == nil {
		writeHierarchy(w, result)
	}
	r.writeCosts(w)
	fmt.Fprintf(w, "Status: %s\n", result.Status)
}

func (o opening) write(w io.Writer) {
	if o.Lead != "" {
		prose.Wrap(w, "", o.Lead)
	}
	for _, a := range o.Answers {
		prose.Wrap(w, "", a.Sentence)
		prose.Wrap(w, "  ", a.Status+". "+a.Meaning)
	}
	if o.Rest != "" {
		prose.Wrap(w, "", o.Rest)
	}
	if o.Lead != "" || o.Answers != nil {
		fmt.Fprintln(w)
	}
}

// writeCosts keeps all that depends on the machine in its last paragraph.
func (r *run) writeCosts(w io.Writer) {
	list := func(heading string, points []string) {
		if points != nil {
			fmt.Fprintln(w, heading)
		}
		for _, point := range points {
			prose.Wrap(w, "- ", point)
		}
	}
	prose.Wrap(w, "Work: ", workSentence(&r.Result))
	list("Savings:", r.savingsPoints())
	prices, times := r.priceSentences()
	list("More accuracy:", prices)
	if t := r.Result.Timing; t.Workers > 0 {
		prose.Wrap(w, "Time: ", fmt.Sprintf("%s in %s, last on %s with %s in all. The solves took %s. %s",
			Duration(t.TotalWallSeconds), prose.Plural(r.Result.Iterations, stepName(&r.Result)),
			prose.Plural(t.Ranks, "rank"), prose.Plural(t.Workers, "worker"), advice.CoreTime(t.CoreSeconds), times))
	}
}

// stepName is what a result's iterations are.
func stepName(result *record.Result) string {
	if result.Optimization != nil {
		return "generation"
	}
	if result.Filtering != nil {
		return "observation time"
	}
	return "iteration"
}

// Pilot writes what a pilot shows of a study, and the work that the study will take.
func Pilot(w io.Writer, result *record.Result) {
	if result.Filtering != nil {
		writeFiltering(w, result)
	} else {
		fmt.Fprintln(w, "The pilot's first estimates:")
		writeEstimates(w, result)
		// The samples of the next plan are of no concern to a pilot.
		pilot := *result
		record.CloneLevels(&pilot)
		for _, levels := range record.AllLevels(&pilot) {
			for i := range levels {
				levels[i].Planned = 0
			}
		}
		writeHierarchy(w, &pilot)
	}
	writeDiagnostics(w, result.Diagnostics)
	fmt.Fprint(w, "Work: ", prose.Number(result.Work.Float(), 3), " units")
	if result.PredictedWork > 0 {
		fmt.Fprintf(w, " so far, about %s in all", prose.About(result.PredictedWork))
	}
	fmt.Fprint(w, "\n\n")
}

// The text shows at most mostEstimates, and curveRows points of a curve.
const mostEstimates, curveRows = 40, 11

func writeEstimates(w io.Writer, result *record.Result) {
	rows := [][]string{{"statistic", "output", "value", "rmse", "bias", "std error", "tolerance",
		fmt.Sprintf("%.6g%% interval", 100*result.Confidence)}}
	for _, e := range withinBounds(result.Estimates[:min(len(result.Estimates), mostEstimates)]) {
		output := cmp.Or(e.Output, strings.Join(e.Outputs, ", ")) + inNorm(&e)
		rows = append(rows, figureRow(e.String(), output, e.Figure, significant(e.Tolerance, 2)))
		for row := range min(curveRows, len(e.X)) {
			i := row * (len(e.X) - 1) / (min(curveRows, len(e.X)) - 1)
			point := record.Figure{Value: e.Values[i], RMSE: e.PointwiseRMSE[i], Bias: record.Unknown(),
				StandardError: record.Unknown(), Interval: [2]record.Number{e.Lower[i], e.Upper[i]}}
			x := resolved(record.Number(e.X[i]), record.Number(e.X[1]-e.X[0]), 6)
			rows = append(rows, figureRow("  at "+x, "", point, ""))
		}
		for k, indices := range []map[string]record.Figure{e.First, e.Total, e.Second} {
			kind := []string{"first", "total", "second"}[k]
			for _, name := range slices.Sorted(maps.Keys(indices)) {
				rows = append(rows, figureRow("  "+kind+" "+name, "", indices[name], ""))
			}
		}
	}
	// The answers give the intervals of a few plain numbers.
	spare := []string{"std error", "bias"}
	if len(rows)-1 == len(result.Estimates) && len(result.Estimates) <= mostAnswers {
		spare = slices.Insert(spare, 0, rows[0][len(rows[0])-1])
	}
	grid{Header: rows[0], Rows: rows[1:]}.narrowed(spare...).write(w)
	if more := len(result.Estimates) - mostEstimates; more > 0 {
		fmt.Fprintf(w, "And %s more, which --json and mlmc export give.\n\n", prose.Count(int64(more)))
	}
	if slices.ContainsFunc(result.Estimates, func(e record.Estimate) bool { return e.X != nil && e.Norm == "max" }) {
		fmt.Fprint(w, "In the max norm, a curve's intervals are a simultaneous band: they all hold at once.\n\n")
	}
	writeRegions(w, result.Estimates)
	if g := seriesGrid(result.Estimates); g.Rows != nil {
		g.Header[0] = "Time series"
		g.write(w)
	}
}

func figureRow(name, output string, f record.Figure, tolerance string) []string {
	precision, interval := knownError(f), absent
	if f.Interval[0].Known() {
		interval = fmt.Sprintf("[%s, %s]", toError(f.Interval[0], precision), toError(f.Interval[1], precision))
	}
	return []string{name, output, toError(f.Value, precision), significant(f.RMSE, 2), significant(f.Bias, 2),
		significant(f.StandardError, 2), tolerance, interval}
}

func writeHierarchy(w io.Writer, result *record.Result) {
	if len(result.Estimates) == 0 {
		return
	}
	first, output := result.Estimates[0], firstOutput(result)
	if len(result.Levels) > 0 && result.Levels[0].Group != nil {
		fmt.Fprintf(w, "Models (Q = %s):\n", Printable(output))
		modelGrid(result.Models).write(w)
		groupGrid(result.Levels).write(w)
		return
	}
	if result.Importance != nil {
		writeImportance(w, result)
		writeLevels(w, "Plain samples", result, result.Levels)
	} else {
		writeLevels(w, "Levels", result, result.Levels)
	}
	writeLevels(w, "Levels sampled for the bias", result, result.BiasLevels)
	if result.Iterations == 0 && !result.Ended() {
		return
	}
	if g := weightGrid(result.Estimates); g.Rows != nil {
		g.write(w)
	}
	if rates := result.Rates; result.Directions == nil && !rates.Alpha.Known() && !rates.Gamma.Known() {
		return // as for one level
	}
	writeRates := func(per string, r record.Rates) {
		prose.Wrap(w, "", fmt.Sprintf("Rates per %s (%s): alpha %s, beta %s, gamma %s",
			per, first.Description, fixed(r.Alpha, 2), fixed(r.Beta, 2), fixed(r.Gamma, 2)))
	}
	for _, d := range result.Directions {
		writeRates("step of "+d.Name, d.Rates)
	}
	if result.Directions == nil {
		writeRates("level", result.Rates)
	}
	prose.Wrap(w, "  ", ratesExplained)
	fmt.Fprintln(w)
}

// narrowed leaves out as many of some columns as make a grid fit a terminal. It keeps them all where that cannot help.
func (g grid) narrowed(headings ...string) grid {
	for n := range len(headings) + 1 {
		if narrow := g.without(headings[:n]...); prose.Fits(append([][]string{narrow.Header}, narrow.Rows...)) {
			return narrow
		}
	}
	return g
}

// write prints a grid of the page with the lower-case header of a terminal's tables.
func (g grid) write(w io.Writer) {
	header := slices.Clone(g.Header)
	for i, name := range header {
		if !strings.Contains(name, "[") {
			header[i] = strings.ToLower(name)
		}
	}
	prose.Table(w, append([][]string{header}, g.Rows...))
}

func writeLevels(w io.Writer, title string, result *record.Result, levels []record.Level) {
	if len(levels) > 0 {
		prose.Wrap(w, "", fmt.Sprintf("%s (Q = %s, dQ = %s%s):", title, firstOutput(result), differenceName(levels),
			levelsInNorm(result)))
		levelGrid(levels[0].Kind(), levels).narrowed("Var[Q]", "Gain").write(w)
	}
}

func writeDiagnostics(w io.Writer, diagnostics []decomposition.Diagnostic) {
	for _, d := range diagnostics {
		prose.Wrap(w, "", d.Code+": "+findings[d.Code].title)
		prose.Wrap(w, "  ", d.Message)
		fmt.Fprintln(w)
	}
}

// ProgressLine says in a line how far a run has come.
func ProgressLine(result *record.Result, progress record.Progress) string {
	var samples int64
	for _, l := range slices.Concat(record.AllLevels(result)...) {
		samples += l.Samples
	}
	figure := fmt.Sprintf("%.4g samples", float64(samples))
	if o := result.Optimization; o != nil && len(o.History) > 0 {
		figure = "best " + significant(o.History[len(o.History)-1].Best[0], 6)
	}
	line := fmt.Sprintf("%s %d (%s), %s, %s",
		stepName(result), progress.Iteration, progress.Phase, figure, Duration(result.Timing.WallSeconds))
	if f := result.Filtering; f != nil && len(result.Levels) == 0 {
		line = "pilot, " + Duration(result.Timing.WallSeconds)
	} else if f != nil {
		line = fmt.Sprintf("%d of %s, %.4g particles, %s", result.Iterations,
			prose.Plural(f.Planned, "observation time"), float64(samples), Duration(result.Timing.WallSeconds))
	}
	// A plan for an event that has hardly been met says nothing of its end.
	if progress.Fraction.Known() && diagnostic.Find(result.Diagnostics, diagnostic.ImportanceAdvised) < 0 {
		line = fmt.Sprintf("%3.0f%% %s", 100*progress.Fraction, line)
		// A run's first second goes into starting and into batches too small to show the speed.
		if t := result.Timing; t.TotalWallSeconds >= 1 && t.RemainingSeconds > 0 {
			line += ", ETA " + Duration(math.Ceil(t.RemainingSeconds))
		}
	}
	return line
}
