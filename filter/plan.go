package filter

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
)

const (
	// An ensemble has at least leastParticles, and particlesPerSensor so that the covariance of the
	// observations near any place has full rank. That halves from level to level, down to leastPairs.
	leastParticles, particlesPerSensor, leastPairs = 32, 4, 4
	// A pilot that is repeated has 2^growthDoublings times the particles, which halves its noise. One whose
	// covariance broke down also raises the least sizes, by 2^mostDoublings at most.
	growthDoublings, mostDoublings = 2, 4
	// leastTerms is the number of levels that it takes to measure a rate of convergence.
	leastTerms = 3
	// safety multiplies the variances behind a plan. It is about their own error, and keeps the additions of
	// ensembles few, each of which goes through all the earlier times.
	safety = 1.25
	// mostValues is the size of the particles that one rank may hold: 8 GiB.
	mostValues = 1 << 30
	// mostGains is the number of entries of a localised filter's gains, at 12 bytes each: 2 GiB.
	mostGains = 2 << 30 / 12
)

// sized reports whether the study gives the numbers of particles.
func (l *leader) sized() bool { return l.job.Options.Samples != nil }

func (l *leader) singleLevel() bool { return l.job.Options.Estimator == decomposition.SingleLevel }

// quantity is the position of a goal among a step's.
func (l *leader) quantity(goal decomposition.Goal) int {
	q := 2 * slices.Index(l.tracked, goal.Output)
	if goal.Statistic.Describe().Name == "variance" {
		q++
	}
	return q
}

func (l *leader) trajectory(q int) trajectory {
	// With fewer sensors, an ensemble's error is mostly that of its particles and not of its gain. Given sizes with
	// independent noise keep the errors that they were released with.
	const crowd = 4
	crowded := l.localised() || len(l.sensed) >= crowd && (!l.sized() || l.factor != nil)
	return newTrajectory(&l.saved.Plan, l.saved.Steps, q, crowded)
}

func (l *leader) least(term int) int64 {
	coarsest := max(leastParticles, particlesPerSensor*l.nearSensors())
	return max(coarsest>>term, leastPairs) << l.saved.Plan.Doublings
}

func (l *leader) pilotSize(term int) int64 {
	if given := l.job.Options.Pilot; len(given) > 0 {
		return given[min(term, len(given)-1)]
	}
	return l.least(max(0, term-1)) << max(0, 1-term)
}

// firstPlan is the given one, or the first pilot.
func (l *leader) firstPlan() record.EnsemblePlan {
	levels := len(l.job.Model.Levels)
	plan := record.EnsemblePlan{Ensembles: l.problem.Ensembles, Particles: l.job.Options.Samples, Pilot: !l.sized()}
	if l.sized() && l.singleLevel() {
		plan.First = levels - 1
	}
	for term := 0; plan.Pilot && term < min(max(leastTerms, len(l.job.Options.Pilot)), levels); term++ {
		plan.Particles = append(plan.Particles, l.pilotSize(term))
	}
	return plan
}

// values counts the numbers that the particles of a plan hold.
func (l *leader) values(plan *record.EnsemblePlan) (values float64) {
	for term, particles := range plan.Particles {
		values += float64(particles) * float64(plan.Ensembles) * float64(plan.Width(term)+sides(term)*len(l.tracked))
	}
	return values
}

func (l *leader) checkMemory(plan *record.EnsemblePlan) error {
	values := l.values(plan)
	if ranks := math.Ceil(values / mostValues); ranks > float64(l.comm.Size()) {
		return fmt.Errorf("the particles would take %.3g GiB, and a rank holds at most 8; "+
			"ask for fewer or a looser tolerance, or use %.3g ranks", values/(1<<27), ranks)
	}
	return l.checkReach(plan)
}

// measure starts one particle on each level, to complete a plan with the lengths and positions of the states.
func (l *leader) measure(ctx context.Context, plan *record.EnsemblePlan) error {
	plan.Lengths, plan.Blocks, plan.Positions = nil, nil, nil
	for term, particles := range plan.Particles {
		t, level := l.threads[0], plan.First+term
		b := t.aim(level, 0, 1, nil)
		if err := t.start(ctx, stream(l.job.Seed, useDynamics, level, 0), l.problem.Start); err != nil {
			return err
		}
		length := len(b.States[0])
		if length == 0 {
			return fmt.Errorf("the model starts level %d with an empty state", level)
		}
		plan.Lengths = append(plan.Lengths, length)
		plan.Blocks = append(plan.Blocks, blockSize(particles, plan.Ensembles, length, l.job.Model.Levels[level].Batch))
		if l.localised() {
			points, err := l.locate(ctx, level, length)
			if err != nil {
				return err
			}
			plan.Positions = append(plan.Positions, points)
		}
	}
	if err := l.checkMemory(plan); err != nil {
		return runner.Refuse(err)
	}
	kept := len(record.FieldNames) * len(l.observations.Times) * plan.Lengths[len(plan.Lengths)-1]
	if l.problem.KeepStates && kept > mostValues/2 {
		return runner.Refuse(fmt.Errorf("the state's statistics at all times would take %d GiB, and the limit is 4; "+
			"set filter.keep_states = false", kept>>27))
	}
	return nil
}

// checkBudget refuses a budget that cannot pay for the smallest plan.
func (l *leader) checkBudget() error {
	least := record.EnsemblePlan{Ensembles: l.problem.Ensembles}
	for term := 0; term < min(leastTerms, len(l.job.Model.Levels)) && (term == 0 || !l.singleLevel()); term++ {
		least.Particles = append(least.Particles, l.least(term))
	}
	if budget := l.problem.Budget; budget > 0 && budget < l.work(&least) {
		return fmt.Errorf("filter.budget_per_time is too small for %d ensembles; raise it to at least %g, "+
			"or lower filter.ensembles", least.Ensembles, l.work(&least))
	}
	return nil
}
