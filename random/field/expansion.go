package field

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// maxTerms and maxBlock keep the eigenproblem to a few seconds.
var maxTerms = [MaxDimensions]int{300, 500, 500}

const maxBlock = 600

// Expansion is a truncated Karhunen-Loève series, Σ sqrt(λ_j) ξ_j φ_j(x), with
// the largest eigenvalue first. It is one function of x on every level.
//
// The eigenpairs come from Nyström's method on a tensor Gauss-Legendre rule,
// and φ_j is the polynomial through its values at the rule's nodes.
type Expansion struct {
	grids []Grid
	rules []gaussRule
	// modes[j] is sqrt(λ_j) φ_j at the nodes.
	modes       [][]float64
	eigenvalues []float64
}

// NewExpansion returns a series with a grid for each level. It has at most 300
// terms in one dimension, and 500 in two or three.
func NewExpansion(covariance Matern, grids []Grid, terms int) (*Expansion, error) {
	if err := checkField(covariance, grids); err != nil {
		return nil, err
	}
	dimensions := len(covariance.Lengths)
	if limit := maxTerms[dimensions-1]; terms < 1 || terms > limit {
		return nil, refuse("terms", "must be between 1 and %d for a field of dimension %d, not %d",
			limit, dimensions, terms)
	}
	e := &Expansion{grids: grids, rules: chooseRules(covariance.Lengths, terms)}
	nearest := math.Inf(1)
	for axis, rule := range e.rules {
		nearest = min(nearest, (rule.nodes[1]-rule.nodes[0])/covariance.Lengths[axis])
	}
	kernel := covariance.ofSquaredDistance(nearest)
	var pairs []eigenpair
	for parity, block := range e.blocks(kernel, covariance.Lengths) {
		var eigen mat.EigenSym
		if !eigen.Factorize(block, true) {
			return nil, errors.New("the Karhunen-Loève eigenproblem did not converge; use circulant embedding")
		}
		var vectors mat.Dense
		eigen.VectorsTo(&vectors)
		for j, value := range eigen.Values(nil) {
			pairs = append(pairs, eigenpair{max(value, 0), mat.Col(nil, j, &vectors), parity})
		}
	}
	// Rounding must not decide the order of modes that are equal by symmetry.
	slices.SortStableFunc(pairs, func(a, b eigenpair) int { return cmp.Compare(float32(b.value), float32(a.value)) })
	for _, pair := range pairs[:terms] {
		e.eigenvalues, e.modes = append(e.eigenvalues, pair.value), append(e.modes, e.unfold(pair))
	}
	return e, nil
}

// VarianceKept is the variance of the series, averaged over the domain. That of
// the whole field is 1.
func (e *Expansion) VarianceKept() float64 { return floats.Sum(e.eigenvalues) }

// chooseRules gives each axis nodes in proportion to the correlation lengths
// that it spans, and all of them many more nodes than there are terms.
func chooseRules(lengths []float64, terms int) []gaussRule {
	const leastHalf, leastBlock = 3, 200 // nodes on half an axis and in an orthant, for short series
	budget := min(max(leastBlock, 4*terms), maxBlock)
	halves := slices.Repeat([]int{leastHalf}, len(lengths))
	for block := int(math.Pow(leastHalf, float64(len(lengths)))); ; {
		sparsest := 0
		for axis := range halves {
			if float64(halves[axis])*min(lengths[axis], 1) < float64(halves[sparsest])*min(lengths[sparsest], 1) {
				sparsest = axis
			}
		}
		block += block / halves[sparsest]
		if block > budget {
			break
		}
		halves[sparsest]++
	}
	// Axes of one length get one rule, which keeps the field's symmetry.
	rules := make([]gaussRule, len(lengths))
	for axis := range rules {
		half := halves[axis]
		for other := range halves {
			if lengths[other] == lengths[axis] {
				half = min(half, halves[other])
			}
		}
		rules[axis] = newGaussRule(2 * half)
	}
	return rules
}

// eigenpair is a mode on the nodes of the domain's first orthant.
type eigenpair struct {
	value  float64
	vector []float64
	// parity has a bit for each axis along which the mode is odd.
	parity int
}

// orthantNode is a node with every coordinate below 1/2.
type orthantNode struct {
	index      [MaxDimensions]int
	rootWeight float64
}

func (e *Expansion) orthant() []orthantNode {
	nodes := []orthantNode{{rootWeight: 1}}
	for axis, rule := range e.rules {
		var longer []orthantNode
		for i, weight := range rule.weights[:len(rule.weights)/2] {
			for _, node := range nodes {
				node.index[axis], node.rootWeight = i, node.rootWeight*math.Sqrt(weight)
				longer = append(longer, node)
			}
		}
		nodes = longer
	}
	return nodes
}

// mirrorSign is the factor by which a mode changes when some axes are reversed.
func mirrorSign(parity, reversed int) float64 {
	return float64(1 - 2*(bits.OnesCount(uint(parity&reversed))&1))
}

// mirrored returns a node's index along an axis, with some axes reversed.
func (e *Expansion) mirrored(node orthantNode, axis, reversed int) int {
	if reversed>>axis&1 == 1 {
		return len(e.rules[axis].nodes) - 1 - node.index[axis]
	}
	return node.index[axis]
}

// blocks returns the matrix of each parity. Every mode is even or odd along
// each axis, which splits the eigenproblem into 2^d small ones.
func (e *Expansion) blocks(kernel func(float64) float64, lengths []float64) []*mat.SymDense {
	nodes := e.orthant()
	blocks := make([]*mat.SymDense, 1<<len(lengths))
	for parity := range blocks {
		blocks[parity] = mat.NewSymDense(len(nodes), nil)
	}
	for i, a := range nodes {
		for j, b := range nodes[:i+1] {
			for reversed := range blocks {
				var r2 float64
				for axis, rule := range e.rules {
					r := (rule.nodes[a.index[axis]] - rule.nodes[e.mirrored(b, axis, reversed)]) / lengths[axis]
					r2 += r * r
				}
				entry := a.rootWeight * b.rootWeight * kernel(r2)
				for parity, block := range blocks {
					block.SetSym(j, i, block.At(j, i)+mirrorSign(parity, reversed)*entry)
				}
			}
		}
	}
	return blocks
}

// unfold returns sqrt(λ) φ at all nodes. Its sign makes the first entry that is clear of rounding positive.
func (e *Expansion) unfold(pair eigenpair) []float64 {
	const clearOfRounding = 1e-4 // in a unit vector
	nodes, mirrors := e.orthant(), 1<<len(e.rules)
	leading := slices.IndexFunc(pair.vector, func(v float64) bool { return math.Abs(v) > clearOfRounding })
	scale := math.Copysign(math.Sqrt(pair.value/float64(mirrors)), pair.vector[leading])
	mode := make([]float64, len(nodes)*mirrors)
	for i, node := range nodes {
		for reversed := range mirrors {
			position := 0
			for axis, rule := range slices.Backward(e.rules) {
				position = position*len(rule.nodes) + e.mirrored(node, axis, reversed)
			}
			mode[position] = mirrorSign(pair.parity, reversed) * scale * pair.vector[i] / node.rootWeight
		}
	}
	return mode
}
