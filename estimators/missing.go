package estimators

import (
	"math"
	"slices"
)

// AddPartial is like Add for samples in which some outputs may be NaN or infinite. The other outputs are summed as
// usual. Those are counted by Missing, and no statistic of them is right any more.
func (s *Sums) AddPartial(block Block, scratch *[]float64) error {
	solves, copied := block.solves(), false
	for j := range block.Fine {
		if !hasMissing(block, j) {
			continue
		}
		if !copied {
			block.Fine, block.Coarse, copied = slices.Clone(block.Fine), slices.Clone(block.Coarse), true
		}
		// The shift stands in for a whole sample, so that the sums stay finite.
		columns := make([][]float64, solves)
		for k := range columns {
			columns[k] = slices.Clone(block.solve(k, j))
		}
		for n := range block.Len() {
			if slices.ContainsFunc(columns, func(column []float64) bool { return !finite(column[n]) }) {
				s.missing.Add([]uint32{uint32(j)})
				for _, column := range columns {
					column[n] = s.Powers[j].Shift.Fine
				}
			}
		}
		block.Fine[j] = columns[0]
		for k, column := range columns[1:] {
			block.Coarse[k*len(block.Fine)+j] = column
		}
	}
	return s.Add(block, scratch)
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func hasMissing(block Block, output int) bool {
	for k := range block.solves() {
		// A finite sum of squares is quick to find, and rules them out.
		if x := block.solve(k, output); !finite(dot(x, x)) && len(finiteOnly(x)) < len(x) {
			return true
		}
	}
	return false
}

// finiteOnly may return x itself.
func finiteOnly(x []float64) []float64 {
	if finite(dot(x, x)) {
		return x
	}
	return slices.DeleteFunc(slices.Clone(x), func(value float64) bool { return !finite(value) })
}

// Missing is the number of samples in which an output was NaN or infinite.
func (s *Sums) Missing(output int) int64 {
	outputs, counts := s.missing.Cells()
	if i, found := slices.BinarySearch(outputs, uint32(output)); found {
		return counts[i]
	}
	return 0
}

// Reads lists the outputs that a statistic of one of so many outputs rests on. A statistic from another package may
// rest on any.
func Reads(statistic Statistic, output, outputs int) []int {
	read := []int{output}
	switch s := statistic.(type) {
	case ofMoments, ofHistogram, gramCharlier, timeAverage:
	case ofField:
		for j := 1; j < s.spec.Size; j++ {
			read = append(read, output+j)
		}
	case twoVariables:
		read = append(read, s.forms.outputs()...)
	case sobol:
		for _, index := range s.indices {
			read = append(read, index.forms.outputs()...)
		}
	case combined:
		read = append(read, s.window.Moments[:slices.Max(s.orders)-1]...)
	case ofSeries:
		for _, w := range s.series.Windows {
			read = append(read, Reads(s.in(w), w.Mean, outputs)...)
		}
	default:
		for j := range outputs {
			read = append(read, j)
		}
	}
	slices.Sort(read)
	return slices.Compact(read)
}
