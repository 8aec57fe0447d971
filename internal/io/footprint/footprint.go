// Package footprint foresees the memory that a run's sums will take, so that sizes
// which are each allowed, but too much together, are refused before any is allocated.
package footprint

import (
	"fmt"

	"github.com/mlmc/mlmc/estimators"
)

// limit is what a laptop, or a few cores of a cluster, can spare.
const limit = 8 << 30

// These are fitted to the peak resident size of runs, so they include the copies that
// reductions and checkpoints make, and the garbage between collections.
const (
	bytesPerSum   = 320
	bytesPerValue = 24
	bytesPerCell  = 130
	// BytesPerPoint is what a point of a curve takes on each level.
	BytesPerPoint = 8000
)

// A term keeps its first samples: as many as fill headValues, within these bounds.
const headValues, leastHead, mostHead = 1 << 16, 32, 1024

// mostCells is where a histogram's table, with 2^12 cells an octave, all but stops growing.
const mostCells = 1 << 16

// Term is the bytes of a term with so many solves in each of its samples.
func Term(layout *estimators.Layout, inputs, solves int, samples float64) float64 {
	width, tables := float64(inputs+solves*layout.Outputs), 1
	if solves > 1 {
		tables = 2 * solves // a pair of solves has four
	}
	head := min(samples, max(headValues/width, leastHead), mostHead) * width
	cells := float64(tables*len(layout.Histograms)) * min(samples, mostCells)
	return bytesPerSum*sums(layout, solves) + bytesPerValue*head + bytesPerCell*cells
}

// sums counts the exact sums of a term, from those of a single output.
func sums(layout *estimators.Layout, solves int) float64 {
	count := func(l estimators.Layout, solves int) float64 {
		s := estimators.NewSums(&l, solves, nil)
		all, _ := s.Tables()
		return float64(len(all))
	}
	one := estimators.Layout{
		Outputs: 1, Combination: layout.Combination, JointOrder: layout.JointOrder, Degree: layout.Degree,
	}
	var each float64
	if solves > estimators.MaxModels {
		// These are corners, of which every pair adds as much as the second.
		each = count(one, 2) + float64(solves/2-1)*(count(one, 4)-count(one, 2))
	} else {
		each = count(one, solves)
	}
	total := float64(layout.Outputs) * each
	for _, forms := range layout.Forms {
		features := float64(2*len(forms.Variables) + 2*len(forms.Pairs))
		total += features*(features+3)/2 + float64(4*len(forms.Pairs))
	}
	for _, forms := range layout.Polynomials {
		features := float64(len(forms.Variables) + len(forms.Pairs))
		if layout.Combination == estimators.Groups {
			features *= float64(solves)
		}
		total += features * (features + 3) / 2
	}
	return total
}

// Check refuses more bytes than a process may take.
func Check(bytes float64) error {
	if bytes > limit {
		return fmt.Errorf("would need about %.1f GiB of memory, and the limit is %d GiB", bytes/(1<<30), limit>>30)
	}
	return nil
}
