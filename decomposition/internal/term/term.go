// Package term holds the plain data of a study: its terms, their samples and their costs.
package term

import (
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
	"github.com/mlmc/mlmc/random"
)

// MaxSamples is the most samples that one term can have.
const MaxSamples = 1 << 53

// Role is the part that a term plays in an estimator.
type Role int

const (
	// Difference is a term of the multilevel telescoping sum.
	Difference Role = iota
	// Plain is the one level that single-level Monte Carlo samples.
	Plain
	// Probe is a difference that only measures the bias of a Plain term.
	Probe
	// Mixed is a multi-index difference, of all the corners below an index.
	Mixed
	// Grouped is a group of a multi-fidelity estimator's models.
	Grouped
	// Skipping is a difference that skips the levels just below its own. Where it skips them all, it is one solve.
	Skipping
	// Learning finds where importance sampling is to look. It is a difference, but on the level that learning starts
	// from, which a Group names unless it is level 0.
	Learning
	// Weighted is a term of the estimate that importance sampling makes, and is a difference in the same way.
	Weighted
)

// Term is a set of discretisations that are solved on the same random input.
type Term struct {
	// Level is the highest among those of the study that the term draws on.
	Level int
	Role  Role
	// Stratum counts from 1, and is 0 for a term that samples all the inputs. Where
	// Quasi is set, it is a randomisation of a point set.
	Stratum int
	Quasi   bool
	// Index is that of a Mixed term, and Group holds the levels of a Grouped or Skipping one.
	Index Index
	Group estimators.Group
	// Candidate counts from 1 in a Population. It does not affect the random input.
	Candidate int
}

// OfGroup is the term that solves a group of models.
func OfGroup(group estimators.Group) Term {
	return Term{Level: group.Models()[0], Role: Grouped, Group: group}
}

// None is the coarse level of a term of one solve.
const None = -1

// SkippingLevels is the number of levels that a Group has bits for.
const SkippingLevels = 16

// Between is the difference of two levels.
func Between(coarse, fine int) Term {
	if coarse == fine-1 {
		return Term{Level: fine}
	}
	t := Term{Level: fine, Role: Skipping, Group: 1 << fine}
	if coarse != None {
		t.Group |= 1 << coarse
	}
	return t
}

// Coarse is the level that a difference subtracts.
func Coarse(t Term) int {
	if t.Role != Skipping {
		return t.Level - 1
	}
	return append(t.Group.Models(), None)[1]
}

// Whole is the term without its stratum.
func (t Term) Whole() Term {
	t.Stratum, t.Quasi = 0, false
	return t
}

// Solves is the number of discretisations in a sample.
func (t Term) Solves() int {
	switch {
	case t.Role == Mixed:
		return 1 << Refined(t.Index)
	case t.Group != 0:
		return len(t.Group.Models())
	case t.Role == Plain || t.Level == 0:
		return 1
	}
	return 2
}

// Paired reports whether a sample has more than one solve.
func (t Term) Paired() bool { return t.Solves() > 1 }

// RestsOn reports whether an estimator that has the term needs another too.
func (t Term) RestsOn(other Term) bool {
	for d, k := range other.Index.Of {
		if t.Index.Of[d] < k {
			return false
		}
	}
	if t.Role == Skipping && other.Role == Skipping {
		return t.Group == other.Group
	}
	above := t.Level > other.Level && t.Role != Plain
	return t.Role == other.Role && (t.Role == Grouped || t.Level == other.Level || above)
}

// Stream is the term's random input, which no other term shares.
func (t Term) Stream(seed uint64, inputs int) random.Stream {
	stream := random.Stream{Seed: seed, Term: uint32(t.Role)<<16 | uint32(t.Stratum)<<6 | uint32(t.Level)}
	if t.Role == Mixed || t.Group != 0 {
		// There are more of these than term numbers, so they differ in the key.
		key := fnv.New64a()
		fmt.Fprint(key, t.Numbers())
		stream.Seed ^= key.Sum64()
	}
	if t.Quasi {
		return stream.Quasi(inputs)
	}
	return stream
}

// Numbers are the term's level, its index or its models.
func (t Term) Numbers() []int {
	switch t.Role {
	case Mixed:
		return t.Index.Numbers()
	case Grouped, Skipping:
		return t.Group.Models()
	case Learning, Weighted:
		return []int{t.Level, t.Level - 1}[:t.Solves()]
	}
	return []int{t.Level}
}

