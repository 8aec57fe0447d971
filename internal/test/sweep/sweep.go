// Package sweep sizes the tests that repeat over many cases or seeds. "make test" runs a fixed part of each, and
// "make validate" gives the flag -sweep to every package whose tests import this one.
package sweep

import "flag"

var all = flag.Bool("sweep", false, "run every case and seed, as make validate does")

// All reports whether every case is wanted.
func All() bool { return *all }

// Choose returns what a short run takes, or else what a whole sweep does.
func Choose[T any](short, whole T) T {
	if *all {
		return whole
	}
	return short
}
