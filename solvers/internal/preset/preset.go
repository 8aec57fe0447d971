// Package preset builds the default inputs and levels of the built-in models.
package preset

import "github.com/mlmc/mlmc/random"

// Doubling returns count sizes, each twice the one before.
func Doubling(coarsest, count int) []int {
	sizes := make([]int, count)
	for l := range sizes {
		sizes[l] = coarsest << l
	}
	return sizes
}

// Must returns a distribution whose parameters are valid constants.
func Must(distribution random.Distribution, err error) random.Distribution {
	if err != nil {
		panic(err)
	}
	return distribution
}
