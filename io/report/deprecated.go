package report

import (
	"io"

	"github.com/mlmc/mlmc/internal/io/report"
	"github.com/mlmc/mlmc/internal/record"
)

// Duration gives a time to about three digits.
//
// Deprecated: use time.Duration.
func Duration(seconds float64) string { return report.Duration(seconds) }

// Pilot writes what a pilot shows of a study, and what the study will cost.
//
// Deprecated: use [Text], and the result's PredictedWork.
func Pilot(w io.Writer, result *record.Result) { report.Pilot(w, result) }

// Printable replaces control characters other than newlines and tabs.
//
// Deprecated: [Text] and [Page] already do so.
func Printable(text string) string { return report.Printable(text) }

// ProgressLine says in a line how far a run has come.
//
// Deprecated: use the fields of mpirun.Progress.
func ProgressLine(result *record.Result, progress record.Progress) string {
	return report.ProgressLine(result, progress)
}
