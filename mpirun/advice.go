package mpirun

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
)

// This file finds the events that are too rare for plain sampling. It only advises, and changes no plan.

const (
	// manyBatches of the coarsest level are more than importance sampling needs. A costly model has one sample in each.
	manyBatches = 1e4
	// Above rareProbability, many samples are due to a tight tolerance, and moving the inputs gains little.
	rareProbability = 0.01
	// checkPatience lets a fast solver finish even a large pilot, and so predict its cost.
	checkPatience = 3 * time.Second
)

// advise brings the result's advice up to date, at the end of a plan.
func (c *coordinator) advise() {
	result := &c.state.Result
	if i := diagnostic.Find(result.Diagnostics, diagnostic.ImportanceAdvised); i >= 0 {
		result.Diagnostics = slices.Delete(result.Diagnostics, i, i+1)
	}
	_, isPart := c.job.Store.(runner.Host)
	if isPart || c.job.Options.Sampler() == "importance" || result.Status == decomposition.Converged {
		return
	}
	var drawn float64
	for _, t := range c.state.Terms {
		drawn += float64(t.Done - t.Failed)
	}
	many := manyBatches * float64(max(1, c.job.Model.Levels[0].Batch))
	if result.Ended() {
		many = max(many, drawn)
	}
	mend := `Set sampling = "importance" in [run], which learns where the event lies and samples there.`
	if len(c.job.Model.Inputs) == 0 {
		mend = `Importance sampling (sampling = "importance" in [run]) finds such events, but needs uncertain ` +
			"inputs to move, and this study has none. Make the solver's randomness inputs, such as the terms of a " +
			"Karhunen-Loève series."
	}
	anyTolerance := slices.ContainsFunc(c.job.Goals, decomposition.Goal.HasTolerance)
	for i, g := range c.job.Goals {
		if anyTolerance && !g.HasTolerance() {
			continue
		}
		if samples, why := plainSamples(g, &result.Estimates[i], drawn); samples > many {
			record.Warn(result, diagnostic.ImportanceAdvised, "%s %s", why, mend)
			return
		}
	}
}

// plainSamples is about how many samples plain sampling needs for a goal that is about a rare event, with a sentence
// that says so. It is 0 for any other goal.
func plainSamples(g decomposition.Goal, e *record.Estimate, drawn float64) (samples float64, why string) {
	name, p := e.Of(e.Output), float64(e.Value)
	switch {
	case e.Probability > 0:
		samples = float64(g.Statistic.Describe().TailSamples)
		return samples, fmt.Sprintf("The %s lies so far in the tail that its pilot alone takes %.2g samples.",
			name, samples)
	case e.Name != "failure_probability" || record.InNorm(e) || !g.HasTolerance() || !e.Value.Known():
		return 0, ""
	case p*drawn < 1:
		// The probability may be anything up to about 1/N. The samples, p/tolerance², are most where the relative
		// tolerance gives way to the absolute one, and showing that it is below a tolerance takes 1/tolerance.
		samples = math.Inf(1)
		if g.Tolerance > 0 {
			samples = max(min(1/drawn, g.Tolerance/g.RelativeTolerance)/g.Tolerance, 1) / g.Tolerance
		}
		return samples, fmt.Sprintf("The %.0f samples so far have hardly met the event of the %s, if at all. Plain "+
			"sampling takes 100/P samples for an error of 10%%, which is 1e8 for P = 1e-6.", drawn, name)
	case p > rareProbability:
		return 0, ""
	}
	samples = p / math.Pow(g.Allowed(p), 2)
	return samples, fmt.Sprintf("At about %.2g, the %s takes some %.2g samples for its tolerance.", p, name, samples)
}

// tellAdvice says it once, since the result may be days away. A check shows it with the result.
func (c *coordinator) tellAdvice() {
	result := &c.state.Result
	i := diagnostic.Find(result.Diagnostics, diagnostic.ImportanceAdvised)
	if i < 0 || !c.advised.IsZero() || result.Ended() {
		return
	}
	c.advised = time.Now()
	if c.job.Notify != nil && !c.job.PilotOnly {
		c.job.Notify("warning: " + result.Diagnostics[i].Message)
	}
}

// checkIsHopeless reports whether a check has had that advice for some time, and still has no end in sight.
func (c *coordinator) checkIsHopeless() bool {
	return c.job.PilotOnly && diagnostic.Find(c.state.Result.Diagnostics, diagnostic.ImportanceAdvised) >= 0 &&
		time.Since(c.advised) > checkPatience
}
