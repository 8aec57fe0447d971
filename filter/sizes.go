package filter

import (
	"errors"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
)

// mostParticles keeps an absurd size within an int64, so that it can be refused.
const mostParticles = 1e15

// need is what a pilot has measured for a goal.
type need struct {
	trajectory
	tolerance float64
	// variances are those of a particle of each term, with the noise of the gain.
	variances []float64
	// biases[l] is the bias of a filter that ends on level l, including what the noise may hide.
	biases []float64
}

func (l *leader) needs() (needs []need) {
	anyTolerance := slices.ContainsFunc(l.job.Goals, decomposition.Goal.HasTolerance)
	for _, goal := range l.job.Goals {
		n := need{trajectory: l.trajectory(l.quantity(goal))}
		inflation := 1.0
		if within := n.mean(n.within); within > 0 {
			inflation = max(1, math.Pow(n.rms(n.standardError), 2)/within)
		}
		late := n.trajectory
		late.steps = late.steps[len(late.steps)/2:]
		for term := range n.plan.Particles {
			variance := func(c trajectory) float64 {
				return c.mean(func(i int) float64 { return c.steps[i].Variances[term] })
			}
			n.variances = append(n.variances, safety*inflation*max(variance(n.trajectory), variance(late)))
			n.biases = append(n.biases, math.Hypot(n.rms(l.biasAt(n.trajectory, term)), l.hidden(n.trajectory, term)))
		}
		// A budget alone serves all goals alike, each in units of its own spread.
		n.tolerance = math.Sqrt(n.variances[0])
		if anyTolerance {
			// No level and no size lessens the taper's bias. Where it is too large, the rest gets half the tolerance.
			n.tolerance = n.allowed(goal)
			if n.tapering > 0 {
				n.tolerance *= math.Sqrt(max(1-math.Pow(n.tapering/n.tolerance, 2), 1.0/4))
			}
		}
		if n.tolerance > 0 {
			needs = append(needs, n)
		}
	}
	return needs
}

// exact reports whether a level has no bias.
func (l *leader) exact(level int) bool {
	return l.job.Options.FinestIsExact && level == len(l.job.Model.Levels)-1
}

// biasAt returns the bias at each time of a filter that ends on a level. A multilevel
// one judges by its own terms, and a single-level one by all of the pilot's.
func (l *leader) biasAt(c trajectory, level int) func(n int) float64 {
	last := level
	if l.singleLevel() {
		last = len(c.plan.Particles) - 1
	}
	remainder := c.remainder(last)
	if l.exact(last) {
		remainder = 0
	}
	return func(n int) float64 { return c.change(n, level+1, last) + remainder*c.change(n, last, last) }
}

// hidden is the bias that the pilot's noise may hide.
func (l *leader) hidden(c trajectory, level int) float64 {
	if l.exact(level) {
		return 0
	}
	factor := c.remainder(level)
	if last := len(c.plan.Particles) - 1; l.singleLevel() && level < last {
		level, factor = level+1, 1
	}
	return factor * math.Sqrt(c.mean(func(n int) float64 { return c.noises[n][level] }))
}

// size returns the cheapest plan up to a level that meets scale times the tolerances, by Giles's allocation
// N_l = sqrt(V_l/C_l) sum_k sqrt(V_k C_k) / (tolerance^2 - bias^2). Where the bias leaves less than a quarter
// of the squared tolerance, the variance gets half of it and the plan is not fit.
func (l *leader) size(needs []need, level int, scale float64) (plan record.EnsemblePlan, fit bool) {
	plan, fit = record.EnsemblePlan{Ensembles: l.problem.Ensembles, Particles: make([]int64, level+1)}, true
	if l.singleLevel() {
		plan.First, plan.Particles = level, plan.Particles[:1]
	}
	costs := l.costs(plan.First, len(plan.Particles))
	for term := range costs {
		plan.Particles[term] = l.least(term)
	}
	for _, n := range needs {
		allowed := math.Pow(scale*n.tolerance, 2)
		left := allowed - n.biases[level]*n.biases[level]
		if left < allowed/4 {
			left, fit = allowed/2, false
		}
		if n.inbreeding > 0 {
			// That bias is k times the variance v, so v + (k v)^2 is what is left.
			k := n.inbreeding / math.Pow(n.rms(n.standardError), 2)
			left /= 0.5 + math.Sqrt(0.25+k*left*k)
		}
		var total float64
		for term, cost := range costs {
			total += math.Sqrt(n.variances[term] * cost)
		}
		for term, cost := range costs {
			particles := math.Sqrt(n.variances[term]/cost) * total / left / float64(plan.Ensembles)
			if particles > 0 {
				plan.Particles[term] = max(plan.Particles[term], int64(math.Ceil(min(particles, mostParticles))))
			}
		}
	}
	return plan, fit
}

