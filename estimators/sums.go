package estimators

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/estimators/sparse"
)

// Sums are the accumulators of one term, as a Layout lists them.
type Sums struct {
	Layout     *Layout `json:"-"`
	Powers     []PowerSums
	histograms []histogram
	products   []products
	Joints     []Joint
	// polynomials follow Layout.Polynomials.
	polynomials []Joint
	// Corners continue Powers with the further pairs of solves, each with all the outputs.
	Corners []PowerSums
	// missing counts, for each output, the samples in which it was not finite.
	missing sparse.Counts
	// shifts are those of all the accumulators, in the order of newSums.
	shifts []Shift
}

// Samples is all that a term has gathered.
type Samples struct {
	Sums
	// Head holds its first samples. They show the tails of a moment, which would
	// take sums of twice the degree, and the atoms of a distribution.
	Head Block
	// Fields follow Layout.Fields. They are added to in the order of the samples, and never merged.
	Fields []pointwise.Sums
}

// ShiftsOf chooses the shifts of a term's accumulators from its first samples.
func ShiftsOf(layout *Layout, first Block) []Shift {
	return newSums(layout, first.solves(), nil, &first).shifts
}

// NewSums returns empty accumulators. Without shifts, all are zero.
func NewSums(layout *Layout, solves int, shifts []Shift) Sums {
	return newSums(layout, solves, shifts, nil)
}

// newSums takes the shifts from those given, or else from the first samples if there are any. Files hold the shifts in
// the order in which it takes them.
func newSums(layout *Layout, solves int, given []Shift, first *Block) Sums {
	s, columns := Sums{Layout: layout}, layout.jointColumns(solves)
	take := func(count int, choose func(i int) Shift) []Shift {
		s.shifts = slices.Grow(s.shifts, count)
		for i := range count {
			var shift Shift
			if len(given) > 0 {
				shift, given = given[0], given[1:]
			} else if first != nil {
				shift = choose(i)
			}
			s.shifts = append(s.shifts, shift)
		}
		return s.shifts[len(s.shifts)-count:]
	}
	s.Powers = newPowerSums(layout.Degree, solves > 1,
		take(layout.Outputs, func(j int) Shift { return shiftOf(first.Fine[j], first.coarse(j)) }))
	for _, forms := range layout.Forms {
		s.products = append(s.products, newProducts(forms, take(len(forms.Variables), func(v int) Shift {
			fine, difference := make([]float64, first.Len()), make([]float64, first.Len())
			forms.Variables[v].evaluate(fine, difference, *first)
			return Shift{nearestToMean(fine), nearestToMean(difference)}
		})))
	}
	for j := 0; j < layout.Outputs && layout.JointOrder > 0; j++ {
		shifts := take(columns, func(k int) Shift { return shiftOf(first.solve(k, j), nil) })
		s.Joints = append(s.Joints, newJoint(powersOf(layout.JointOrder), solves, shifts))
	}
	for i := 0; i < (solves/2-1)*layout.Outputs && layout.keepsCorners(); i++ {
		shift := take(1, func(int) Shift { return shiftOf(first.corner(i)) })[0]
		s.Corners = append(s.Corners, NewPowerSums(layout.Degree, true, shift))
	}
	for _, output := range layout.Histograms {
		for k := range layout.histogramsOf(solves) {
			var values []float64
			if first != nil {
				values, _ = layout.histogramValues(*first, output, k)
			}
			shift := s.Powers[output].Shift
			if k > 0 {
				shift = take(1, func(int) Shift { return shiftOf(values, nil) })[0]
			}
			clusters := take(layout.clusters(), func(c int) Shift { return clustersOf(values, shift.Fine)[c] })
			s.histograms = append(s.histograms, histogram{zones: newZones(shift.Fine, clusters)})
		}
	}
	for _, forms := range layout.Polynomials {
		variables := len(forms.Variables)
		s.polynomials = append(s.polynomials, newJoint(forms, solves, take(columns*variables, func(i int) Shift {
			values := make([]float64, first.Len())
			forms.Variables[i%variables].onSolve(values, *first, i/variables)
			return shiftOf(values, nil)
		})))
	}
	return s
}

// Shifts returns what NewSums was given.
func (s *Sums) Shifts() []Shift { return slices.Clone(s.shifts) }

