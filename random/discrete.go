package random

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
)

type discrete struct {
	// values rise, and each has a weight above 0. below[i] is the probability of the values up to values[i].
	values, weights, below []float64
	// texts are what the values count, or nil.
	texts []string
	name  string
}

// Discrete returns the distribution that takes each of some different values with its probability. The probabilities
// add up to 1, and nil makes them equal. The order of the values does not matter.
func Discrete(values, probabilities []float64) (Distribution, error) {
	for _, value := range values {
		if err := checkFinite("values", value); err != nil {
			return nil, err
		}
	}
	if twice, found := repeated(values); found {
		return nil, refuseParameter("values", "has %v twice; list it once, and give probabilities", twice)
	}
	return newDiscrete(values, probabilities, nil)
}

// Categorical is Discrete for texts. Its values are their positions, from 0, and its String has only their number.
func Categorical(texts []string, probabilities []float64) (Distribution, error) {
	if twice, found := repeated(texts); found {
		return nil, refuseParameter("values", "has %.60q twice; list it once, and give probabilities", twice)
	}
	positions := make([]float64, len(texts))
	for i := range positions {
		positions[i] = float64(i)
	}
	return newDiscrete(positions, probabilities, slices.Clone(texts))
}

// Texts returns those of a Categorical distribution, and nil for any other. They must not be changed.
func Texts(d Distribution) []string {
	if d, is := d.(*discrete); is {
		return d.texts
	}
	return nil
}

// IsWhole reports whether d is a Discrete distribution of whole numbers below 2^53.
func IsWhole(d Distribution) bool {
	inexact := func(x float64) bool { return x != math.Trunc(x) || math.Abs(x) >= 1<<53 }
	of, is := d.(*discrete)
	return is && of.texts == nil && !slices.ContainsFunc(of.values, inexact)
}

// Spell writes the variable with one of its values for a message, as in E = 2.1e+11 or model = "kOmega".
func (v Variable) Spell(value float64) string {
	switch texts := Texts(v.Distribution); {
	case value >= 0 && value < float64(len(texts)):
		return fmt.Sprintf("%s = %.60q", v.Name, texts[int(value)])
	case IsWhole(v.Distribution) && value == math.Trunc(value):
		return fmt.Sprintf("%s = %.0f", v.Name, value)
	}
	return fmt.Sprintf("%s = %v", v.Name, value)
}

func repeated[T cmp.Ordered](values []T) (twice T, found bool) {
	sorted := slices.Sorted(slices.Values(values))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return sorted[i], true
		}
	}
	return twice, false
}

func newDiscrete(values, probabilities []float64, texts []string) (Distribution, error) {
	if len(values) == 0 {
		return nil, refuseParameter("values", "is empty; list the numbers or texts that the input can take")
	}
	if probabilities == nil {
		probabilities = slices.Repeat([]float64{1 / float64(len(values))}, len(values))
	}
	if err := checkProbabilities(probabilities, len(values)); err != nil {
		return nil, err
	}
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(values[i], values[j]) })
	d := &discrete{texts: texts}
	for _, i := range order {
		if probabilities[i] > 0 {
			d.values, d.weights = append(d.values, values[i]), append(d.weights, probabilities[i])
		}
	}
	d.below = shares(d.weights)
	if texts != nil {
		d.name = fmt.Sprintf("discrete(texts=%d, probabilities=%s)", len(texts), spellNumbers(probabilities))
	} else {
		d.name = fmt.Sprintf("discrete(values=%s, probabilities=%s)", spellNumbers(d.values), spellNumbers(d.weights))
	}
	return d, nil
}

func checkProbabilities(probabilities []float64, count int) error {
	const rounding = 0.0025 // lets sixths pass as 0.167
	if len(probabilities) != count {
		return refuseParameter("probabilities", "has %d numbers; give one for each of the %d values",
			len(probabilities), count)
	}
	var total float64
	for _, p := range probabilities {
		if !(p >= 0) {
			return refuseParameter("probabilities", "has %v; give numbers from 0 to 1", p)
		}
		total += p
	}
	if math.Abs(total-1) > rounding {
		return refuseParameter("probabilities", "must add up to 1, not %.6g; divide each by that sum", total)
	}
	return nil
}

// shares are the running sums of some weights over their total. The last is 1.
func shares(weights []float64) []float64 {
	sums, total, largest := make([]float64, len(weights)), 0.0, slices.Max(weights)
	for i, weight := range weights {
		total += weight / largest
		sums[i] = total
	}
	for i := range sums {
		sums[i] /= total
	}
	return sums
}

func (d *discrete) Quantiles(p []float64) {
	for i := range p {
		p[i] = d.values[sort.SearchFloat64s(d.below, p[i])]
	}
}

func (d *discrete) Support() (lower, upper float64) { return d.values[0], d.values[len(d.values)-1] }

func (d *discrete) String() string { return d.name }

// spellNumbers identifies a long list by a digest.
func spellNumbers(values []float64) string {
	const longest = 100
	text := strings.ReplaceAll(fmt.Sprint(values), " ", ", ")
	if len(values) > longest {
		digest := sha256.Sum256([]byte(text))
		return fmt.Sprintf("[%d with sha256 %x]", len(values), digest[:12])
	}
	return text
}

func (d *discrete) within(lower, upper float64) (Distribution, error) {
	if d.texts != nil {
		return nil, refuseParameter("truncate", "has no meaning for texts; remove it, and list only those you want")
	}
	kept := &discrete{name: fmt.Sprintf("truncate(%v, lower=%v, upper=%v)", d, lower, upper)}
	for i, value := range d.values {
		if value >= lower && value <= upper {
			kept.values, kept.weights = append(kept.values, value), append(kept.weights, d.weights[i])
		}
	}
	if kept.values == nil {
		first, last := d.Support()
		return nil, refuseParameter("truncate", "must contain one of the values, which run from %v to %v", first, last)
	}
	kept.below = shares(kept.weights)
	return kept, nil
}
