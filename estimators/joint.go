package estimators

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/estimators/exact"
)

// Joint accumulates the powers of one output in all the solves of a sample, with
// their products two by two. That gives the mean and the variance of any polynomial.
//
// In a group each solve is a column of its own. Otherwise the one column is the
// mixed difference, in which solve k has the sign (-1)^(bits set in k).
type Joint struct {
	order, solves int
	// shifts has an entry for each column.
	shifts []Shift
	sums   []exact.Sum
}

func newJoint(order, solves int, shifts []Shift) Joint {
	k := order * len(shifts)
	return Joint{order, solves, shifts, make([]exact.Sum, k*(k+3)/2)}
}

func (j *Joint) size() int { return j.order * len(j.shifts) }

// column is the one that a solve enters, with its sign.
func (j *Joint) column(solve int) (column int, sign float64) {
	if len(j.shifts) == 1 {
		return 0, cornerSign(solve)
	}
	return solve, 1
}

// features returns the powers 1 to order of each column, in units of 2^unit, as rows of the scratch memory.
func (j *Joint) features(block Block, output, unit int, scratch *[]float64) func(i int) []float64 {
	n, k, factor := block.Len(), j.size(), powerOfTwo(-unit)
	if len(*scratch) < n*k {
		*scratch = make([]float64, n*k)
	}
	all := (*scratch)[:n*k]
	clear(all)
	for solve := range j.solves {
		column, sign := j.column(solve)
		powers, shift := all[column*j.order*n:][:j.order*n], j.shifts[column].Fine
		for i, x := range block.solve(solve, output) {
			for power, deviation := sign, (x-shift)*factor; i < len(powers); i += n {
				power = float64(power * deviation)
				powers[i] += power
			}
		}
	}
	return func(i int) []float64 { return all[i*n:][:n] }
}

// units are those of the features, where the output has one.
func (j *Joint) units(unit int) []int {
	units := make([]int, j.size())
	for i := range units {
		units[i] = unit * (i%j.order + 1)
	}
	return units
}

func (j *Joint) inUnit(unit int) Joint {
	converted := Joint{order: j.order, solves: j.solves}
	for _, shift := range j.shifts {
		converted.shifts = append(converted.shifts, shift.inUnit(unit))
	}
	converted.sums, _ = gramInUnits(j.sums, j.units(unit))
	return converted
}

func (j *Joint) add(block Block, output int, scratch *[]float64) error {
	var largest float64
	for solve := range j.solves {
		column, _ := j.column(solve)
		largest = max(largest, largestDeviation(block.solve(solve, output), j.shifts[column].Fine))
	}
	to, unit := sumWriter{sums: j.sums}, unitExponent(largest)
	to.putGram(j.units(unit), j.features(block, output, unit, scratch))
	return to.err
}

// sumWriter adds to a list of sums, one after the other.
type sumWriter struct {
	sums []exact.Sum
	err  error
}

// put adds a sum that is in units of 2^unit.
func (w *sumWriter) put(sum float64, unit int) {
	if finite(sum) {
		w.sums[0].Add(sum, unit)
	} else {
		w.err = ErrNotFinite
	}
	w.sums = w.sums[1:]
}

// putGram adds each feature's sum, followed by its products with those up to it.
func (w *sumWriter) putGram(units []int, feature func(int) []float64) {
	for i, unit := range units {
		w.put(sum(feature(i)), unit)
		for j, other := range units[:i+1] {
			w.put(dot(feature(i), feature(j)), unit+other)
		}
	}
}

// readGram turns what putGram added into means, and sums of products about them.
func readGram(sums []exact.Sum, count int, n float64) (means []float64, scatter *mat.SymDense, rest []exact.Sum) {
	means, scatter = make([]float64, count), mat.NewSymDense(count, nil)
	for i := range count {
		means[i] = sums[0].Float64() / n
		for j := 0; j <= i; j++ {
			scatter.SetSym(i, j, sums[1+j].Float64()-n*means[i]*means[j])
		}
		sums = sums[i+2:]
	}
	return means, scatter, sums
}

