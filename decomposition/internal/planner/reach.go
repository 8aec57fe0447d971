package planner

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// outOfReach reports whether even the finest level is all but sure to leave more bias than the tolerance. The coarse
// levels may be uneven or far from the asymptote, so those without samples are granted second order at least.
func (l limits) outOfReach(a *method.Analysis) bool {
	if a.Directions != nil || len(a.Levels) < min(l.InformativeLevels(), l.Finest+1) {
		return false
	}
	// The differences of a quantile or a tail are taken at its estimate, and mean little while that is far off.
	if a.Bias.Jump > 0 && a.StandardError > 2*a.BiasBound {
		return false
	}
	least := a.Bias.AtLeast(l.Finest)
	if ahead := l.Finest - a.Level; ahead > 0 && l.Convergence.Order == 0 {
		least = min(least, a.Bias.LastDifference()/3*math.Pow(4, -float64(ahead)))
	}
	return a.Error(least, 0) > a.LoosestTarget()
}

// levelsExhausted says what the finest level can reach, given its bias, and what level would reach the tolerance.
func (l limits) levelsExhausted(a *method.Analysis, bias float64) *method.Diagnostic {
	// With a standard error as large as the bias, sampling costs about twice the least that it can.
	reachable := a.Natural(a.Error(bias, bias))
	instead := "Or else set extrapolate = true in [run] to remove most of the bias, or finest_is_exact = true"
	if l.Extrapolate || l.Estimator.OfDegree(0)[0].Role != term.Difference {
		instead = "Or else set finest_is_exact = true in [run]"
	}
	return method.Finding("levels_exhausted", "The finest level, %d, leaves %s a bias of about %.2g, against a "+
		"tolerance of %.2g. These levels can reach a tolerance of about %.2g. %s %s to take this level as the truth.",
		l.Dropped+l.Finest, l.Name(a), a.Natural(bias), a.Natural(a.Target()), reachable, l.finerLevel(a, bias),
		instead)
}

// finerLevel describes the level whose bias would be half of the tolerance.
func (l limits) finerLevel(a *method.Analysis, bias float64) string {
	const mostLevels = 10 // a rate says little about more
	// This is in steps of the mean distance between the levels.
	steps := math.Log2(a.Error(bias, 0)/(a.Target()/2)) / a.Bias.Rate()
	if !(steps > 0 && steps <= mostLevels) || a.Directions != nil {
		return "For this one, add finer levels."
	}
	grown := func(first, last float64) float64 {
		size := last * math.Pow(last/first, steps/float64(l.Finest))
		unit := math.Pow(10, math.Floor(math.Log10(size))-1) // keeps two digits
		return math.Round(size/unit) * unit
	}
	var level string
	switch sizes := l.Convergence.Sizes; {
	case sizes != nil:
		level = fmt.Sprintf("a level with %s of about %.6g", l.Convergence.Key, grown(sizes[0], sizes[l.Finest]))
	case steps <= 1:
		steps, level = 1, "one more level, refined as these are"
	default:
		steps = math.Ceil(steps)
		level = fmt.Sprintf("%.0f more levels, refined as these are", steps)
	}
	if l.DeclaresCosts() {
		level += fmt.Sprintf(", with a cost of about %.6g a solve", grown(l.Work.Single[0], l.Work.Single[l.Finest]))
	}
	return "For this one, add " + level + "."
}