// cheapest chooses among the pilot's levels, and takes the last if none is fit.
func (l *leader) cheapest(needs []need, scale float64) (best record.EnsemblePlan, fit bool) {
	last := len(l.saved.Plan.Particles) - 1
	best, fit = l.size(needs, last, scale)
	for level := last - 1; level >= leastTerms-1 || level >= 0 && l.singleLevel(); level-- {
		if plan, ok := l.size(needs, level, scale); ok && (!fit || l.work(&plan) <= l.work(&best)) {
			best, fit = plan, true
		}
	}
	return best, fit
}

// nextPlan follows a pilot: a larger one while that may pay, and then the filter's own.
func (l *leader) nextPlan() (record.EnsemblePlan, error) {
	needs, budget, scale := l.needs(), l.problem.Budget, 1.0
	plan, fit := l.cheapest(needs, scale)
	if budget > 0 && (l.work(&plan) > budget || !slices.ContainsFunc(l.job.Goals, decomposition.Goal.HasTolerance)) {
		// Bisect the logarithm of the scale, over any sensible range and down to rounding.
		const widest, halvings = 1e12, 50
		low, high := 1/widest, widest
		for range halvings {
			scale = math.Sqrt(low * high)
			if trial, _ := l.cheapest(needs, scale); l.work(&trial) > budget {
				low = scale
			} else {
				high = scale
			}
		}
		scale = high
		plan, fit = l.cheapest(needs, scale)
		if l.work(&plan) > budget {
			return plan, runner.Refuse(errors.New("the budget is too small for the least ensembles"))
		}
	}
	// No further pilot brings a plan back from this far past what the ranks hold.
	const hopeless = 8
	plan.Lengths = l.saved.Plan.Lengths[plan.First:]
	if l.values(&plan) > hopeless*mostValues*float64(l.comm.Size()) {
		return plan, nil
	}
	return l.largerPilot(needs, scale, plan, fit), nil
}

// largerPilot returns another pilot where the last one leaves the plan in doubt, and otherwise the plan.
func (l *leader) largerPilot(needs []need, scale float64, plan record.EnsemblePlan, fit bool) record.EnsemblePlan {
	pilot, budget := l.saved.Plan, l.problem.Budget
	terms := len(pilot.Particles)
	larger := record.EnsemblePlan{Pilot: true, Ensembles: pilot.Ensembles, Doublings: pilot.Doublings}
	var unresolved, biased bool
	for _, n := range needs {
		level := plan.First + len(plan.Particles) - 1
		bias, hidden := n.rms(l.biasAt(n.trajectory, terms-1)), l.hidden(n.trajectory, terms-1)
		allowedBias := scale * n.tolerance / 2
		coarserMayDo := l.singleLevel() && l.hidden(n.trajectory, max(0, level-1)) > allowedBias
		biased = biased || n.biases[terms-1] > allowedBias
		unresolved = unresolved || coarserMayDo || hidden > max(bias, allowedBias/2)
	}
	for _, particles := range pilot.Particles {
		larger.Particles = append(larger.Particles, particles<<growthDoublings)
	}
	brokeDown := slices.ContainsFunc(l.saved.Steps, func(step record.FilterStep) bool { return step.Indefinite > 0 })
	if brokeDown && pilot.Doublings < mostDoublings && (budget == 0 || l.work(&larger) <= budget) {
		larger.Doublings += growthDoublings
		return larger
	}
	// A pilot that repeats itself must stay a small part of the work.
	const pilotShare = 0.25
	if unresolved && l.work(&larger) < pilotShare*l.work(&plan) {
		return larger
	}
	if (biased || !fit) && terms < len(l.job.Model.Levels) {
		larger.Particles = append(slices.Clone(pilot.Particles), l.pilotSize(terms))
		// A finer level cannot pay for a pilot that costs more than a plan that is fit.
		if (budget == 0 || l.work(&larger) <= budget) && (!fit || l.work(&larger) < l.work(&plan)) {
			return larger
		}
	}
	return plan
}
