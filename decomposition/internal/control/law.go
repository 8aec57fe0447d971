package control

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/random"
)

const (
	// mostLevels is the most values of a discrete input that each get an indicator, and mostIndicators the most of all
	// inputs together, which bounds the time of a fit.
	mostLevels, mostIndicators = 32, 256
	// nodes is the number of quantiles from which a law's mean, deviation and values are taken. They only scale a
	// variable, so their error adds no bias.
	nodes = 1 << 10
)

var (
	spelledLaw   = regexp.MustCompile(`^(truncate\()?(discrete|histogram|loguniform|exponential|gumbel)\(`)
	spelledValue = regexp.MustCompile(`=(\[[^\]]*\]|[^,)]+)`)
)

// parseLaw makes a distribution again from its String, which is all that a finished run keeps of it. It is nil for
// those that the variables of nearest serve well, and for lists so long that they are given by a digest.
func parseLaw(text string) (law random.Distribution) {
	name := spelledLaw.FindStringSubmatch(text)
	if name == nil {
		return nil
	}
	var v [4][]float64
	for i, match := range spelledValue.FindAllStringSubmatch(text, len(v)) {
		for word := range strings.SplitSeq(strings.Trim(match[1], "[]"), ", ") {
			value, err := strconv.ParseFloat(word, 64)
			if err != nil {
				return nil
			}
			v[i] = append(v[i], value)
		}
	}
	bounds := v[2:]
	// A distribution that is refused is nil.
	switch {
	case name[2] == "exponential" && v[0] != nil:
		law, _ = random.Exponential(v[0][0])
		bounds = v[1:]
	case v[1] == nil:
	case name[2] == "gumbel":
		law, _ = random.Gumbel(v[0][0], v[1][0])
	case name[2] == "loguniform":
		law, _ = random.LogUniform(v[0][0], v[1][0])
	case name[2] == "histogram":
		law, _ = random.Histogram(v[0], v[1])
	case strings.Contains(text, "(texts="):
		texts := make([]string, len(v[1]))
		for i := range texts {
			texts[i] = strconv.Itoa(i)
		}
		law, _ = random.Categorical(texts, v[1])
	default:
		law, _ = random.Discrete(v[0], v[1])
	}
	if law != nil && bounds[1] != nil {
		law, _ = random.Truncate(law, bounds[0][0], bounds[1][0])
	}
	return law
}

// follows reports whether the values x are the law's quantiles of u. Those of a correlated input are not.
func follows(law random.Distribution, u, x []float64) bool {
	quantiles := slices.Clone(u)
	law.Quantiles(quantiles)
	_, deviation := meanAndDeviation(x)
	return slices.EqualFunc(quantiles, x, func(a, b float64) bool { return math.Abs(a-b) <= 1e-6*deviation })
}

// ofLaw returns the variables of an input with a known law: the input itself, unless it is a text, and an indicator
// for each value of a discrete one, which lets those have any effects. It also returns those values.
func ofLaw(spelled string) (all []variable, levels []float64) {
	law := parseLaw(spelled)
	if law == nil {
		return nil, nil
	}
	x := make([]float64, nodes)
	for n := range x {
		x[n] = (float64(n) + 0.5) / nodes
	}
	law.Quantiles(x)
	levels = slices.Compact(slices.Clone(x))
	if len(levels) > 1 && (len(levels) == 2 || random.Texts(law) == nil) {
		own := variable{law: law}
		own.centre, own.deviation = meanAndDeviation(x)
		own.twoValued = len(levels) == 2
		all = append(all, own)
	}
	if all != nil && strings.Contains(spelled, "loguniform(") {
		all = append(all, variable{a: 1, b: 1}) // the logarithm, in which a solver is as likely to be smooth
	}
	if len(levels) > mostLevels || !strings.Contains(spelled, "discrete(") {
		return all, nil
	}
	for i := 0; i < len(levels) && len(levels) > 2; i++ {
		first, _ := slices.BinarySearch(x, levels[i])
		count, _ := slices.BinarySearch(x[first:], math.Nextafter(levels[i], math.Inf(1)))
		p := float64(count) / nodes
		all = append(all, variable{
			law: law, twoValued: true, level: &levels[i], centre: p, deviation: math.Sqrt(p * (1 - p)),
		})
	}
	return all, levels
}
