// Package diagnostic holds the findings that the planner, the runner and an analysis add to a result.
package diagnostic

import (
	"fmt"
	"slices"
)

// Diagnostic is a finding about a study. Its Code is stable; its Message says
// what was seen and what to do.
type Diagnostic struct {
	Code    string `json:"code"`
	Message string `json:"message"`
	// constant is the output that a finding takes to be constant. No file keeps it.
	constant string
}

// ImportanceAdvised is the code of the finding that an event is too rare for the study's sampler.
const ImportanceAdvised = "importance_sampling_advised"

// Find returns the position of the diagnostic with a code, or -1.
func Find(known []Diagnostic, code string) int {
	return slices.IndexFunc(known, func(d Diagnostic) bool { return d.Code == code })
}

// New formats a diagnostic.
func New(code, format string, args ...any) Diagnostic {
	return Diagnostic{Code: code, Message: fmt.Sprintf(format, args...)}
}

// MarkConstant records that a finding takes an output to be constant.
func MarkConstant(d *Diagnostic, output string) { d.constant = output }

// FindsConstant reports whether a finding has that mark for an output.
func FindsConstant(d Diagnostic, output string) bool { return d.constant != "" && d.constant == output }

// Merge adds the diagnostics whose codes are new.
func Merge(known, more []Diagnostic) []Diagnostic {
	for _, d := range more {
		if Find(known, d.Code) < 0 {
			known = append(known, d)
		}
	}
	return known
}
