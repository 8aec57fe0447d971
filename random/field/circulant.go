package field

import (
	"fmt"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/kernel"
	"github.com/mlmc/mlmc/random"
)

// Circulant samples a field by circulant embedding. On every grid, the
// covariance is exact to 1e-10. It is safe for concurrent use.
//
// The levels of a sample are summed from the same random waves, each with the
// amplitudes of its own embedding. Nodes that are all on the finest grid take
// its values instead.
type Circulant struct {
	covariance Matern
	grids      []Grid
	number     int

	mutex sync.Mutex
	// embeddings holds nil where a torus has proved too small.
	embeddings map[levelOnTorus]*embedding
}

type levelOnTorus struct {
	level   int
	periods periods
}

// NewCirculant returns a field with a grid for each level. Fields of different
// numbers are independent. Field i uses the uniform draws 2^30 + 2i and
// 2^30 + 2i + 1 of a sample's noise.
func NewCirculant(covariance Matern, grids []Grid, number int) (*Circulant, error) {
	if err := checkField(covariance, grids); err != nil {
		return nil, err
	}
	return &Circulant{covariance: covariance, grids: grids, number: number,
		embeddings: map[levelOnTorus]*embedding{}}, nil
}

func checkField(covariance Matern, grids []Grid) error {
	for _, g := range grids {
		if len(g.Cells) != len(covariance.Lengths) {
			return fmt.Errorf("a grid of %v does not have %d dimensions", g, len(covariance.Lengths))
		}
		if err := g.Check(); err != nil {
			return err
		}
	}
	return covariance.Check()
}

// Prepare embeds some levels that will be sampled together. Without it, that is
// done on first use.
func (c *Circulant) Prepare(levels ...int) error {
	_, err := c.embed(levels)
	return err
}

// embed pads a torus until it serves all the levels.
func (c *Circulant) embed(levels []int) ([]*embedding, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	embeddings := make([]*embedding, len(levels))
	const growth = 1.25 // of the margin from one try to the next: few tries, and little needless padding
	for margin := 0.0; slices.Contains(embeddings, nil); margin = max(1, growth*margin) {
		p := c.covariance.padded(margin)
		for _, level := range levels {
			if !p.fit(c.grids[level]) {
				return nil, fmt.Errorf("the circulant embedding of %v needs more than %d points",
					c.grids[level], maxTorusPoints)
			}
		}
		clear(embeddings)
		// The coarsest level is the quickest to rule a torus out.
		for k, level := range slices.Backward(levels) {
			key := levelOnTorus{level, p}
			if _, tried := c.embeddings[key]; !tried {
				c.embeddings[key] = embed(c.covariance, c.grids[level], p)
			}
			if embeddings[k] = c.embeddings[key]; embeddings[k] == nil {
				break
			}
		}
	}
	return embeddings, nil
}

// Sampler holds one thread's work arrays for a Circulant.
type Sampler struct {
	*Circulant
	groups    []levelGroup
	syntheses map[*embedding]*synthesis
	values    [][]float64
	key       [2]float64
}

// levelGroup is some levels that are sampled together.
type levelGroup struct {
	levels     []int
	embeddings []*embedding
}

// NewSampler is called once for each thread.
func (c *Circulant) NewSampler() *Sampler {
	return &Sampler{Circulant: c, syntheses: map[*embedding]*synthesis{}, values: make([][]float64, len(c.grids))}
}

// Sample returns a sample's field on levels[k], coupled with that on the other
// levels, which are listed finest first. The caller may change the values,
// which are valid until the next call. Only a level's first sample allocates.
func (s *Sampler) Sample(noise random.Stream, index int64, levels []int, k int) ([]float64, error) {
	embeddings, err := s.embeddingsOf(levels)
	if err != nil {
		return nil, err
	}
	grid, finest := s.grids[levels[k]], s.grids[levels[0]]
	if s.values[levels[k]] == nil {
		s.values[levels[k]] = kernel.Large[float64](grid.points())
	}
	values := s.values[levels[k]]
	if k > 0 && grid.within(finest) {
		fine, err := s.Sample(noise, index, levels, 0)
		grid.pick(values, finest, fine)
		return values, err
	}
	e := embeddings[k]
	if s.syntheses[e] == nil {
		s.syntheses[e] = newSynthesis(e)
	}
	s.syntheses[e].sample(values, s.streamOf(noise, index))
	return values, nil
}

func (s *Sampler) embeddingsOf(levels []int) ([]*embedding, error) {
	for _, group := range s.groups {
		if slices.Equal(group.levels, levels) {
			return group.embeddings, nil
		}
	}
	embeddings, err := s.embed(levels)
	if err == nil {
		s.groups = append(s.groups, levelGroup{slices.Clone(levels), embeddings})
	}
	return embeddings, err
}

// streamOf keys a stream with 92 bits of a sample's noise. A stream is fast
// along its indices, which can then count the waves of that one sample.
func (s *Sampler) streamOf(noise random.Stream, index int64) random.Stream {
	const firstDraw = 1 << 30
	noise.Uniforms(s.key[:1], index, firstDraw+2*s.number)
	noise.Uniforms(s.key[1:], index, firstDraw+2*s.number+1)
	low, high := uint64(s.key[0]*(1<<52)), uint64(s.key[1]*(1<<40))
	return random.Stream{Seed: low | high<<52, Term: uint32(high >> 12)}
}
