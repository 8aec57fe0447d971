package estimators

import (
	"github.com/mlmc/mlmc/internal/estimators/exact"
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
}

// Samples is all that a term has gathered.
type Samples struct {
	Sums
	// Head holds its first samples. They show the tails of a moment, which would
	// take sums of twice the degree, and the atoms of a distribution.
	Head Block
}

// ShiftsOf chooses the shifts of a term's accumulators from its first samples.
func ShiftsOf(layout *Layout, first Block) []Shift {
	var shifts []Shift
	for j, fine := range first.Fine {
		shifts = append(shifts, shiftOf(fine, first.coarse(j)))
	}
	for _, forms := range layout.Forms {
		for _, variable := range forms.Variables {
			fine, difference := make([]float64, first.Len()), make([]float64, first.Len())
			variable.evaluate(fine, difference, first)
			shifts = append(shifts, Shift{nearestToMean(fine), nearestToMean(difference)})
		}
	}
	for j := 0; j < len(first.Fine) && layout.JointOrder > 0; j++ {
		for k := range layout.jointColumns(first.solves()) {
			shifts = append(shifts, shiftOf(first.solve(k, j), nil))
		}
	}
	for i := 0; i < (first.solves()/2-1)*layout.Outputs && layout.keepsCorners(); i++ {
		shifts = append(shifts, shiftOf(first.corner(i)))
	}
	for _, output := range layout.Histograms {
		for k := range layout.histogramsOf(first.solves()) {
			values, _ := layout.histogramValues(first, output, k)
			shift := shiftOf(values, nil)
			if k > 0 { // the first has the shift of the power sums
				shifts = append(shifts, shift)
			}
			shifts = append(shifts, clustersOf(values, shift.Fine)[:layout.clusters()]...)
		}
	}
	values := make([]float64, first.Len())
	for _, forms := range layout.Polynomials {
		for k := range layout.jointColumns(first.solves()) {
			for _, variable := range forms.Variables {
				variable.onSolve(values, first, k)
				shifts = append(shifts, shiftOf(values, nil))
			}
		}
	}
	return shifts
}

// NewSums returns empty accumulators. Without shifts, all are zero.
func NewSums(layout *Layout, solves int, shifts []Shift) Sums {
	next := func(count int) []Shift {
		if len(shifts) == 0 {
			return make([]Shift, count)
		}
		taken := shifts[:count]
		shifts = shifts[count:]
		return taken
	}
	s := Sums{Layout: layout}
	for _, shift := range next(layout.Outputs) {
		s.Powers = append(s.Powers, NewPowerSums(layout.Degree, solves > 1, shift))
	}
	for _, forms := range layout.Forms {
		s.products = append(s.products, newProducts(forms, next(len(forms.Variables))))
	}
	for j := 0; j < layout.Outputs && layout.JointOrder > 0; j++ {
		s.Joints = append(s.Joints, newJoint(powersOf(layout.JointOrder), solves, next(layout.jointColumns(solves))))
	}
	for i := 0; i < (solves/2-1)*layout.Outputs && layout.keepsCorners(); i++ {
		s.Corners = append(s.Corners, NewPowerSums(layout.Degree, true, next(1)[0]))
	}
	for _, output := range layout.Histograms {
		for k := range layout.histogramsOf(solves) {
			shift := s.Powers[output].Shift
			if k > 0 {
				shift = next(1)[0]
			}
			s.histograms = append(s.histograms, histogram{zones: newZones(shift.Fine, next(layout.clusters()))})
		}
	}
	for _, forms := range layout.Polynomials {
		shifts := next(layout.jointColumns(solves) * len(forms.Variables))
		s.polynomials = append(s.polynomials, newJoint(forms, solves, shifts))
	}
	return s
}

// Shifts returns what NewSums was given.
func (s *Sums) Shifts() []Shift {
	var shifts []Shift
	for j := range s.Powers {
		shifts = append(shifts, s.Powers[j].Shift)
	}
	for i := range s.products {
		shifts = append(shifts, s.products[i].shifts...)
	}
	for j := range s.Joints {
		shifts = append(shifts, s.Joints[j].shifts...)
	}
	for i := range s.Corners {
		shifts = append(shifts, s.Corners[i].Shift)
	}
	for i := range s.histograms {
		zones := &s.histograms[i].zones
		if i%s.histogramsPerOutput() > 0 {
			shifts = append(shifts, Shift{Fine: zones[0].centre})
		}
		for _, cluster := range zones[2:][:s.Layout.clusters()] {
			shifts = append(shifts, Shift{cluster.centre, cluster.radius})
		}
	}
	for i := range s.polynomials {
		shifts = append(shifts, s.polynomials[i].shifts...)
	}
	return shifts
}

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
	for j := range s.Powers {
		if err := s.Powers[j].Add(block.Fine[j], block.coarse(j)); err != nil {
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
	for i := range s.polynomials {
		if err := s.polynomials[i].add(block, 0, scratch); err != nil {
			return err
		}
	}
	for i := range s.products {
		if err := s.products[i].add(block, scratch); err != nil {
			return err
		}
	}
	for j := range s.Joints {
		if err := s.Joints[j].add(block, j, scratch); err != nil {
			return err
		}
	}
	return nil
}

// Tables lists all the exact sums and all the counts, in a fixed order. They are
// what ranks reduce and files store.
func (s *Sums) Tables() (sums []*exact.Sum, counts []*sparse.Counts) {
	sums = make([]*exact.Sum, 0, len(s.Powers)*len(s.Powers[0].Sums))
	list := func(more []exact.Sum) {
		for i := range more {
			sums = append(sums, &more[i])
		}
	}
	for j := range s.Powers {
		list(s.Powers[j].Sums)
	}
	for i := range s.products {
		list(s.products[i].sums)
	}
	for j := range s.Joints {
		list(s.Joints[j].sums)
	}
	for i := range s.Corners {
		list(s.Corners[i].Sums)
	}
	for i := range s.polynomials {
		list(s.polynomials[i].sums)
	}
	return sums, s.counts()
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
func (s *Sums) Merge(other *Sums) {
	sums, counts := s.Tables()
	otherSums, otherCounts := other.Tables()
	for i, sum := range sums {
		sum.Merge(*otherSums[i])
	}
	for i, table := range counts {
		table.Merge(otherCounts[i])
	}
	s.SetN(s.N() + other.N())
}
