package study

import (
	"time"

	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/io/study/internal/question"
)

// Question is what a study asks of samples that have been drawn.
type Question = question.Question

// Ask reads the estimates of the study at path, for the samples of a run.
func Ask(path, resolved string, columns pickfreeze.Recorded) (*Question, error) {
	return question.Ask(path, resolved, columns)
}

// ParseDuration reads a positive duration as a study file writes it, such as "90s" or "1d12h".
func ParseDuration(written string) (time.Duration, error) { return keys.ParseDuration(written) }
