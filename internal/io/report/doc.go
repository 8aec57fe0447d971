// Package report presents the result of a run to people.
package report
