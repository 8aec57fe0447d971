package random

import (
	"fmt"

	"github.com/mlmc/mlmc/internal/kernel"
)

type constant struct{ value float64 }

// Constant returns the distribution that always takes the given value.
func Constant(value float64) (Distribution, error) {
	if err := checkFinite("value", value); err != nil {
		return nil, err
	}
	return constant{value}, nil
}

func (d constant) Quantiles(p []float64) { kernel.Fill(p, d.value) }

func (d constant) Support() (lower, upper float64) { return d.value, d.value }

func (d constant) String() string { return fmt.Sprintf("constant(value=%v)", d.value) }
