package importance

import (
	"cmp"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/kernel"
)

// rareTail is the largest tail of a quantile or a CVaR that importance sampling serves. Plain samples reach a larger
// one well enough.
const rareTail = 0.1

// aim is the tail of an output that a goal is about.
type aim struct {
	Output int `json:"output"`
	// Sign is 1 for the upper tail and -1 for the lower.
	Sign float64 `json:"sign"`
	// Tail is its probability, or 0 where it starts at the Limit.
	Tail  float64 `json:"tail,omitempty"`
	Limit float64 `json:"limit,omitempty"`
}

// aimOf reports false for a goal that plain samples serve.
func aimOf(g method.Goal) (aim, bool) {
	d, a := g.Statistic.Describe(), aim{Output: g.Output, Sign: 1}
	if d.Side != "" || d.Name == "quantile" && d.Probability < 0.5 {
		a.Sign = -1
	}
	switch {
	case !estimators.HasInfluence(g.Statistic): // as of a time series, which chooses its column late
		return a, false
	case d.Name == "failure_probability":
		a.Limit = *d.Threshold
		return a, true
	case d.Name == "quantile" || d.Name == "cvar" && (a.Sign < 0 || d.Probability > 0.5):
		a.Tail = min(d.Probability, 1-d.Probability)
		return a, a.Tail < rareTail
	}
	return a, false
}

// Serves reports whether a goal is one of a tail, which is estimated from weighted samples.
func Serves(g method.Goal) bool {
	_, serves := aimOf(g)
	return serves
}

// stage is how far an event has been learnt.
type stage string

const (
	exploring stage = ""
	searching stage = "searching"
	fitting   stage = "fitting"
	learnt    stage = "learnt"
	notFound  stage = "not found"
)

// event is what has been learnt of an aim. Its values are the output times the Sign, in units of 2^Exponent, and it
// fails where they exceed the Threshold.
type event struct {
	Aim      aim   `json:"aim"`
	Stage    stage `json:"stage"`
	Exponent int   `json:"exponent"`
	// Threshold is an estimate where the aim is a tail's probability. Scale is how much the value changes near it over
	// a unit of the scores.
	Threshold float64 `json:"threshold"`
	Scale     float64 `json:"scale"`

	Regions  []region `json:"regions,omitempty"`
	Searches []search `json:"searches,omitempty"`
	// Started lists the samples that searches have started from. Misses counts those since the last new region.
	Started []int64 `json:"started,omitempty"`
	Misses  int     `json:"misses,omitempty"`
	// Unfinished is set where the searches ended at the limit on regions.
	Unfinished bool `json:"unfinished,omitempty"`

	// Wide is centred on the origin. It serves an event that lies all around it, and may meet a region that was missed.
	Wide proposal.Component `json:"wide"`
	// Whole is fitted to all the failures at once, where they lie to one side and no few design points describe them.
	Whole *region `json:"whole,omitempty"`
	// Fits counts the rounds of the cross-entropy method, and Latest spans the samples of the last one.
	Fits   int      `json:"fits,omitempty"`
	Latest [2]int64 `json:"latest"`
	// Probability is a rough one, from the samples that were learnt from.
	Probability float64 `json:"probability,omitempty"`
}

// region is one way to fail. Near its design point the event is the half-space Direction . z > distance.
type region struct {
	Direction []float64 `json:"direction"`
	// The value is Height at a Distance from the origin, and rises there with a Slope.
	Distance float64 `json:"distance"`
	Height   float64 `json:"height"`
	Slope    float64 `json:"slope"`
	// Noise is the mean square error of the design point.
	Noise float64 `json:"noise"`
	// Law is its part of the mixture, which covers both sides of the boundary. Once frozen, that gives half of its
	// share to the Core, which is about as narrow as the failures lie.
	Law  proposal.Component `json:"law"`
	Core *proposal.Gaussian `json:"core,omitempty"`
	// Scores and Values are those of the inputs at the design point, once learning has ended.
	Scores []float64 `json:"scores,omitempty"`
	Values []float64 `json:"values,omitempty"`
}

// distanceTo is how far from the origin the value reaches a threshold.
func (r *region) distanceTo(threshold float64) float64 {
	return min(max(r.Distance+(threshold-r.Height)/r.Slope, 0), 2*farthest)
}

// depth is how far a point lies inside the region.
func (r *region) depth(z []float64, threshold float64) float64 {
	return kernel.Dot(r.Direction, z) - r.distanceTo(threshold)
}

// nearest is the region in which a point lies deepest, or -1 without any.
func (e *event) nearest(z []float64) int {
	nearest, deepest := -1, math.Inf(-1)
	for k := range e.Regions {
		if depth := e.Regions[k].depth(z, e.Threshold); depth > deepest {
			nearest, deepest = k, depth
		}
	}
	return nearest
}

// value converts an output. The limit keeps its square finite.
func (e *event) value(output float64) float64 {
	const largest = 1e100
	return min(max(e.Aim.Sign*math.Ldexp(output, -e.Exponent), -largest), largest)
}

// mixture has the regions in their order, then the wide component, and last any for the whole.
func (e *event) mixture() (m proposal.Mixture) {
	for _, r := range e.Regions {
		m = append(m, r.Law)
	}
	m = append(m, e.Wide)
	if e.Whole == nil {
		return m
	}
	for k := range m {
		m[k].Share *= 1 - e.Whole.Law.Share
	}
	return append(m, e.Whole.Law)
}

// upperTail is the probability of a half-space at some distance from the origin.
func upperTail(distance float64) float64 { return math.Erfc(distance/math.Sqrt2) / 2 }

// weighted is a value with its probability.
type weighted struct{ value, weight float64 }

// tailOf holds weighted values, the largest first.
type tailOf []weighted

func newTail(values, weights []float64) tailOf {
	t := make(tailOf, len(values))
	for i, value := range values {
		t[i] = weighted{value, weights[i]}
	}
	slices.SortStableFunc(t, func(a, b weighted) int { return cmp.Compare(b.value, a.value) })
	return t
}

// above is the probability of exceeding a threshold.
func (t tailOf) above(threshold float64) (probability float64) {
	for i := 0; i < len(t) && t[i].value > threshold; i++ {
		probability += t[i].weight
	}
	return probability
}

// threshold is the value that is exceeded with some probability.
func (t tailOf) threshold(probability float64) float64 {
	for len(t) > 1 && probability >= t[0].weight {
		probability, t = probability-t[0].weight, t[1:]
	}
	return t[0].value
}

// effective is the number of samples of equal weight that some weights are worth (Kish 1965).
func effective(weights []float64) float64 {
	if len(weights) == 0 {
		return 0
	}
	var sum, squares float64
	largest := max(slices.Max(weights), math.SmallestNonzeroFloat64)
	for _, w := range weights {
		sum, squares = sum+w/largest, squares+w/largest*w/largest
	}
	return sum * sum / max(squares, 1)
}

// percentile is that of values of equal weight, of which there is at least one.
func percentile(values []float64, p float64) float64 {
	return slices.Sorted(slices.Values(values))[min(int(p*float64(len(values))), len(values)-1)]
}
