package dynamics

import (
	"context"
	"errors"
)

// Locator is a Solver whose state has positions, which localisation needs.
type Locator interface {
	// Locate fills the block's one state with a coordinate of each of its components. It leaves NaN for one that has
	// none, such as a parameter.
	Locate(ctx context.Context, b *Block, axis int) error
}

// ErrNoPositions is the error of a model that is no Locator.
var ErrNoPositions = errors.New("the model gives no positions for the components of its state; " +
	"remove filter.localisation_radius, or give the Dynamics of a Go model a method Locate")

// Locate calls a solver's method of that name.
func Locate(ctx context.Context, s Solver, b *Block, axis int) error {
	if locator, ok := s.(Locator); ok {
		return locator.Locate(ctx, b, axis)
	}
	return ErrNoPositions
}

// EvenGrid locates a state whose components are evenly spaced on a line.
func EvenGrid(b *Block, axis int, first, spacing float64) error {
	if axis > 0 {
		return errors.New("it has one axis; give each [[observation]] one coordinate in at")
	}
	for i := range b.States[0] {
		b.States[0][i] = first + float64(i)*spacing
	}
	return nil
}
