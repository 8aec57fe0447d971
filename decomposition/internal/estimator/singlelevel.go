package estimator

import (
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// singleLevel samples one level. Its differences are probes, which only measure the bias of each level.
type singleLevel struct{ *multilevel }

// NewSingleLevel is plain Monte Carlo.
func NewSingleLevel(s *method.State) method.Estimator {
	return singleLevel{&multilevel{State: s, role: term.Probe}}
}

func (m singleLevel) Fixed() []term.Request {
	if len(m.Samples) == 0 {
		return nil
	}
	return []term.Request{{Level: m.Finest, Role: term.Plain, Samples: m.Samples[0]}}
}

func (m singleLevel) Choices(goals []*method.Analysis, budget float64) method.Choices {
	probe := m.multilevel.Choices(goals, budget)
	c := probe
	c.Probe, c.Lowest, c.MostTerms = &probe, 0, 1
	if m.Plain != nil {
		c.Lowest = m.Plain.Level
	}
	c.Terms = func(level int) []term.Term { return []term.Term{{Level: level, Role: term.Plain}} }
	c.Problem = separately(goals, func(a *method.Analysis, _ term.Term) float64 { return a.GuardedPlainVariance() })
	return c
}
