package record

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
)

// Importance lists the terms of importance sampling. The Levels of its result are then the plain terms, which serve the
// statistics that are not of a tail.
type Importance struct {
	// Learning terms found where the tails lie, and the Levels estimate them.
	Learning []Level `json:"learning"`
	Levels   []Level `json:"levels"`
}

// AllLevels lists the rows of all a result's terms: its levels, those for the bias, and under importance sampling those
// that learn and those that are weighted.
func AllLevels(r *Result) [][]Level {
	if r.Importance == nil {
		return [][]Level{r.Levels, r.BiasLevels}
	}
	return [][]Level{r.Levels, r.BiasLevels, r.Importance.Learning, r.Importance.Levels}
}

// CloneLevels lets a copy of a result keep its counts while the original goes on.
func CloneLevels(r *Result) {
	r.Levels, r.BiasLevels = slices.Clone(r.Levels), slices.Clone(r.BiasLevels)
	if r.Importance != nil {
		r.Importance = &Importance{slices.Clone(r.Importance.Learning), slices.Clone(r.Importance.Levels)}
	}
}

// Region is one way in which an output reaches a tail.
type Region struct {
	// Share is its part of the tail's probability.
	Share float64 `json:"share"`
	// ReliabilityIndex is the distance of its design point from the origin of the independent normal scores.
	ReliabilityIndex float64 `json:"reliability_index"`
	// Inputs are those at that point, the likeliest that fail in the region. Scores are their normal scores.
	Inputs map[string]Number `json:"inputs"`
	Scores map[string]Number `json:"scores"`
}

// NameRegions gives the estimates of a result the regions of an assessment.
func NameRegions(r *Result, assessment *decomposition.Assessment, inputs []string) {
	for i, e := range assessment.Estimates {
		for _, found := range e.Regions {
			region := Region{found.Share, found.Distance, map[string]Number{}, map[string]Number{}}
			for j, name := range inputs[:min(len(inputs), len(found.Values), len(found.Scores))] {
				region.Inputs[name], region.Scores[name] = Number(found.Values[j]), Number(found.Scores[j])
			}
			r.Estimates[i].Regions = append(r.Estimates[i].Regions, region)
		}
	}
}

// ProposalKey reports false for a term that is not one of importance sampling.
func ProposalKey(t decomposition.Term) (proposal.Key, bool) {
	key := proposal.Key{Learning: t.Role == decomposition.Learning, Level: t.Level, Paired: t.Paired()}
	return key, key.Learning || t.Role == decomposition.Weighted
}

// Weights are those of a weighted term's samples with some indices, and nil for any other term.
func Weights(p *proposal.Proposal, t decomposition.Term, indices []int64) (weights []float64) {
	key, _ := ProposalKey(t)
	if p == nil || t.Role != decomposition.Weighted {
		return nil
	}
	weights = slices.Grow(weights, len(indices))
	for _, index := range indices {
		weights = append(weights, p.WeightOf(key, index))
	}
	return weights
}
