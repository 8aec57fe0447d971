package importance

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
)

// Owns reports whether a term is one of importance sampling.
func Owns(t term.Term) bool { return t.Role == term.Learning || t.Role == term.Weighted }

func termOf(k proposal.Key) term.Term {
	t := term.Term{Level: k.Level, Role: term.Weighted}
	if k.Learning {
		t.Role = term.Learning
	}
	if !k.Paired && k.Level > 0 {
		t.Group = 1 << k.Level
	}
	return t
}

// samples are the good ones of a term, with their points drawn again.
type samples struct {
	estimators.Block
	attempted int64
	index     []int64
	points    [][]float64
	// weights are nil in a learning term. skipped holds those of its failed samples.
	weights, skipped []float64
}

// samplesOf is empty for a term that has none.
func (r *Run) samplesOf(k proposal.Key) *samples {
	if s, known := r.samples[k]; known {
		return s
	}
	s := &samples{}
	r.samples[k] = s
	i := slices.IndexFunc(r.tallies, func(t term.Tally) bool { return t.Term == termOf(k) })
	if i < 0 {
		return s
	}
	t := r.tallies[i]
	s.Block, s.attempted = t.Head, t.Attempted
	memory, skipped := make([]float64, t.Head.Len()*r.Inputs), t.Origin.Skipped
	for index := int64(0); index < t.Attempted; index++ {
		if len(skipped) > 0 && skipped[0] == index {
			skipped = skipped[1:]
			if !k.Learning {
				s.skipped = append(s.skipped, r.WeightOf(k, index))
			}
			continue
		}
		// Past the failures that are listed, the indices are unknown.
		if len(memory) == 0 || len(skipped) == 0 && t.Attempted-t.N() > int64(len(t.Origin.Skipped)) {
			break
		}
		z := memory[:r.Inputs:r.Inputs]
		memory = memory[r.Inputs:]
		r.Scores(z, k, index)
		s.index, s.points = append(s.index, index), append(s.points, z)
		if !k.Learning {
			s.weights = append(s.weights, r.Weight(z, k, index))
		}
	}
	// Failures whose weight is negligible count as samples that add nothing. The others are left out, as plain ones
	// are.
	if negligible := len(s.skipped) - r.countWeighty(s); negligible > 0 {
		floats.Scale(float64(len(s.weights))/float64(len(s.weights)+negligible), s.weights)
	}
	return s
}

// countWeighty counts the failures of a term that could have mattered.
func (r *Run) countWeighty(s *samples) int {
	return len(slices.DeleteFunc(slices.Clone(s.skipped), func(weight float64) bool { return weight < r.Negligible }))
}

// rows returns the positions of the samples with indices from to to-1.
func (s *samples) rows(from, to int64) (first, end int) {
	first, _ = slices.BinarySearch(s.index, from)
	end, _ = slices.BinarySearch(s.index, to)
	return first, end
}

// cloudsOf lists the clouds of a learning term.
func (r *Run) cloudsOf(k proposal.Key) (clouds []proposal.Cloud) {
	for _, c := range r.Clouds {
		if c.Key == k {
			clouds = append(clouds, c)
		}
	}
	return clouds
}

// drawn counts the samples in those clouds.
func (r *Run) drawn(k proposal.Key) int64 {
	if clouds := r.cloudsOf(k); len(clouds) > 0 {
		return clouds[len(clouds)-1].To
	}
	return 0
}

// draw adds a cloud to a learning term, and returns its first index.
func (r *Run) draw(k proposal.Key, law proposal.Gaussian, count int) int64 {
	from := r.drawn(k)
	if count > 0 {
		r.Clouds = append(r.Clouds, proposal.Cloud{Key: k, Gaussian: law, From: from, To: from + int64(count)})
	}
	return from
}

// These are the keys of the terms: those that learn on the base level and on a pair, and those that estimate.
func (r *Run) scouts() proposal.Key { return proposal.Key{Learning: true, Level: r.Base} }
func comparisons(level int) proposal.Key {
	return proposal.Key{Learning: true, Level: level, Paired: true}
}
func (r *Run) estimating(level int) proposal.Key {
	return proposal.Key{Level: level, Paired: level > r.Base}
}
