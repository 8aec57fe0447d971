package random

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"
)

type empirical struct {
	sorted []float64
	digest [sha256.Size]byte
}

// Empirical returns the distribution that takes each of the values with equal
// probability. Their order does not matter.
func Empirical(values []float64) (Distribution, error) {
	if len(values) == 0 {
		return nil, refuseParameter("values", "must not be empty")
	}
	sorted := make([]float64, len(values))
	for i, value := range values {
		if err := checkFinite("values", value); err != nil {
			return nil, err
		}
		if value != 0 { // -0 becomes 0, since sorting leaves their order open
			sorted[i] = value
		}
	}
	slices.Sort(sorted)
	return newEmpirical(sorted), nil
}

func newEmpirical(sorted []float64) *empirical {
	hash := sha256.New()
	_ = binary.Write(hash, binary.LittleEndian, sorted) // a hash takes any bytes
	return &empirical{sorted, [sha256.Size]byte(hash.Sum(nil))}
}

func (d *empirical) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.sorted[min(int(p[i]*float64(len(d.sorted))), len(d.sorted)-1)]
	}
}

func (d *empirical) Support() (lower, upper float64) { return d.sorted[0], d.sorted[len(d.sorted)-1] }

func (d *empirical) String() string {
	return fmt.Sprintf("empirical(count=%d, sha256=%x)", len(d.sorted), d.digest[:12])
}

func (d *empirical) within(lower, upper float64) (Distribution, error) {
	kept := slices.DeleteFunc(slices.Clone(d.sorted), func(x float64) bool { return x < lower || x > upper })
	if len(kept) == 0 {
		first, last := d.Support()
		return nil, refuseParameter("truncate", "must contain one of the values, which run from %v to %v", first, last)
	}
	return newEmpirical(kept), nil
}
