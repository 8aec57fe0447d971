package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/kernel"
)

const (
	// folds is the number of parts of a term's samples. Each is corrected by a fit to the others.
	folds = 5
	// chunk is the number of points that are evaluated together, so that their columns stay in the cache.
	chunk = 1 << 10
)

// surrogate stands in for the solves of one term and output. Its coarse solve is the surrogate of that level, from
// other terms, and its fine solve adds a polynomial for the difference. The coarse one also serves as the index, since
// the error of a mesh tends to follow the solution.
type surrogate struct {
	inputs
	variables []variable
	output    int
	coarse    *surrogate
	// centre and scale standardise the coarse solve. A scale of 0 leaves it out of the fit.
	centre, scale float64
	// fits holds, for each fold, the polynomial that has not seen it. Those of mean add up to their mean.
	fits, mean []polynomial
}

// newSurrogate is nil where the output is missing from a sample.
func newSurrogate(in inputs, variables []variable, output int, coarse *surrogate) *surrogate {
	s := &surrogate{inputs: in, variables: variables, output: output, coarse: coarse}
	memory := borrow()
	defer memory.giveBack()
	y, p := s.solved().differences(), newPoints(memory, len(in.head), variables, drawing(in.drawHead))
	if coarse != nil {
		s.centre, s.scale = coarse.meanAndDeviation()
		_, p = s.withCoarse(p)
	}
	if slices.ContainsFunc(y, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }) {
		return nil
	}
	for fold := range folds {
		rows := make([]int, 0, len(in.head))
		for row, position := range in.head {
			if position%folds != fold {
				rows = append(rows, row)
			}
		}
		if len(rows) == 0 {
			return nil
		}
		s.fits = append(s.fits, fit(p, rows, y))
	}
	s.mean = meanOf(s.fits)
	return s
}

// varies reports whether any input was found to matter.
func (s *surrogate) varies() bool {
	return s != nil && (s.coarse.varies() ||
		slices.ContainsFunc(s.fits, func(f polynomial) bool { return len(f.monomials) > 0 }))
}

// first is the surrogate of one solve that the differences build on.
func (s *surrogate) first() *surrogate {
	if s.coarse == nil {
		return s
	}
	return s.coarse.first()
}

// roughness is about the square of the rare large errors of a fit to one solve, over the output's variance. It is
// large where the output has a jump or a kink.
func (s *surrogate) roughness() float64 {
	memory := borrow()
	defer memory.giveBack()
	_, each := s.at(newPoints(memory, len(s.head), s.variables, drawing(s.drawHead)))
	errors := slices.Clone(s.solved().fine)
	_, deviation := s.meanAndDeviation()
	for row, position := range s.head {
		errors[row] = (errors[row] - each[position%folds][row]) / deviation
	}
	left, kurtosis := spread(errors)
	return left * (kurtosis - 3)
}

// meanAndDeviation are those of the fine solve, roughly.
func (s *surrogate) meanAndDeviation() (mean, deviation float64) {
	if s.coarse != nil && s.scale > 0 || !s.varies() {
		return s.centre + s.fits[0].constant, s.scale
	}
	return meanAndDeviation(s.solved().fine)
}

// withCoarse returns the coarse solve, and the points with that as their index.
func (s *surrogate) withCoarse(p points) ([]float64, points) {
	if s.coarse == nil {
		return nil, p
	}
	coarse, below := s.coarse.withCoarse(p)
	for _, f := range s.coarse.mean {
		values := f.at(below)
		if coarse != nil {
			kernel.Add(values, coarse)
		}
		coarse = values
	}
	if s.scale == 0 {
		return coarse, p
	}
	standard := p.newColumn()
	for n, x := range coarse {
		standard[n] = (x - s.centre) / s.scale
	}
	return coarse, p.withIndex(standard)
}

// at returns the coarse solve, and the fine one by each fit.
func (s *surrogate) at(p points) (coarse []float64, fine [][]float64) {
	coarse, p = s.withCoarse(p)
	for _, f := range s.fits {
		values := f.at(p)
		if coarse != nil {
			kernel.Add(values, coarse)
		}
		fine = append(fine, values)
	}
	return coarse, fine
}

// solves are the values of an output. Coarse is nil for a term of one solve.
type solves struct{ fine, coarse []float64 }

func (v solves) pick(positions []int) solves {
	if v.coarse != nil {
		v.coarse = kernel.Pick(v.coarse, positions)
	}
	return solves{kernel.Pick(v.fine, positions), v.coarse}
}

// first copies so many of the values, or all if they are fewer.
func (v solves) first(count int) solves {
	return solves{slices.Clone(v.fine[:min(count, len(v.fine))]), slices.Clone(v.coarse[:min(count, len(v.coarse))])}
}

// block has the values as its one output.
func (v solves) block() estimators.Block {
	if v.coarse == nil {
		return estimators.Block{Fine: [][]float64{v.fine}}
	}
	return estimators.Block{Fine: [][]float64{v.fine}, Coarse: [][]float64{v.coarse}}
}

func (v solves) differences() []float64 {
	differences := slices.Clone(v.fine)
	if v.coarse != nil {
		floats.Sub(differences, v.coarse)
	}
	return differences
}

// solved are the real solves of the term's first samples.
func (s *surrogate) solved() solves {
	if !s.Paired() {
		return solves{fine: s.Head.Fine[s.output]}
	}
	return solves{s.Head.Fine[s.output], s.Head.Coarse[s.output]}
}

// evaluate takes the fit of each point's fold, and returns the solves in the given memory. It also returns the fine
// solves by the next fold's.
func (s *surrogate) evaluate(kept *scratch, count int, chunkAt func(from int) source, fold func(n int) int) (
	v solves, next []float64,
) {
	memory := borrow()
	defer memory.giveBack()
	v.fine, next = kept.column(count), kept.column(count)
	if s.coarse != nil {
		v.coarse = kept.column(count)
	}
	for from := 0; from < count; from += chunk {
		coarse, fine := s.at(newPoints(memory.emptied(), min(chunk, count-from), s.variables, chunkAt(from)))
		if coarse != nil {
			copy(v.coarse[from:], coarse)
		}
		for n := range fine[0] {
			k := fold(from + n)
			v.fine[from+n], next[from+n] = fine[k][n], fine[(k+1)%folds][n]
		}
	}
	return v, next
}
