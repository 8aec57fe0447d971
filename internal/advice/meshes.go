package advice

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

// The actions of a Change.
const (
	Drop           = "drop"
	AddCoarser     = "add_coarser"
	AddBetween     = "add_between"
	AddFiner       = "add_finer"
	SetConvergence = "set_convergence"
	CorrectCosts   = "correct_costs"
	RaiseBudget    = "raise_budget"
)

// Change is one thing to do to a study.
type Change struct {
	Action string `json:"action"`
	// Level is the one to drop, or the number that the first new one will have.
	Level *int `json:"level,omitempty"`
	// Add describes the new levels, coarsest first.
	Add []NewLevel `json:"add,omitempty"`
	// Gain is how many times less work the study would take.
	Gain float64 `json:"gain,omitempty"`
	// Work and CoreSeconds are what it would take in all, where it cannot meet its tolerances without the change.
	Work        float64 `json:"work,omitempty"`
	CoreSeconds float64 `json:"core_seconds,omitempty"`
	Message     string  `json:"message"`
}

// NewLevel is a level to add. Its Keys are TOML, and empty where they cannot be told from those of the others. Its Cost
// is that of one solve, and 0 where the study declares none.
type NewLevel struct {
	Keys string  `json:"keys,omitempty"`
	Cost float64 `json:"cost,omitempty"`
}

const (
	// A pilot's variances are rough, so a smaller gain than worthwhile may be none. Other coarse meshes also change the
	// evidence on the bias, which may call for one more fine one, so they must promise more.
	worthwhile, worthRearranging = 1.25, 1.5
	// The error of a mesh that is coarser than any seen is often off the asymptote, by this factor in its variance.
	offAsymptote = 2
)

// dropping takes a term's level out. A solve of the next level varies as one of the first does, unless their
// difference shows more. Two differences are taken to go the same way, which is the worst case.
func (s sum) dropping(i int) sum {
	s = s.clone()
	next := &s.Terms[i+1]
	if chained := next.Cost == next.SolveCost; i == 0 || chained {
		next.Cost = next.SolveCost
	} else {
		next.Cost = next.SolveCost + s.Terms[i-1].SolveCost
	}
	s.Terms = slices.Delete(s.Terms, i, i+1)
	for k, g := range s.Goals {
		joined := math.Pow(math.Sqrt(g.Variances[i])+math.Sqrt(g.Variances[i+1]), 2)
		if i == 0 {
			joined = max(g.Variances[0], g.Variances[1]-g.Variances[0])
		}
		s.Goals[k].Variances = slices.Replace(g.Variances, i, i+2, joined)
		s.Goals[k].Biases = slices.Delete(g.Biases, i, i+1)
	}
	return s
}

// inserting adds a level below term i, which continues the rates: a step below the first, or half way between two.
func (s sum) inserting(i int) sum {
	s = s.clone()
	added, above := forecast.Term{}, &s.Terms[i]
	if i == 0 {
		added.SolveCost = above.SolveCost * above.SolveCost / s.Terms[1].SolveCost
	} else {
		added.SolveCost = math.Sqrt(above.SolveCost * s.Terms[i-1].SolveCost)
		added.Cost = s.Terms[i-1].SolveCost
	}
	added.Cost, above.Cost = added.Cost+added.SolveCost, above.SolveCost+added.SolveCost
	s.Terms = slices.Insert(s.Terms, i, added)
	for k, g := range s.Goals {
		alpha, beta := s.ratesOf(g)
		lower, upper := g.Variances[0], offAsymptote*g.Variances[1]*math.Exp2(beta)
		bias := g.Biases[i] * math.Exp2(alpha)
		if i > 0 {
			// An error that falls by r in each half of the step splits the difference as 1 to r.
			r := math.Exp2(-beta / 4)
			lower, upper = g.Variances[i]/math.Pow(1+r, 2), g.Variances[i]*math.Pow(r/(1+r), 2)
			bias = math.Sqrt(g.Biases[i-1] * g.Biases[i])
		}
		s.Goals[k].Variances = slices.Replace(g.Variances, i, i+1, lower, upper)
		s.Goals[k].Biases = slices.Insert(g.Biases, i, bias)
	}
	return s
}