func (t Term) String() string {
	switch {
	case t.Candidate > 0:
		candidate := t.Candidate
		t.Candidate = 0
		return fmt.Sprintf("design %d, %s", candidate, t.String())
	case t.Quasi:
		return fmt.Sprintf("%s, randomisation %d", t.Whole(), t.Stratum-1)
	case t.Stratum > 0:
		return fmt.Sprintf("%s, stratum %d", t.Whole(), t.Stratum-1)
	case t.Role == Skipping:
		return "level " + terms.SkippingName(t.Level, terms.Skips(t.Numbers()))
	}
	return nouns[t.Role] + " " + terms.Name(t.Numbers())
}

var nouns = map[Role]string{
	Difference: "level", Plain: "level", Probe: "bias level", Mixed: "index", Grouped: "group",
	Learning: "learning level", Weighted: "weighted level",
}

// Tally is what a term has gathered at the end of an iteration.
type Tally struct {
	Term
	// Attempted counts the samples with those that failed and were skipped.
	Attempted int64
	// Seconds is the mean core time of a sample.
	Seconds float64
	*estimators.Samples
	// Origin lets the samples' inputs be drawn again. Without one the term has no control variate.
	Origin *Origin
}

// Origin says which samples of a term a tally holds: the first ones of a seed, and then those of any further runs.
type Origin struct {
	Seed      uint64
	Attempted int64
	// Skipped lists the indices of the first failures, in order. InHead counts the samples that are in the Head.
	Skipped []int64
	InHead  int
	// Laws hold the String of each input's distribution, where that is known.
	Laws []string
	Next *Origin
}

// Request asks for the samples of a term with indices below Samples.
type Request struct {
	Term
	Samples int64
	// Forecast is the number that the term is likely to need in the end. Idle
	// ranks may run ahead to it.
	Forecast int64
}

// Total is a term with all its strata. Plans are made for totals.
type Total struct {
	Term
	// Attempted counts the samples with those that were skipped, and Good without.
	Attempted, Good int64
	// Seconds is the core time of them all.
	Seconds float64
	// Strata start with the samples that were drawn before the term was divided, if there are any.
	Strata []Tally
}

// Divided lists the tallies that are strata or randomisations.
func (t Total) Divided() []Tally {
	if len(t.Strata) > 0 && t.Strata[0].Stratum == 0 {
		return t.Strata[1:]
	}
	return t.Strata
}

// Undivided counts the good samples that are in no stratum or randomisation.
func (t Total) Undivided() int64 {
	if len(t.Divided()) < len(t.Strata) {
		return t.Strata[0].N()
	}
	return 0
}

// Weights are those of the tallies' means in the term's. Strata are equally likely. The undivided samples gain
// nothing from them, and would soon be most of the variance, so their weight falls faster than their share: a sample
// of a stratum counts for as many of them as the stratum has samples.
func (t Total) Weights() []float64 {
	strata := float64(len(t.Divided()))
	weights := slices.Repeat([]float64{1 / strata}, len(t.Divided()))
	if len(weights) == len(t.Strata) {
		return weights
	}
	if strata == 0 {
		return []float64{1}
	}
	undivided, divided := float64(t.Undivided()), math.Pow(float64(t.Good-t.Undivided()), 2)/strata
	floats.Scale(divided/(undivided+divided), weights)
	return slices.Insert(weights, 0, undivided/(undivided+divided))
}

// Totals gathers the tallies, in the order in which their terms first appear.
func Totals(tallies []Tally) (totals []Total) {
	positions := map[Term]int{}
	for _, t := range tallies {
		i, known := positions[t.Whole()]
		if !known {
			i, totals = len(totals), append(totals, Total{Term: t.Whole()})
			positions[t.Whole()] = i
		}
		s := &totals[i]
		s.Attempted, s.Good = s.Attempted+t.Attempted, s.Good+t.N()
		if t.Stratum == 0 {
			s.Strata = slices.Insert(s.Strata, 0, t)
		} else {
			s.Strata = append(s.Strata, t)
		}
		s.Seconds += t.Seconds * float64(t.Attempted)
	}
	return totals
}

// Of lists the terms of some totals.
func Of(totals []Total) (terms []Term) {
	for _, t := range totals {
		terms = append(terms, t.Term)
	}
	return terms
}

// Pooled is a term's contribution to an estimate, over all its strata. Its variances are those of one sample.
type Pooled struct {
	estimators.Contribution
	// Strata are those of Total.Divided.
	Strata []estimators.Contribution
	// Within has the variances that strata leave, which results show.
	Within estimators.Contribution
	// Between is the variance of the fine values that the strata remove, where Fine is without it.
	Between float64
	// Gain is the variance of the term's mean over V/N. GuardedGain errs on the high side, and GainNoise is
	// the relative variance of Gain.
	Gain, GuardedGain, GainNoise float64
	// Controlled is set where a control variate has corrected the mean of the difference, and set the gain.
	Controlled bool
}
