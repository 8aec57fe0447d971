// Package report presents the result of a run to people: [Text] on a terminal, and [NewPage] as HTML and plots.
package report

import (
	"io"

	"github.com/mlmc/mlmc/internal/io/report"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// Text writes a result for a terminal or a log: the estimates, the levels, the rates and the diagnostics.
func Text(w io.Writer, result *record.Result) { report.Text(w, result) }

// Page is the report of a run. Its method HTML returns it as one file, and Plots renders each of its plots.
type Page = report.Page

// NewPage lays out the report of a run in any state, as archive.Read gives it.
func NewPage(state *record.State, provenance []solvers.Setting) *Page {
	return report.NewPage(state, provenance)
}
