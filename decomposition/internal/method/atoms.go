package method

import "github.com/mlmc/mlmc/decomposition/internal/term"

// Atoms reads the first pairs of a term. An output has an atom where both solves of a pair take the very same value,
// as where it is capped. At a kink, the pairs that leave an atom differ by less than the others. Else it jumps.
func (s *State) Atoms(t term.Term, output int) (found, jumps bool) {
	atoms, strata := map[float64]bool{}, s.Total(t).Strata
	for _, stratum := range strata {
		fine := stratum.Head.Fine[output]
		for n, coarse := range stratum.Head.Coarse[output] {
			if fine[n] == coarse {
				atoms[coarse] = true
			}
		}
	}
	if len(atoms) == 0 {
		return false, false
	}
	var differing [][2]float64
	for _, stratum := range strata {
		for n, coarse := range stratum.Head.Coarse[output] {
			if fine := stratum.Head.Fine[output][n]; fine != coarse {
				differing = append(differing, [2]float64{fine, coarse})
			}
		}
	}
	if len(differing) == 0 {
		return false, false
	}
	var leaving, others struct{ squares, count float64 }
	unit := differing[0][0] - differing[0][1]
	for _, pair := range differing {
		kind, d := &others, (pair[0]-pair[1])/unit
		if atoms[pair[0]] || atoms[pair[1]] {
			kind = &leaving
		}
		kind.squares, kind.count = kind.squares+d*d, kind.count+1
	}
	return true, leaving.count > 0 && leaving.squares*others.count >= others.squares*leaving.count
}
