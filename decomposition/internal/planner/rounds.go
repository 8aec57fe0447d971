package planner

import (
	"math"

	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// round is how far one iteration goes, where each is a long wait.
type round struct {
	// stage multiplies the tolerances, spare is that of the search, and growth is the most that multiplies an N_l.
	stage, spare, growth float64
}

// rounds follow the pilot. The first three stop short of the tolerances, since the variances, the bias and the gain of
// control variates are still vague. The last takes spare samples, so that it seldom needs repeating.
var rounds = []round{{2.6, 0, 3}, {1.5, 0, 5}, {1.2, 0, 6}, {1, 0, 8}, {1, 0.2, 32}}

// roundsLeft start with the one that is being planned.
func (s search) roundsLeft() []round { return rounds[min(max(s.Round-2, 0), len(rounds)-1):] }

func (s search) round() round { return s.roundsLeft()[0] }

// nextRound plans an iteration where they are to be few. A round that would add little gives way to the next. There are
// no requests where the ordinary plan is to be made instead.
func (s search) nextRound() []term.Request {
	const leastAdded = 0.3 // of what is spent
	if s.Round == 0 {
		return nil
	}
	for _, r := range s.roundsLeft() {
		s.spare = r.spare
		plan := s.restrained(s.cheapest(r.stage))
		if r.stage > 1 && plan.Price() < leastAdded*s.spent {
			continue
		}
		if requests := s.withFailures(s.requests(plan)); costAfter(s.State, requests) <= s.limit {
			return requests
		}
		break
	}
	return nil
}

// withFailures adds the samples that are likely to fail and be skipped.
func (s search) withFailures(requests []term.Request) []term.Request {
	for i, r := range requests {
		if t := s.Total(r.Term); t.Good > 0 {
			failures := float64(r.Samples-t.Attempted) * float64(t.Attempted-t.Good) / float64(t.Good)
			requests[i].Samples += int64(math.Round(min(failures, term.MaxSamples/4)))
		}
	}
	return requests
}
