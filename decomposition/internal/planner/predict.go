package planner

import "github.com/mlmc/mlmc/decomposition/internal/method"

// predicted is the work that the study is likely to take in the end. A plan's bias counts the noise of the samples so
// far, and those that follow remove most of it, so the work is that of a bias much nearer to the least.
func (s search) predicted() float64 {
	const lasting = 0.25 // of the planned bias's excess over the least; it makes the median prediction about right
	planned := s.Bias
	s.Bias = func(a *method.Analysis, step int) float64 {
		return lasting*planned(a, step) + (1-lasting)*s.LeastBias(a, step)
	}
	return s.workAfter(s.cheapest(1))
}
