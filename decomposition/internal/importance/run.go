package importance

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
)

// MaxInputs keeps a regression over all the inputs quick, and its samples few.
const MaxInputs = 500

// Study is what importance sampling is asked.
type Study struct {
	// Goals are those that it Serves.
	Goals   []method.Goal
	Outputs []string
	Finest  int
	// SingleLevel estimates on the finest level alone, from what the coarse ones have taught.
	SingleLevel bool
	// LeastRefined is the least share of the samples below that a level takes, which is some steps after the base.
	LeastRefined func(step int) float64
	// Place gives the inputs at a point: the normal score of each under its own law, and its value.
	Place func(z []float64) (scores, values []float64)
}

// decisions are all that a checkpoint keeps.
type decisions struct {
	proposal.Proposal
	Events []*event `json:"events"`
	// MaxFailureRate is the share of solves that may fail and be skipped.
	MaxFailureRate float64 `json:"max_failure_rate,omitempty"`
	// Considered follows Refined, and counts the samples of the term below that have been chosen from.
	Considered []int64 `json:"considered,omitempty"`
}

// Run is importance sampling at the end of an iteration.
type Run struct {
	Study
	decisions
	tallies  []term.Tally
	samples  map[proposal.Key]*samples
	evidence map[reach]*evidence
}

// Open continues from the text of earlier decisions, which proposal.Parse accepts, or else starts.
func Open(study Study, text string, tallies []term.Tally) *Run {
	r := &Run{Study: study, tallies: tallies, samples: map[proposal.Key]*samples{}, evidence: map[reach]*evidence{}}
	_ = json.Unmarshal([]byte(text), &r.decisions)
	return r
}

// Text holds the decisions so far. All their numbers are finite.
func (r *Run) Text() string {
	text, err := json.Marshal(r.decisions)
	if err != nil {
		return ""
	}
	return string(text)
}

// merge adds a request, or raises the one that its term has.
func merge(requests []term.Request, r term.Request) []term.Request {
	i := slices.IndexFunc(requests, func(other term.Request) bool { return other.Term == r.Term })
	if i < 0 {
		return append(requests, r)
	}
	requests[i].Samples = max(requests[i].Samples, r.Samples)
	return requests
}

// Tallies are those of the terms that estimate, as the differences of a study whose level 0 is the base.
func (r *Run) Tallies() (tallies []term.Tally) {
	for level := r.Base; level <= r.Finest; level++ {
		i := slices.IndexFunc(r.tallies, func(t term.Tally) bool { return t.Term == r.Term(level-r.Base) })
		if i < 0 {
			break
		}
		t := r.tallies[i]
		t.Term = term.Term{Level: level - r.Base}
		tallies = append(tallies, t)
	}
	return tallies
}

// Term is the one behind a level of that study.
func (r *Run) Term(level int) term.Term { return termOf(r.estimating(r.Base + level)) }

// eventOf is the event of a goal. For one that was added after learning, it is the nearest in the same tail, or nil.
func (r *Run) eventOf(g method.Goal) *event {
	a, _ := aimOf(g)
	alike := slices.DeleteFunc(slices.Clone(r.Events), func(e *event) bool {
		return e.Aim.Output != a.Output || e.Aim.Sign != a.Sign
	})
	if len(alike) == 0 {
		return nil
	}
	distance := func(e *event) float64 {
		switch {
		case e.Aim == a:
			return -1
		case e.Stage != learnt:
			return math.Inf(1)
		case a.Tail > 0:
			return math.Abs(math.Log(a.Tail / e.Probability))
		}
		return math.Abs(e.value(a.Limit) - e.Threshold)
	}
	return slices.MinFunc(alike, func(a, b *event) int { return cmp.Compare(distance(a), distance(b)) })
}

// Has reports whether a goal's event has been learnt, so that it can be estimated.
func (r *Run) Has(g method.Goal) bool {
	e := r.eventOf(g)
	return r.Mixture != nil && e != nil && e.Stage == learnt
}
