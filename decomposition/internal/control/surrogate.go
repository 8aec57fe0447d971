package control

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
)

const (
	// folds is the number of parts of a term's samples. Each is corrected by a fit to the others.
	folds = 5
	// The known mean comes from about pointsPerSample scrambled Sobol' points for each sample, within these bounds.
	pointsPerSample, fewestPoints, mostPoints = 16, 1 << 12, 1 << 18
	// chunk is the number of points that are evaluated together, which bounds the memory of their columns.
	chunk = 1 << 12
	// doubt is the share by which a surrogate is taken to be wrong where it leaves the range of the samples.
	doubt = 0.25
	// unseen is the least of a variate's. A jump or a kink that moves with the mesh stands out far more in a
	// difference than in one solve, so there it is rougher times the roughness of that.
	unseen  = 1.0
	rougher = 5.0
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
	// fits holds, for each fold, the polynomial that has not seen it.
	fits []polynomial
}

// newSurrogate is nil where the output is missing from a sample.
func newSurrogate(in inputs, variables []variable, output int, coarse *surrogate) *surrogate {
	s := &surrogate{inputs: in, variables: variables, output: output, coarse: coarse}
	y, p := s.solved().differences(), newPoints(len(in.head), variables, in.drawHead)
	if coarse != nil {
		s.centre, s.scale = coarse.meanAndDeviation()
		_, p = s.withCoarse(p)
	}
	if slices.ContainsFunc(y, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }) {
		return nil
	}
	for fold := range folds {
		var rows []int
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
	_, each := s.at(newPoints(len(s.head), s.variables, s.drawHead))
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
	_, each := s.coarse.at(p)
	coarse := make([]float64, p.count)
	for _, fine := range each {
		floats.AddScaled(coarse, 1.0/folds, fine)
	}
	if s.scale == 0 {
		return coarse, p
	}
	standard := make([]float64, p.count)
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
			floats.Add(values, coarse)
		}
		fine = append(fine, values)
	}
	return coarse, fine
}

// solves are the values of an output. Coarse is nil for a term of one solve.
type solves struct{ fine, coarse []float64 }

func (v solves) pick(positions []int) solves {
	if v.coarse != nil {
		v.coarse = pick(v.coarse, positions)
	}
	return solves{pick(v.fine, positions), v.coarse}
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

// evaluate takes the fit of each point's fold. It also returns the fine solves by the next fold's.
func (s *surrogate) evaluate(count int, draw func(dst []float64, from, input int), fold func(n int) int) (
	v solves, next []float64,
) {
	for from := 0; from < count; from += chunk {
		drawChunk := func(input int, dst []float64) { draw(dst, from, input) }
		coarse, fine := s.at(newPoints(min(chunk, count-from), s.variables, drawChunk))
		v.coarse = append(v.coarse, coarse...)
		for n := range fine[0] {
			k := fold(from + n)
			v.fine, next = append(v.fine, fine[k][n]), append(next, fine[(k+1)%folds][n])
		}
	}
	return v, next
}

// variate is a surrogate at the inputs of its term, and at enough other points for its statistics to be known.
type variate struct {
	// own and exact are those two, as terms. good counts the term's real samples.
	own, exact *estimators.Samples
	good       float64
	// unseen is the square of a deviation that the fit may not have met yet, over the term's variance.
	unseen float64
	// solved are the term's first samples, fitted the surrogate's values for them, and failed its values for the
	// samples that were skipped.
	solved, fitted, failed solves
	// points are the first of the known ones, and simulated is what the solver might give there.
	points, simulated solves
}

// variate is nil where the values are too large to be summed.
func (s *surrogate) variate() *variate {
	attempted, t := int(s.Attempted), s.Term
	t.Stratum, t.Quasi = 1, true
	stream := t.Stream(s.Origin.Seed, len(s.variables))
	count := min(max(pointsPerSample<<bits.Len(uint(attempted)), fewestPoints), mostPoints)
	chance := make([]float64, count)
	stream.Uniforms(chance, 0, 0)
	// Skipped samples count too. Without them the surrogate's mean would not be the known one.
	own, _ := s.evaluate(attempted, s.draw, func(n int) int { return n % folds })
	known, next := s.evaluate(count, func(dst []float64, from, input int) { stream.Inputs(dst, int64(from), input) },
		func(n int) int { return int(chance[n]*float64(attempted)) % folds })
	v := &variate{own: s.asTerm(own), exact: s.asTerm(known), good: float64(s.N()), solved: s.solved()}
	if v.own == nil || v.exact == nil {
		return nil
	}
	v.unseen = unseen
	if s.coarse != nil && s.first().varies() {
		v.unseen = max(unseen, rougher*s.first().roughness())
	}
	v.fitted, v.failed = own.pick(s.head), own.pick(s.skipped)

	first := upTo(fewestPoints)
	v.points, v.simulated = known.pick(first), solves{next, known.coarse}.pick(first)
	stream.Uniforms(chance[:fewestPoints], 0, 1)
	s.simulate(v, chance)
	return v
}

func upTo(count int) []int {
	positions := make([]int, count)
	for n := range positions {
		positions[n] = n
	}
	return positions
}

// simulate completes the simulated solves, which start as another fold's fit, to show how unsure the fits are. Each
// loses part of what lies beyond all the samples, and gets the error of a sample that chance picks.
func (s *surrogate) simulate(v *variate, chance []float64) {
	fine, coarse := v.simulated.fine, v.simulated.coarse
	if s.coarse != nil {
		floats.Sub(fine, coarse)
		doubtBeyond(coarse, slices.Concat(s.first().solved().fine, v.solved.coarse))
	}
	doubtBeyond(fine, v.solved.differences())
	for n := range fine {
		row := int(chance[n] * float64(len(s.head)))
		fine[n] += v.solved.fine[row] - v.fitted.fine[row]
		if s.coarse != nil {
			fine[n] += coarse[n]
			coarse[n] += v.solved.coarse[row] - v.fitted.coarse[row]
		}
	}
}

func doubtBeyond(values, seen []float64) {
	low, high := floats.Min(seen), floats.Max(seen)
	for n, x := range values {
		values[n] -= doubt * (x - min(max(x, low), high))
	}
}

// asTerm sums values as the real term does its output, or returns nil.
func (s *surrogate) asTerm(v solves) *estimators.Samples {
	const kept = 256 // first samples, which only fix the shifts
	layout := &estimators.Layout{Outputs: 1, Degree: s.Layout.Degree}
	if slices.Contains(s.Layout.Histograms, s.output) {
		layout.Histograms = []int{0}
	}
	block := estimators.Block{Fine: [][]float64{v.fine}}
	if v.coarse != nil {
		block.Coarse = [][]float64{v.coarse}
	}
	head := block.Slice(estimators.Block{}, 0, min(block.Len(), kept))
	sums := estimators.NewSums(layout, s.Solves(), estimators.ShiftsOf(layout, head))
	if sums.Add(block, new([]float64)) != nil {
		return nil
	}
	sums.Settle()
	// The one output moves to its place among the study's.
	for i := range layout.Histograms {
		layout.Histograms[i] = s.output
	}
	sums.Powers, head.Fine = slices.Repeat(sums.Powers, s.output+1), slices.Repeat(head.Fine, s.output+1)
	if head.Coarse != nil {
		head.Coarse = slices.Repeat(head.Coarse, s.output+1)
	}
	return &estimators.Samples{Sums: sums, Head: head}
}
