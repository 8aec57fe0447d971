package estimators

import (
	"slices"

	"github.com/mlmc/mlmc/internal/estimators/pointwise"
)

// leastDegree gives the kurtosis of the level differences.
const leastDegree = 4

// Combination is how the samples of the terms make up an estimate.
type Combination string

const (
	// Differences are independent samples of one level, or of two.
	Differences Combination = ""
	// Divided differences come in strata, or in randomisations of a point set.
	Divided Combination = "divided"
	// Mixed differences have 2^d solves.
	Mixed Combination = "mixed"
	// MixedDivided ones are divided too.
	MixedDivided Combination = "mixed and divided"
	// Groups of models are weighed by their covariance.
	Groups Combination = "groups"
)

// Layout lists the accumulators that every term keeps.
type Layout struct {
	Outputs     int         `json:"outputs"`
	Combination Combination `json:"combination,omitempty"`
	// JointOrder is that of every output's Joint, or 0 for none.
	JointOrder int `json:"joint_order,omitempty"`
	// Degree is that of every output's power sums.
	Degree int `json:"degree"`
	// Histograms lists the outputs that have one.
	Histograms []int   `json:"histograms,omitempty"`
	Forms      []Forms `json:"forms,omitempty"`
	// Polynomials take the place of Forms where the terms are not independent pairs of solves. Each has a Joint.
	Polynomials []Forms `json:"polynomials,omitempty"`
	// Fields list the sums of Samples.Fields.
	Fields []pointwise.Spec `json:"fields,omitempty"`
	// OneCentre takes all the cells of a histogram about the term's shift, as files of format 1 did. Values far
	// from the shift are then resolved coarsely, and errors say so.
	OneCentre bool `json:"one_centre,omitempty"`

	// These find Forms and Polynomials by their keys.
	formsIndex, polynomialsIndex formsIndex
}

// NewLayout returns the layout of a study without statistics.
func NewLayout(outputs int, combination Combination) *Layout {
	l := &Layout{Outputs: outputs, Combination: combination, Degree: leastDegree}
	if l.needsJoints() {
		l.JointOrder = 1
	}
	return l
}

// needsJoints reports whether a sample may have more solves than power sums hold.
func (l *Layout) needsJoints() bool { return l.Combination != Differences && l.Combination != Divided }

// keepsCorners reports whether every solve of a mixed difference has power sums, for the
// h-statistics of its central moments.
func (l *Layout) keepsCorners() bool { return l.Combination == Mixed && l.JointOrder > 1 }

// jointColumns is the number of columns in each Joint of a term.
func (l *Layout) jointColumns(solves int) int {
	if l.Combination == Groups {
		return solves
	}
	return 1
}

// histogramsOf is the number of histograms that an output has in a term: one for each model of a group, and otherwise
// one for each pair of solves.
func (l *Layout) histogramsOf(solves int) int {
	if l.Combination == Groups {
		return solves
	}
	return max(1, solves/2)
}

// histogramValues returns the values that an output's histogram k counts.
func (l *Layout) histogramValues(block Block, output, k int) (fine, coarse []float64) {
	if l.Combination == Groups || block.Coarse == nil {
		return block.solve(k, output), nil
	}
	return block.solve(2*k, output), block.solve(2*k+1, output)
}

// clusters is the number of clusters that each histogram has room for.
func (l *Layout) clusters() int {
	if l.OneCentre {
		return 0
	}
	return clusterZones
}

// Size grows whenever a statistic requires more of the layout.
func (l *Layout) Size() int {
	size := l.Degree + l.JointOrder + len(l.Histograms) + len(l.Forms) + len(l.Polynomials)
	for _, f := range l.Fields {
		size += f.Order
	}
	return size
}

func (l *Layout) requireHistogram(output int) {
	if !slices.Contains(l.Histograms, output) {
		l.Histograms = append(l.Histograms, output)
	}
}

// formsIndex holds the positions in a list of Forms that only grows.
type formsIndex map[string]int

// find returns the position of forms in the list, or -1.
func (index *formsIndex) find(list []Forms, forms Forms) int {
	if *index == nil {
		*index = formsIndex{}
	}
	for i := len(*index); i < len(list); i++ {
		(*index)[list[i].key()] = i
	}
	if i, known := (*index)[forms.key()]; known {
		return i
	}
	return -1
}

func (l *Layout) position(forms Forms) int { return l.formsIndex.find(l.Forms, forms) }

func (l *Layout) requireForms(forms Forms) {
	if l.position(forms) < 0 {
		l.Forms = append(l.Forms, forms)
	}
}

func (l *Layout) requirePolynomials(forms Forms) {
	if l.polynomialsIndex.find(l.Polynomials, forms) < 0 {
		l.Polynomials = append(l.Polynomials, forms)
	}
}