// AddRecentred adds a Joint of n samples with other shifts, and at least the same order.
func (j *Joint) AddRecentred(other *Joint, n int64) {
	var m magnitude
	m.add(&other.sums[1], n, other.shifts[0].Fine)
	unit := m.exponent()
	converted := other.inUnit(unit)
	from := jointSample{Joint: &converted, n: float64(n)}
	from.means, from.scatter, _ = readGram(converted.sums, other.size(), from.n)
	var polynomials []polynomial
	var columns []int
	for i := range j.size() {
		polynomials = append(polynomials, monomialAbout(j.shifts[i/j.order].inUnit(unit).Fine, i%j.order+1))
		columns = append(columns, i/j.order)
	}
	moved, to, units := from.project(polynomials, columns), sumWriter{sums: j.sums}, j.units(unit)
	for i, mean := range moved.means {
		to.put(from.n*mean, units[i])
		for k := range i + 1 {
			to.put(moved.scatter.At(i, k)+from.n*mean*moved.means[k], units[i]+units[k])
		}
	}
}

// jointSample is a term's Joint as means and scatter.
type jointSample struct {
	*Joint
	n       float64
	means   []float64
	scatter *mat.SymDense
	head    func(feature int) []float64
}

func newJointSample(term *Samples, output int) jointSample {
	s := jointSample{Joint: &term.Joints[output], n: float64(term.N())}
	s.means, s.scatter, _ = readGram(s.sums, s.size(), s.n)
	s.head = s.features(term.Head, output, 0, new([]float64))
	return s
}

// projection is a polynomial of each column of a term.
type projection struct {
	means []float64
	// scatter holds their sums of products about the means.
	scatter *mat.SymDense
	// loads[column][a-1] weighs the column's power a.
	loads [][]float64
}

// project takes each polynomial of its column, by default the one in its own position.
func (s jointSample) project(polynomials []polynomial, columns []int) projection {
	p := projection{scatter: mat.NewSymDense(len(polynomials), nil)}
	for i, polynomial := range polynomials {
		if len(columns) == i {
			columns = append(columns, i)
		}
		first, coefficients := columns[i]*s.order, polynomial.about(s.shifts[columns[i]].Fine, s.order)
		mean := dot(coefficients[1:], s.means[first:][:s.order])
		if s.solves == len(s.shifts) { // a difference has no constant term
			mean += coefficients[0]
		}
		p.means, p.loads = append(p.means, mean), append(p.loads, coefficients[1:])
		for k := range i + 1 {
			var total float64
			for a, left := range p.loads[i] {
				for b, right := range p.loads[k] {
					total += left * right * s.scatter.At(first+a, columns[k]*s.order+b)
				}
			}
			p.scatter.SetSym(i, k, total)
		}
	}
	return p
}

// weighed is the contribution of a weighted sum of a projection's columns. It also
// returns the plug-in variance of that in the term's head.
func (s jointSample) weighed(p projection, weights []float64) (c Contribution, headVariance float64) {
	w, head := mat.NewVecDense(len(weights), weights), make([]float64, len(s.head(0)))
	for c, loads := range p.loads {
		for a, load := range loads {
			floats.AddScaled(head, weights[c]*load, s.head(c*s.order+a))
		}
	}
	c = Contribution{N: int64(s.n), Difference: Component{dot(weights, p.means), max(0, mat.Inner(w, p.scatter, w)) / max(s.n-1, 1)}}
	headVariance, c.Kurtosis = spread(head)
	return c, headVariance
}

// centralMoments returns a column's plug-in moments, with its mean as order 1.
func (s jointSample) centralMoments(column, order int) []float64 {
	raw, shift := s.means[column*s.order:][:s.order], s.shifts[column].Fine
	moments := []float64{1, shift + raw[0]}
	for a := 2; a <= order; a++ {
		coefficients := monomialAbout(raw[0], a).about(0, s.order)
		moments = append(moments, coefficients[0]+dot(coefficients[1:], raw))
	}
	return moments
}
