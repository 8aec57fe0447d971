// Package tabular moves a run to and from CSV: it exports samples and results,
// and imports samples that were computed elsewhere. Both stream, so memory does
// not grow with the rows. docs/reference/commands.md gives the columns.
package tabular
