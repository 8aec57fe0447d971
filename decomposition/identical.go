package decomposition

import (
	"fmt"
	"math"
	"slices"
)

// Levels that return the very same values look converged. Far more often the solver has not been refined: it reads the
// level's key under another name, or caps it. Such a level says nothing of the bias.
//
// Some outputs rightly agree. One that does not depend on the mesh, such as a thickness, is cleared by any other output
// that differs. One with few values, such as an indicator, agrees in most samples by chance.

const (
	// An output has too many values to agree by chance once it has shown manyValues, or loneValues that never recur.
	manyValues, loneValues = 8, 3
	// Past this share of a tolerance, a bias leaves sampling too little of it.
	mostBias = 0.9 * aim
)

// repeats counts the last terms of a hierarchy whose fine level only repeats the coarse one.
func (s *survey) repeats(terms []Term) int {
	if s.Options.FinestIsExact || len(terms) < 2 {
		return 0
	}
	last := terms[len(terms)-1]
	count, known := s.repeated[last]
	if known {
		return count
	}
	first := len(terms)
	for first > 1 && s.stack(terms[first-1]).agrees() {
		first--
	}
	for output := 0; output < len(s.Outputs) && first < len(terms) && count == 0; output++ {
		if s.hasManyValues(output, terms[:first], terms[first:]) {
			count = len(terms) - first
		}
	}
	s.repeated[last] = count
	return count
}

// agrees tells that fine - coarse was 0 in every output of every sample.
func (st stack) agrees() bool {
	for _, t := range st.strata {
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
func (s *survey) hasManyValues(output int, below, agreeing []Term) bool {
	var values []float64
	counts := map[float64]int{}
	for i, term := range slices.Concat(below, agreeing) {
		for _, t := range s.stack(term).strata {
			for _, value := range t.Head.Fine[output] {
				counts[value]++
				if i >= len(below) && finite(value) {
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

// repeatsBlock tells that levels which repeat leave a goal no bias, or too much for its tolerance. After one repeat
// among levels that differ, as where two sizes round to one mesh, the next level is tried.
func (s *survey) repeatsBlock(a *analysis) bool {
	if a.grid == nil && a.bias.repeats == 1 && a.bias.finest > 0 && len(a.terms) < len(s.Levels) {
		return false
	}
	return a.HasTolerance() && !(a.biasBound <= mostBias*a.allowed()) && !s.met(a) && s.identicalLevels(a) != nil
}

func (s *survey) identicalLevels(a *analysis) *Diagnostic {
	return s.inHierarchies(a, func(along *analysis) *Diagnostic {
		repeats, finest := s.repeats(along.terms), len(along.terms)-1
		if repeats == 0 {
			return nil
		}
		levels := fmt.Sprintf("Levels %d to %d", finest-repeats, finest)
		if repeats == finest {
			levels = "All the sampled levels"
		}
		bias := "so the bias is unknown"
		if !math.IsNaN(a.biasBound) {
			bias = fmt.Sprintf("so level %d counts as the finest", finest-repeats)
		}
		return diagnose("identical_levels", "%s gave the same values in every sample, %s. Check that the solver reads the keys that "+
			"tell the levels apart. If it has no discretisation error there, set finest_is_exact = true in [run].", levels, bias)
	})
}