// rearranged finds the one level whose removal or addition saves most at a tolerance. Each change alters the case for
// the others, so the next is left to another check.
func (c check) rearranged(s sum, tolerance float64) (best *Change) {
	before, _ := s.fresh().cheapest(tolerance)
	try := func(other sum, change func(gain string) Change) {
		after, fits := other.fresh().cheapest(tolerance)
		if gain := before.work / after.work; fits && gain >= worthRearranging && (best == nil || gain > best.Gain) {
			best = new(change(prose.About(gain) + " times less work"))
			best.Gain = prose.Round(gain, 3)
		}
	}
	// Three levels show the rate of convergence, and only those with samples can be judged.
	for i := 0; i < s.sampled() && len(c.Keys) > pilotTerms && len(s.Terms) > pilotTerms; i++ {
		try(s.dropping(i), func(gain string) Change {
			level, why := s.Terms[i].Level, "It is too close to its neighbours to earn its cost"
			if i == 0 {
				why = "It is too unlike the next mesh, or too little cheaper, to earn its cost"
			}
			return Change{Action: Drop, Level: &level,
				Message: fmt.Sprintf("Drop %s, for about %s. %s.", c.Keys.Named(level), gain, why)}
		})
	}
	for i := range s.sampled() + 1 {
		level := s.Terms[i].Level
		if !s.hasRates() || level != i {
			break
		}
		other, position := s.inserting(i), float64(i)-0.5
		if i == 0 {
			position = -1
		}
		added := c.newLevel(position, other.Terms[i].SolveCost)
		if name, _ := c.Keys.size(); added.Keys == "" && name != "" {
			continue // the size has no value left there
		}
		try(other, func(gain string) Change {
			change := Change{Action: AddCoarser, Level: &level, Add: []NewLevel{added}}
			if i == 0 {
				change.Message = fmt.Sprintf("Add a coarser mesh before level 0%s, for about %s, if your solver still "+
					"gives a rough answer on it.", c.describe(added, "by the step from level 1 to level 0"), gain)
			} else {
				change.Action, change.Message = AddBetween, fmt.Sprintf("Add a mesh between levels %d and %d%s, for "+
					"about %s.", i-1, i, c.describe(added, "half way"), gain)
			}
			return change
		})
	}
	return best
}

func (c check) newLevel(position, cost float64) NewLevel {
	added := NewLevel{Keys: c.Keys.At(position)}
	if c.DeclaresCosts {
		added.Cost = prose.Round(cost, 3)
	}
	return added
}

// describe puts a new level in brackets, by its keys or else in other words.
func (c check) describe(l NewLevel, otherwise string) string {
	text := cmp.Or(l.Keys, otherwise)
	if l.Cost > 0 {
		text += fmt.Sprintf(", cost = %v", l.Cost)
	}
	return " (" + text + ")"
}

