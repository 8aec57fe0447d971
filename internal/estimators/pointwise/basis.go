package pointwise

import "gonum.org/v1/gonum/stat/combin"

// A pair of solves is taken as fine = s + h and coarse = s - h, so that the small h keeps its digits. Then
//
//	fine^k - coarse^k = 2 sum over odd j of C(k, j) s^(k-j) h^j.
//
// A single solve is s alone.

// monomial is s^a h^b.
type monomial struct{ a, b int }

func (m monomial) times(other monomial) monomial { return monomial{m.a + other.a, m.b + other.b} }

// basis lists the monomials of one kind of term.
type basis struct {
	// features are those that a sample's influence on the moments consists of.
	features []monomial
	// summed are the products of two features, and all that divide one of them, as a change of the centre needs. They
	// start with 1. That is 8 sums for the variance of a pair, where all up to degree 4 would be 14.
	summed []monomial
}

// bases are by order, for single solves and then for pairs.
var bases = func() (all [MaxOrder + 1][2]basis) {
	for order := range all {
		all[order] = [2]basis{newBasis(order, false), newBasis(order, true)}
	}
	return all
}()

func basisOf(order int, paired bool) basis { return bases[order][solves(paired)-1] }

func newBasis(order int, paired bool) (b basis) {
	b.features = []monomial{{1, 0}}
	for k := 1; k <= order; k++ {
		if !paired && k > 1 {
			b.features = append(b.features, monomial{k, 0})
		}
		for j := 1; paired && j <= k; j += 2 {
			b.features = append(b.features, monomial{k - j, j})
		}
	}
	needed := func(m monomial) bool {
		for _, f := range b.features {
			for _, g := range b.features {
				if product := f.times(g); m.a <= product.a && m.b <= product.b {
					return true
				}
			}
		}
		return false
	}
	for j := range 2*order + 1 {
		for i := 0; needed(monomial{i, j}); i++ {
			b.summed = append(b.summed, monomial{i, j})
		}
	}
	return b
}

func binomial(n, k int) float64 { return float64(combin.Binomial(n, k)) }

// blockSize is the number of values that are worked on together, so that their powers stay in the cache.
const blockSize = 256

// A block has one number for each of those values.
type block = [blockSize]float64

// table has a block for each monomial.
type table [2*MaxOrder + 1][2*MaxOrder - 1]*block

func (t *table) at(m monomial) *block {
	if t[m.a][m.b] == nil {
		t[m.a][m.b] = new(block)
	}
	return t[m.a][m.b]
}

// addProduct adds c x y to dst.
func addProduct(dst *block, c float64, x, y *block) {
	for p := range dst {
		dst[p] += c * x[p] * y[p]
	}
}

// addScaled adds c x to dst.
func addScaled(dst *block, c float64, x *block) {
	for p := range dst {
		dst[p] += c * x[p]
	}
}