func (s *Sums) histogramsPerOutput() int { return len(s.histograms) / len(s.Layout.Histograms) }

// N is the number of samples.
func (s *Sums) N() int64 { return s.Powers[0].N }

// SetN restores the number of samples, after the tables have been filled in.
func (s *Sums) SetN(n int64) {
	for j := range s.Powers {
		s.Powers[j].N = n
	}
	for i := range s.Corners {
		s.Corners[i].N = n
	}
}

// Add adds a block, which is rounded as one. After an error the sums are void.
// The scratch memory is kept by the caller to spare allocations.
func (s *Sums) Add(block Block, scratch *[]float64) error {
	if block.Len() == 0 {
		return nil
	}
	var buffer batchSums
	for j := range s.Powers {
		if err := s.Powers[j].add(block.Fine[j], block.coarse(j), &buffer); err != nil {
			return err
		}
	}
	for i := range s.Corners {
		if err := s.Corners[i].Add(block.corner(i)); err != nil {
			return err
		}
	}
	for i := range s.histograms {
		each := s.histogramsPerOutput()
		s.histograms[i].add(s.Layout.histogramValues(block, s.Layout.Histograms[i/each], i%each))
	}
	var err error
	for i := range s.polynomials {
		err = cmp.Or(err, s.polynomials[i].add(block, 0, scratch))
	}
	for i := range s.products {
		err = cmp.Or(err, s.products[i].add(block, scratch))
	}
	for j := range s.Joints {
		err = cmp.Or(err, s.Joints[j].add(block, j, scratch))
	}
	return err
}

// Tables lists all the exact sums and all the counts, in a fixed order. They are
// what ranks reduce and files store.
func (s *Sums) Tables() (sums []*exact.Sum, counts []*sparse.Counts) {
	sums = make([]*exact.Sum, 0, len(s.Powers)*len(s.Powers[0].Sums))
	for _, list := range s.lists() {
		for i := range list {
			sums = append(sums, &list[i])
		}
	}
	return sums, s.counts()
}

// lists has the exact sums of each accumulator.
func (s *Sums) lists() [][]exact.Sum {
	lists := make([][]exact.Sum, 0, len(s.Powers))
	for j := range s.Powers {
		lists = append(lists, s.Powers[j].Sums)
	}
	for i := range s.products {
		lists = append(lists, s.products[i].sums)
	}
	for j := range s.Joints {
		lists = append(lists, s.Joints[j].sums)
	}
	for i := range s.Corners {
		lists = append(lists, s.Corners[i].Sums)
	}
	for i := range s.polynomials {
		lists = append(lists, s.polynomials[i].sums)
	}
	return lists
}

// Clear empties the sums, and keeps their shifts and their memory.
func (s *Sums) Clear() {
	for _, list := range s.lists() {
		for i := range list {
			exact.Clear(&list[i])
		}
	}
	for _, table := range s.counts() {
		*table = sparse.Counts{}
	}
	s.SetN(0)
}

// counts starts with the tables that files of format 1 hold, and ends with that of missing values.
func (s *Sums) counts() (counts []*sparse.Counts) {
	for i := range s.histograms {
		h := &s.histograms[i]
		counts = append(counts, &h.fine, &h.coarse, &h.lower, &h.joint[0])
	}
	for i := range s.histograms {
		for zone := 1; zone < len(zones{}); zone++ {
			counts = append(counts, &s.histograms[i].joint[zone])
		}
	}
	return append(counts, &s.missing)
}

// Settle does the work that Add has put off, which would otherwise fall to the next reader.
func (s *Sums) Settle() {
	for _, table := range s.counts() {
		table.Settle()
	}
}

// Merge adds sums of the same layout and shifts.
func (s *Sums) Merge(other *Sums) { s.merge(other, (*sparse.Counts).Merge) }

// Absorb is Merge for sums that are not read again. It is much quicker for histograms.
func (s *Sums) Absorb(other *Sums) { s.merge(other, (*sparse.Counts).Absorb) }

func (s *Sums) merge(other *Sums, add func(to, from *sparse.Counts)) {
	otherLists, otherCounts := other.lists(), other.counts()
	for k, list := range s.lists() {
		for i := range list {
			exact.AddSum(&list[i], &otherLists[k][i])
		}
	}
	for i, table := range s.counts() {
		add(table, otherCounts[i])
	}
	s.SetN(s.N() + other.N())
}
