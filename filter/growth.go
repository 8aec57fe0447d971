package filter

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/internal/record"
)

// shortfall is what the times so far lack, to meet the tolerances.
type shortfall struct {
	// factor multiplies the particles of all ensembles, and is 0 where they suffice.
	factor float64
	// coarse asks for a finer level, and small for larger ensembles: more of them would not lessen the bias.
	coarse, small bool
}

// reviewDue reports whether the errors are held against the tolerances after the times that are done. That takes
// work in proportion to their number, so beyond 256 it is done 128 times for each doubling.
func (l *leader) reviewDue() bool {
	const digits = 8
	s, n := l.saved, len(l.saved.Steps)
	return !l.sized() && !s.Plan.Pilot && s.Plan.Added == 0 && s.Updated == nil && n >= max(s.PilotTimes, s.Seen) &&
		bits.Len(uint(n))-bits.TrailingZeros(uint(n)) <= digits
}

func (l *leader) review(goal decomposition.Goal, lack *shortfall) {
	plan, c := &l.saved.Plan, l.trajectory(l.quantity(goal))
	tolerance := c.allowed(goal)
	share := func(of func(n int) float64) float64 { return math.Pow(c.rms(of)/tolerance, 2) }
	variance, bias := share(c.standardError), share(l.wholeBias(c))
	if !(tolerance > 0 && variance+bias > 1) {
		return
	}
	// As in size, a bias should leave the variance a quarter of the squared tolerance.
	const mostBias, hopelessBias = 3.0 / 4, 15.0 / 16
	left, canRefine := 1-bias, !l.singleLevel() && len(plan.Particles) < len(l.job.Model.Levels)
	switch {
	case bias > mostBias && share(c.shrinkage) > bias/4:
		lack.small, lack.factor = true, max(lack.factor, 2)
		return
	case bias > mostBias && canRefine && share(l.bias(c)) > bias/4:
		lack.coarse = true
		return
	case bias > hopelessBias:
		left = 1.0 / 2
	}
	if variance > left {
		// A part of a measured bias is noise, which falls too, so a large one at most doubles the particles at once.
		lack.factor = max(lack.factor, min(safety*variance/left, max(2, safety*(variance+bias))))
	}
}

// largerPlan returns nil while the times so far meet the tolerances, or where nothing can be done for them. It looks
// at no later time, so rows that are appended give the bits of one run.
func (l *leader) largerPlan() *record.EnsemblePlan {
	if !l.reviewDue() {
		return nil
	}
	var lack shortfall
	for _, goal := range l.job.Goals {
		if goal.HasTolerance() {
			l.review(goal, &lack)
		}
	}
	plan, affordable := l.saved.Plan, math.Inf(1)
	if l.problem.Budget > 0 {
		affordable = l.problem.Budget / l.work(&plan)
	}
	const leastAdded = 2 // they have a spread of their own
	ensembles, last := float64(plan.Ensembles), len(plan.Particles)-1
	wanted := min(max(math.Ceil(lack.factor*ensembles), ensembles+leastAdded), math.Floor(affordable*ensembles))
	switch factor := min(lack.factor, affordable/safety); {
	case lack.coarse:
		// The pairs go on falling as they did into the last level.
		fall := min(1, float64(plan.Particles[last])/float64(plan.Particles[max(0, last-1)]))
		pairs := max(l.least(last+1), int64(fall*float64(plan.Particles[last])))
		plan.Particles = append(slices.Clone(plan.Particles), pairs)
	case lack.factor == 0:
		return nil
	case plan.Ensembles > 1 && !lack.small && wanted <= rules.MaxEnsembles:
		if wanted < ensembles+leastAdded {
			return nil
		}
		plan.Added, plan.Ensembles = int(wanted)-plan.Ensembles, int(wanted)
	case factor >= safety:
		plan.Particles = slices.Clone(plan.Particles)
		for term, particles := range plan.Particles {
			plan.Particles[term] = int64(math.Ceil(min(factor*float64(particles), mostParticles)))
		}
	default:
		return nil
	}
	if l.problem.Budget > 0 && l.work(&plan) > l.problem.Budget {
		return nil
	}
	return &plan
}

// grow adds ensembles, which loses no work. For any other larger plan, the times so far have been one more pilot.
func (l *leader) grow(ctx context.Context, plan record.EnsemblePlan) error {
	s, seen := l.saved, len(l.saved.Steps)
	if plan.Added == 0 {
		if err := l.begin(ctx, plan); err != nil {
			return err
		}
		s.Seen = seen
		return nil
	}
	if err := l.checkMemory(&plan); err != nil {
		return err
	}
	s.Plan = plan
	l.planned, l.stepsBefore = time.Now(), l.stepsDone()
	_, err := l.command(ctx, order{Action: regroup, Plan: plan})
	return err
}

// join pools the added ensembles with the others, once they have caught up.
func (l *leader) join(ctx context.Context) error {
	s := l.saved
	newPool(&s.Plan).steps(s)
	s.Plan.Added, s.AddedSteps, s.AddedDeviations = 0, nil, nil
	_, err := l.command(ctx, order{Action: regroup, Plan: s.Plan})
	return err
}
