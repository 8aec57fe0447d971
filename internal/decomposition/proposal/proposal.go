// Package proposal says where the samples of importance sampling lie, and what they weigh. The planner decides that,
// every rank draws from it, and the checkpoint keeps it as text.
//
// A point is given by its scores: the independent standard normal numbers whose probabilities the copula and the
// inputs' quantile functions turn into values. So one proposal serves any distributions and correlations.
package proposal

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/kernel"
)

// Key names a term of importance sampling. Its samples solve one level, or that and the one below.
type Key struct {
	Learning bool `json:"learning,omitempty"`
	Level    int  `json:"level"`
	Paired   bool `json:"paired,omitempty"`
}

// Proposal holds the decisions that the samples depend on. It only grows.
type Proposal struct {
	Seed   uint64 `json:"seed"`
	Inputs int    `json:"inputs"`
	// Clouds hold the samples that learn where failures lie.
	Clouds []Cloud `json:"clouds"`
	// Mixture is nil until learning has ended. It is then sampled on the level Base.
	Mixture Mixture `json:"mixture,omitempty"`
	Base    int     `json:"base"`
	// Refined lists, for each level after Base, which samples of the term below are solved again on it.
	Refined [][]Pick `json:"refined,omitempty"`
	// Negligible is a weight so small that no estimate needs the outputs of its sample.
	Negligible float64 `json:"negligible,omitempty"`
}

// Cloud is the samples From to To-1 of a learning term.
type Cloud struct {
	Key
	Gaussian
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// Pick is a sample that was chosen for refinement. The Factor turns the mixture's weight into its own: it is the mean
// probability of being chosen over its own, multiplied over the levels so far.
type Pick struct {
	Index  int64   `json:"index"`
	Factor float64 `json:"factor"`
}

// Parse reads the text of a proposal, which may hold more. It is nil for no text.
func Parse(text string) (*Proposal, error) {
	if text == "" {
		return nil, nil
	}
	var p Proposal
	if err := json.Unmarshal([]byte(text), &p); err != nil {
		return nil, fmt.Errorf("the proposal of importance sampling is damaged: %w", err)
	}
	fits := func(g Gaussian) bool {
		short := func(a Axis) bool { return len(a.Direction) != p.Inputs }
		return (g.Mean == nil || len(g.Mean) == p.Inputs) && !slices.ContainsFunc(g.Axes, short)
	}
	if p.Inputs < 1 || p.Base < 0 || slices.ContainsFunc(p.Clouds, func(c Cloud) bool { return !fits(c.Gaussian) }) ||
		slices.ContainsFunc(p.Mixture, func(c Component) bool { return !fits(c.Gaussian) }) {
		return nil, errors.New("the proposal of importance sampling is damaged: its points do not match its inputs")
	}
	return &p, nil
}

// Picks are the samples of a paired term.
func (p *Proposal) Picks(level int) []Pick {
	if i := level - p.Base - 1; i >= 0 && i < len(p.Refined) {
		return p.Refined[i]
	}
	return nil
}

// The purposes of the random numbers follow those of package random.
const (
	purposeRefinement = 13 + iota
	purposeComponent
	purposeScores
)

func (k Key) stream(purpose uint32) uint32 {
	kind := uint32(k.Level) << 2
	if k.Learning {
		kind |= 2
	}
	if k.Paired {
		kind |= 1
	}
	return kind<<4 | purpose
}

func (p *Proposal) uniform(purpose uint32, level int, index int64) float64 {
	var u [1]float64
	kernel.Uniforms(u[:], p.Seed, Key{Level: level}.stream(purpose), 0, uint64(index))
	return u[0]
}

// Lot is the uniform number that decides whether a sample of the term below is solved on a level.
func (p *Proposal) Lot(level int, index int64) float64 {
	return p.uniform(purposeRefinement, level, index)
}

// Scores sets z to the point of a sample. One that no plan has asked for follows the original law.
func (p *Proposal) Scores(z []float64, k Key, index int64) {
	law := Original()
	for !k.Learning && k.Paired && index >= 0 && index < int64(len(p.Picks(k.Level))) {
		k, index = Key{Level: k.Level - 1, Paired: k.Level-1 > p.Base}, p.Picks(k.Level)[index].Index
	}
	if k == (Key{Level: p.Base}) && len(p.Mixture) > 0 {
		law = p.Mixture.pick(p.uniform(purposeComponent, p.Base, index))
	}
	for i := 0; k.Learning && i < len(p.Clouds); i++ {
		if c := &p.Clouds[i]; c.Key == k && c.From <= index && index < c.To {
			law = c.Gaussian
		}
	}
	kernel.Normals(z, p.Seed, k.stream(purposeScores), uint32(index), 0)
	law.transform(z)
}

// Weight is that of a sample at z, which is no learning one. The mean over a term of the weight times any function is
// an unbiased estimate of that function's mean under the inputs' own law.
func (p *Proposal) Weight(z []float64, k Key, index int64) float64 {
	if picks := p.Picks(k.Level); k.Paired && index < int64(len(picks)) {
		return p.Mixture.Weight(z) * picks[index].Factor
	}
	return p.Mixture.Weight(z)
}

// WeightOf finds the point first.
func (p *Proposal) WeightOf(k Key, index int64) float64 {
	z := make([]float64, p.Inputs)
	p.Scores(z, k, index)
	return p.Weight(z, k, index)
}

// Dispensable reports whether the estimates can do without a sample. Such samples lie far out, where solvers fail.
func (p *Proposal) Dispensable(k Key, index int64) bool {
	return k.Learning || p.WeightOf(k, index) < p.Negligible
}

// Draw sets uniforms[i][n] to the probability behind input i of sample first+n.
func (p *Proposal) Draw(k Key, first int64, uniforms [][]float64) {
	z := make([]float64, p.Inputs)
	for n := range uniforms[0] {
		p.Scores(z, k, first+int64(n))
		for i, score := range z {
			uniforms[i][n] = kernel.NormalProbability(score)
		}
	}
}
