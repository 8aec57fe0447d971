package study

import (
	"time"

	"github.com/mlmc/mlmc/internal/io/study/keys"
	"github.com/mlmc/mlmc/internal/io/study/question"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
)

// Question is what a study asks of samples that have been drawn.
//
// Deprecated: use the command mlmc analyze.
type Question = question.Question

// Ask reads the estimates of the study at path, for the samples of a run.
//
// Deprecated: use the command mlmc analyze.
func Ask(path, resolved string, columns pickfreeze.Recorded) (*Question, error) {
	return question.Ask(path, resolved, columns)
}

// ParseDuration reads a positive duration as a study file writes it, such as "90s" or "1d12h".
//
// Deprecated: use time.ParseDuration, which lacks only the days.
func ParseDuration(written string) (time.Duration, error) { return keys.ParseDuration(written) }
