package method

import (
	"math"

	"github.com/mlmc/mlmc/internal/invalid"
)

// The keys of a study file that say how the levels converge.
const (
	KeyConvergence invalid.Key = "run.convergence"
	KeyExtrapolate invalid.Key = "run.extrapolate"
)

// Convergence says how the error of a level depends on its size. The zero value says nothing, and the error is then
// taken to fall by the same factor from each level to the next.
type Convergence struct {
	// Key names the size, for messages.
	Key string
	// Sizes has one for each level, coarsest first. Where they fall, as a step h does, the error is C h^Order. Where
	// they rise, as a number of cells n does, it is C n^-Order.
	Sizes []float64
	// Order is 0 where it is to be fitted.
	Order float64
}

// Check refuses an order or sizes that give no such error, for a model with so many levels.
func (c Convergence) Check(levels int) error {
	switch {
	case !(c.Order >= 0 && c.Order <= math.MaxFloat64):
		return (KeyConvergence + ".order").Errorf("cannot be %v; give a finite number above 0, or 0 to have it fitted",
			c.Order)
	case len(c.Sizes) < levels && (c.Sizes != nil || c.Order != 0 || c.Key != ""):
		return KeyConvergence.Errorf("has %d sizes for %d levels; give each level its size", len(c.Sizes), levels)
	}
	for l, size := range c.Sizes {
		key := invalid.Key("level").Entry(l) + "." + invalid.Key(c.Key)
		switch {
		case !(size > 0 && size <= math.MaxFloat64):
			return key.Errorf("cannot be %v, since %s takes it for the level's size; give a finite number above 0",
				size, KeyConvergence)
		case l > 0 && (size == c.Sizes[l-1] || size > c.Sizes[l-1] != (c.Sizes[1] > c.Sizes[0])):
			return key.Errorf("is %v after %v, but %s needs a size that rises on every level or falls on every "+
				"level; list the levels coarsest first, or name another key", size, c.Sizes[l-1], KeyConvergence)
		}
	}
	return nil
}