// refinement advises the finer levels that the tolerances need, or one that would lower the work.
func (c check) refinement(s sum) *Change {
	present, reaches := s.cheapest(1)
	refined, known := s.refinedFor(1)
	if reaches {
		refined, known = s.finer()
	}
	after, fits := refined.cheapest(1)
	if !known || !fits || reaches && present.work < worthwhile*after.work {
		return nil
	}
	change := Change{Action: AddFiner, Level: new(s.Terms[s.last()].Level + 1)}
	var described []string
	for _, t := range refined.Terms[len(s.Terms):] {
		added := c.newLevel(float64(t.Level), t.SolveCost)
		change.Add = append(change.Add, added)
		described = append(described, fmt.Sprint("level ", t.Level, c.describe(added, "refined as the others are")))
	}
	add, finest := prose.List(described), c.Keys.Named(*change.Level-1)
	switch {
	case reaches:
		change.Gain = prose.Round(present.work/after.work, 3)
		change.Message = fmt.Sprintf("Add a finer mesh as %s, for about %s times less work: the error of %s leaves "+
			"sampling little of the tolerance.", add, prose.About(change.Gain), finest)
	case diagnostic.Find(c.result.Diagnostics, "levels_exhausted") >= 0:
		change.Work = c.result.Work.Float() - s.present().work + after.work
		change.Message = fmt.Sprintf("Add %s, since %s is too coarse for the tolerance. The study would then take "+
			"about %s units of work.", add, finest, prose.About(change.Work))
	default:
		change.Message = fmt.Sprintf("Add %s if you can, since %s may be too coarse for the tolerance. A mesh is "+
			"solved only if it is needed.", add, finest)
	}
	return &change
}

// unevenness finds meshes whose steps differ so much that the bias, which takes them as equal, is wrong.
func (c check) unevenness() *Change {
	const uneven = 1.5 // the ratio of the longest step to the shortest, in the logarithm of the size
	if len(c.Keys) < pilotTerms || c.Options.Convergence.Sizes != nil || c.Options.FinestIsExact ||
		c.Options.Grid != nil || c.Options.Estimator == decomposition.MultiFidelity {
		return nil
	}
	name, sizes := c.Keys.size()
	var steps []float64
	for i := 1; i < len(sizes); i++ {
		steps = append(steps, math.Abs(math.Log(sizes[i]/sizes[i-1])))
	}
	if steps == nil || slices.Max(steps) < uneven*slices.Min(steps) {
		return nil
	}
	return &Change{Action: SetConvergence, Message: fmt.Sprintf("Set convergence = { in = %q } in [run]. That key "+
		"changes by factors from %s to %s between the meshes, and without it their error is judged as if all "+
		"the steps were equal.", name,
		prose.About(math.Exp(slices.Min(steps))), prose.About(math.Exp(slices.Max(steps))))}
}

// wrongCosts finds declared costs that are far from the times of the pilot, where the run is long enough to matter.
func (c check) wrongCosts(load *Load) *Change {
	const farOff, long = 3, 600
	timed := slices.DeleteFunc(slices.Clone(c.result.Timing.ByLevel), func(l record.LevelTime) bool {
		return l.SolveSeconds == 0 || l.Level >= len(c.Levels)
	})
	if !c.DeclaresCosts || c.Options.Grid != nil || c.Chain || len(timed) < 2 || load == nil ||
		load.CoreSeconds < long || c.Levels[0].Throughput > 1 {
		return nil
	}
	first, last := timed[0], timed[len(timed)-1]
	declared, measured := c.Levels[last.Level].Cost/c.Levels[first.Level].Cost, last.SolveSeconds/first.SolveSeconds
	if max(declared/measured, measured/declared) < farOff {
		return nil
	}
	return &Change{Action: CorrectCosts, Message: fmt.Sprintf("Correct the costs and check again, since the plan and "+
		"the advice on meshes rest on them. They say that level %d is %s times as dear as level %d, but its solves "+
		"took %s times as long. Without any, the times are measured.",
		last.Level, prose.About(declared), first.Level, prose.About(measured))}
}

// shortBudget finds a budget of work that will end before the tolerances are met.
func (c check) shortBudget(s sum) *Change {
	p, reaches := s.cheapest(1)
	work := c.result.Work.Float() - s.present().work + p.work
	if !reaches || c.Options.Budget == 0 || work < worthwhile*c.Options.Budget {
		return nil
	}
	return &Change{Action: RaiseBudget, Work: work, Message: fmt.Sprintf("Raise the budget from %v to about %.2g, "+
		"which the tolerances are likely to take.", c.Options.Budget, work)}
}
