// Command ring is mlmc with one more model: a wave that runs once around a ring channel
// in a unit of time, h_t + h_x = 0. A gust at the end of each interval changes it.
package main

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc"
)

func main() {
	mlmc.Main(mlmc.Model{Name: "ring", Outputs: []string{"north", "east", "south"}, Dynamics: ring{}})
}

// ring has the heights at evenly spaced nodes as its state.
type ring struct{}

// addWave draws the same two numbers on every level, which couples the levels.
func addWave(s *mlmc.Sample, heights []float64, size float64) {
	a, b := s.Rand().NormFloat64(), s.Rand().NormFloat64()
	for i := range heights {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(len(heights)))
		heights[i] += size * (a*cos + b*sin)
	}
}

func (ring) Start(s *mlmc.Sample) ([]float64, error) {
	heights := make([]float64, s.Int("cells"))
	addWave(s, heights, 1)
	return heights, nil
}

// Advance takes Lax-Wendroff steps.
func (ring) Advance(s *mlmc.Sample, heights []float64, from, to float64) error {
	n, old := len(heights), slices.Clone(heights)
	steps := math.Ceil((to - from) * float64(n))
	c := (to - from) * float64(n) / steps
	for range int(steps) {
		copy(old, heights)
		for i, h := range old {
			left, right := old[(i+n-1)%n], old[(i+1)%n]
			heights[i] = h - c/2*(right-left) + c*c/2*(right-2*h+left)
		}
	}
	addWave(s, heights, s.Float("gusts")*math.Sqrt(to-from))
	return nil
}

// Project interpolates linearly.
func (ring) Project(_ *mlmc.Sample, from, to []float64) error {
	for i := range to {
		node, part := math.Modf(float64(i*len(from)) / float64(len(to)))
		to[i] = (1-part)*from[int(node)] + part*from[(int(node)+1)%len(from)]
	}
	return nil
}

var _ mlmc.Locator = ring{}

// Locate serves filter.localisation_radius. The ring has one axis, with a period of 1.
func (ring) Locate(_ *mlmc.Sample, _ int, coordinates []float64) error {
	for i := range coordinates {
		coordinates[i] = float64(i) / float64(len(coordinates))
	}
	return nil
}

func (ring) Observe(_ *mlmc.Sample, heights, outputs []float64) error {
	for quarter := range outputs {
		outputs[quarter] = heights[quarter*len(heights)/4]
	}
	return nil
}
