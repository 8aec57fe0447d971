package control

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/estimators"
)

const (
	// The known mean comes from at least pointsPerSample scrambled Sobol' points for each sample, within these bounds.
	pointsPerSample, fewestPoints, mostPoints = 16, 1 << 12, 1 << 18
	// doubt is the share by which a surrogate is taken to be wrong where it leaves the range of the samples.
	doubt = 0.25
)

// variate is a surrogate at the inputs of its term, and at enough other points for its statistics to be known.
type variate struct {
	// own and exact are those two, as terms. good counts the term's real samples.
	own, exact *estimators.Samples
	good       float64
	// roughness is that of the solve which a difference builds on.
	roughness float64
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
	stream := t.Stream(s.Origin.Seed, len(s.Head.Inputs))
	count := min(max(pointsPerSample<<bits.Len(uint(attempted)), fewestPoints), mostPoints)
	memory := borrow()
	defer memory.giveBack()
	chance := memory.column(count)
	stream.Uniforms(chance, 0, 0)
	// Skipped samples count too. Without them the surrogate's mean would not be the known one.
	own, _ := s.evaluate(memory, attempted, func(from int) source {
		return drawing(func(input int, dst []float64) { s.draw(dst, from, input) })
	}, func(n int) int { return n % folds })
	remembered := rememberedColumns.Get().(*knownColumns)
	defer rememberedColumns.Put(remembered)
	known, next := s.evaluate(memory, count, remembered.source(stream),
		func(n int) int { return int(chance[n]*float64(attempted)) % folds })
	v := &variate{own: s.asTerm(own), exact: s.asTerm(known), good: float64(s.N()), solved: s.solved()}
	if v.own == nil || v.exact == nil {
		return nil
	}
	if s.coarse != nil && s.first().varies() {
		v.roughness = s.first().roughness()
	}
	v.fitted, v.failed = own.pick(s.head), own.pick(s.skipped)

	v.points, v.simulated = known.first(fewestPoints), solves{next, known.coarse}.first(fewestPoints)
	stream.Uniforms(chance[:fewestPoints], 0, 1)
	s.simulate(v, chance)
	return v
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
		if x < low || x > high {
			values[n] -= doubt * (x - min(max(x, low), high))
		}
	}
}

// asTerm sums values as the real term does its output, or returns nil.
func (s *surrogate) asTerm(v solves) *estimators.Samples {
	const kept = 256 // first samples, which only fix the shifts
	layout := &estimators.Layout{Outputs: 1, Degree: s.Layout.Degree}
	if slices.Contains(s.Layout.Histograms, s.output) {
		layout.Histograms = []int{0}
	}
	block, head := v.block(), v.first(kept).block()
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
