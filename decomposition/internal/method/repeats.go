package method

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/term"
)

// Levels that return the very same values look converged. Far more often the solver has not been refined: it reads the
// level's key under another name, or caps it. Such a level says nothing of the bias.
//
// Some outputs rightly agree. One that does not depend on the mesh, such as a thickness, is cleared by any other output
// that differs. One with few values, such as an indicator, agrees in most samples by chance.

// An output has too many values to agree by chance once it has shown manyValues, or loneValues that never recur.
const manyValues, loneValues = 8, 3

// Repeats counts the last terms of a hierarchy whose fine level only repeats the coarse one.
func (s *State) Repeats(terms []term.Term) int {
	if s.FinestIsExact || len(terms) < 2 {
		return 0
	}
	last := terms[len(terms)-1]
	count, known := s.repeats[last]
	if known {
		return count
	}
	first := len(terms)
	for first > 1 && agrees(s.Total(terms[first-1])) {
		first--
	}
	for output := 0; output < len(s.Outputs) && first < len(terms) && count == 0; output++ {
		if s.hasManyValues(output, terms[:first], terms[first:]) {
			count = len(terms) - first
		}
	}
	s.repeats[last] = count
	return count
}

// agrees reports whether fine - coarse was 0 in every output of every sample.
func agrees(total term.Total) bool {
	for _, t := range total.Strata {
		squares := slices.Index(t.Powers[0].Exponents(), [2]int{0, 2})
		for _, p := range t.Powers {
			if _, differs := p.Sums[squares].Exponent(); differs || p.Shift.Difference != 0 {
				return false
			}
		}
	}
	return true
}

// hasManyValues reads the first samples of the agreeing terms. Those of the terms below show which values recur.
func (s *State) hasManyValues(output int, below, agreeing []term.Term) bool {
	var values []float64
	counts := map[float64]int{}
	for i, whole := range slices.Concat(below, agreeing) {
		for _, t := range s.Total(whole).Strata {
			for _, value := range t.Head.Fine[output] {
				counts[value]++
				if i >= len(below) && Finite(value) {
					values = append(values, value)
				}
			}
		}
	}
	pairs, lone := len(values), 0
	slices.Sort(values)
	values = slices.Compact(values)
	for _, value := range values {
		if counts[value] == 1 {
			lone++
		}
	}
	return len(values) >= manyValues || lone > 0 && lone >= min(loneValues, pairs)
}
