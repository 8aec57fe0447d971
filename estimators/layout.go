package estimators

import "slices"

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
	// OneCentre takes all the cells of a histogram about the term's shift, as files of format 1 did. Values that lie far
	// from the shift are then resolved coarsely, and errors say so.
	OneCentre bool `json:"one_centre,omitempty"`

	positions map[string]int
}

// NewLayout returns the layout of a study without statistics.
func NewLayout(outputs int, combination Combination) *Layout {
	l := &Layout{Outputs: outputs, Combination: combination, Degree: leastDegree}
	if l.needsJoints() {
		l.JointOrder = 1
	}
	return l
}

// needsJoints tells whether a sample may have more solves than power sums hold.
func (l *Layout) needsJoints() bool { return l.Combination != Differences && l.Combination != Divided }

// keepsCorners tells whether every solve of a mixed difference has power sums, for the
// h-statistics of its central moments.
func (l *Layout) keepsCorners() bool { return l.Combination == Mixed && l.JointOrder > 1 }

// jointColumns is the number of columns in each Joint of a term.
func (l *Layout) jointColumns(solves int) int {
	if l.Combination == Groups {
		return solves
	}
	return min(l.JointOrder, 1)
}

// clusters is the number of clusters that each histogram has room for.
func (l *Layout) clusters() int {
	if l.OneCentre {
		return 0
	}
	return clusterZones
}

// Size grows whenever a statistic requires more of the layout.
func (l *Layout) Size() int { return l.Degree + l.JointOrder + len(l.Histograms) + len(l.Forms) }

func (l *Layout) requireHistogram(output int) {
	if !slices.Contains(l.Histograms, output) {
		l.Histograms = append(l.Histograms, output)
	}
}

func (l *Layout) requireForms(forms Forms) {
	if l.position(forms) < 0 {
		l.Forms = append(l.Forms, forms)
	}
}

func (l *Layout) position(forms Forms) int {
	if l.positions == nil {
		l.positions = map[string]int{}
	}
	for i := len(l.positions); i < len(l.Forms); i++ {
		l.positions[l.Forms[i].key()] = i
	}
	if i, known := l.positions[forms.key()]; known {
		return i
	}
	return -1
}
