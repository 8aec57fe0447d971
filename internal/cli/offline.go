package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/offline"
	"github.com/mlmc/mlmc/io/report"
)

// noteMissing gives the result of an offline model the number of solves that its folder asks for, and returns them
// by level.
func noteMissing(folder string, result *record.Result) (byLevel []int) {
	if result.Ended() || result.Status == record.Running {
		return nil
	}
	byLevel = offline.Missing(folder)
	for _, count := range byLevel {
		result.MissingSolves += count
	}
	return byLevel
}

// showMissing says what an offline run waits for, and what to do next.
func showMissing(w io.Writer, folder string, result *record.Result, byLevel []int) {
	var counts []string
	for level, count := range byLevel {
		if count > 0 {
			counts = append(counts, fmt.Sprintf("%d on level %d", count, level))
		}
	}
	fmt.Fprintf(w, "Waiting: round %d lacks the solves in %s: %s.\n", result.Iterations+1,
		report.Printable(filepath.Join(folder, offline.RequestsName)), strings.Join(counts, ", "))
	if result.PredictedWork > 0 {
		fmt.Fprintf(w, "All rounds together will take about %.2g units of work.\n", result.PredictedWork)
	}
	fmt.Fprintf(w, "Next: solve them, save each id with its outputs in %s, and run the same command again.\n",
		report.Printable(filepath.Join(folder, offline.ResultsName)))
}

// showOffline is show for an offline model, whose run has no times worth showing.
func (a *app) showOffline(show showFunc) showFunc {
	return func(flags *runFlags, result *record.Result) int {
		result.Timing.RemainingSeconds = 0
		if !a.json {
			result.Timing.Workers = 0
		}
		missing, checked := noteMissing(flags.folder, result), flags.pilotOnly && result.PredictedWork > 0
		if result.MissingSolves == 0 || result.Status != record.Interrupted || checked {
			return show(flags, result)
		}
		w := a.stderr
		if !a.json {
			w = a.stdout
			if result.Iterations > 0 {
				report.Text(w, result)
			}
		}
		showMissing(w, flags.folder, result, missing)
		return exitInterrupted
	}
}
