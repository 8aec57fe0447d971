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
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

// Text writes a result for a terminal or a log: the estimates, the levels, the
// rates and the diagnostics.
func Text(w io.Writer, result *record.Result) {
	switch {
	case result.Optimization != nil:
		writeOptimization(w, result)
	case result.Filtering != nil:
		writeFiltering(w, result)
	default:
		if result.Iterations > 0 && !result.Ended() {
			fmt.Fprintf(w, "As of iteration %d:\n", result.Iterations)
		}
		if result.Iterations > 0 {
			writeEstimates(w, result)
		}
		writeHierarchy(w, result)
	}
	fmt.Fprintf(w, "Work: %s%s\n", significant(result.Work, 3), monteCarlo(result))
	if t := result.Timing; t.Workers > 0 {
		fmt.Fprintf(w, "Time: %s in %s, %s of sampling; last on %s with %s in all\n", Duration(t.TotalWallSeconds),
			prose.Plural(result.Iterations, stepName(result)), Duration(t.CoreSeconds), prose.Plural(t.Ranks, "rank"),
			prose.Plural(t.Workers, "worker"))
	}
	writeDiagnostics(w, result.Diagnostics)
	fmt.Fprintf(w, "Status: %s\n", result.Status)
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
	fmt.Fprint(w, "Work: ", workText(result.Work.Float()))
	if result.PredictedWork > 0 {
		fmt.Fprintf(w, " so far, about %s in all", prose.About(result.PredictedWork))
	}
	fmt.Fprintln(w)
	writeDiagnostics(w, result.Diagnostics)
}

func workText(work float64) string { return prose.Number(work, 3) }

// curveRows is the most points of a curve that the text shows.
const curveRows = 11

func writeEstimates(w io.Writer, result *record.Result) {
	rows := [][]string{{"statistic", "output", "value", "rmse", "bias", "std error", "tolerance",
		fmt.Sprintf("%.6g%% interval", 100*result.Confidence)}}
	for _, e := range withinBounds(result.Estimates) {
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
	prose.Table(w, rows)
	if slices.ContainsFunc(result.Estimates, func(e record.Estimate) bool { return e.X != nil && e.Norm == "max" }) {
		fmt.Fprint(w, "In the max norm, a curve's intervals are a simultaneous band: they all hold at once.\n\n")
	}
	writeRegions(w, result.Estimates)
	if gains := controlGains(result.Estimates); gains != "" {
		fmt.Fprintf(w, "%s\n\n", Printable(gains))
	}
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
	writeRates := func(per string, r record.Rates) {
		fmt.Fprintf(w, "Rates per %s (%s): alpha %s, beta %s, gamma %s\n",
			Printable(per), first.Description, fixed(r.Alpha, 2), fixed(r.Beta, 2), fixed(r.Gamma, 2))
	}
	for _, d := range result.Directions {
		writeRates("step of "+d.Name, d.Rates)
	}
	if result.Directions == nil {
		writeRates("level", result.Rates)
	}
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
		fmt.Fprintf(w, "%s (Q = %s, dQ = %s%s):\n", title, Printable(firstOutput(result)), differenceName(levels),
			levelsInNorm(result))
		levelGrid(levels[0].Kind(), levels).write(w)
	}
}

func monteCarlo(result *record.Result) string {
	mc := result.MonteCarlo
	if !mc.Work.Known() || !result.Ended() {
		return ""
	}
	return fmt.Sprintf("; plain Monte Carlo would take %s, or %s times that, on level %d",
		significant(mc.Work, 3), significant(mc.Work/result.Work, 3), mc.Level)
}

func writeDiagnostics(w io.Writer, diagnostics []decomposition.Diagnostic) {
	for _, d := range diagnostics {
		fmt.Fprintln(w)
		prose.Wrap(w, "", d.Code+": "+plainTitles[d.Code])
		prose.Wrap(w, "  ", d.Message)
	}
	fmt.Fprintln(w)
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
	if progress.Fraction.Known() {
		line = fmt.Sprintf("%3.0f%% %s", 100*progress.Fraction, line)
		// A run's first second goes into starting and into batches too small to show the speed.
		if t := result.Timing; t.TotalWallSeconds >= 1 && t.RemainingSeconds > 0 {
			line += ", ETA " + Duration(math.Ceil(t.RemainingSeconds))
		}
	}
	return line
}
