// Package report presents the result of a run to people: [Text] on a terminal, [ProgressLine] while it is under way,
// and [NewPage] as HTML and plots.
package report
