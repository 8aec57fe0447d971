package estimators

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/estimators/exact"
)

// Joint accumulates some features of all the solves of a sample, and the products of those features two by two. That
// gives the mean and the variance of any weighted sum of the features.
//
// The features are monomials: a few variables less their shifts, followed by products of earlier features. In a group
// each solve is a column with features of its own. Otherwise the one column is the mixed difference of the features,
// in which solve k has the sign (-1)^(bits set in k).
type Joint struct {
	// Without variables, the one variable is an output.
	forms  Forms
	solves int
	// shifts has an entry for each variable of each column.
	shifts []Shift
	sums   []exact.Sum
}

// powersOf makes the features the powers 1 to order of an output.
func powersOf(order int) Forms { return Forms{Pairs: higherPowers[:order-1]} }

var higherPowers = [][2]int{{0, 0}, {1, 0}, {2, 0}, {3, 0}, {4, 0}, {5, 0}, {6, 0}}

func newJoint(forms Forms, solves int, shifts []Shift) Joint {
	j := Joint{forms: forms, solves: solves, shifts: shifts}
	j.sums = make([]exact.Sum, j.size()*(j.size()+3)/2)
	return j
}

func (j *Joint) variables() int { return max(1, len(j.forms.Variables)) }

// width is the number of features in a column, and size that in all columns.
func (j *Joint) width() int { return j.variables() + len(j.forms.Pairs) }
func (j *Joint) size() int  { return j.width() * len(j.shifts) / j.variables() }

func (j *Joint) shiftsOf(column int) []Shift { return j.shifts[column*j.variables():][:j.variables()] }

// column returns the column that a solve enters, and its sign there.
func (j *Joint) column(solve int) (column int, sign float64) {
	if len(j.shifts) == j.variables() {
		return 0, cornerSign(solve)
	}
	return solve, 1
}

// deviations sets dst to one variable of a solve, less its shift.
func (j *Joint) deviations(dst []float64, block Block, output, solve, variable int) []float64 {
	if j.forms.Variables == nil {
		copy(dst, block.solve(solve, output))
	} else {
		j.forms.Variables[variable].onSolve(dst, block, solve)
	}
	column, _ := j.column(solve)
	floats.AddConst(-j.shiftsOf(column)[variable].Fine, dst)
	return dst
}

// ofSolve sets the rows to the features of one solve, with variable v in units of 2^units[v].
func (j *Joint) ofSolve(row func(int) []float64, block Block, output, solve int, units []int) {
	for v, unit := range units {
		floats.Scale(powerOfTwo(-unit), j.deviations(row(v), block, output, solve, v))
	}
	for i, pair := range j.forms.Pairs {
		floats.MulTo(row(len(units)+i), row(pair[0]), row(pair[1]))
	}
}

// rows divides scratch memory into count rows of n values.
func rows(scratch *[]float64, count, n int) func(i int) []float64 {
	if len(*scratch) < count*n {
		*scratch = make([]float64, count*n)
	}
	return func(i int) []float64 { return (*scratch)[i*n:][:n] }
}

// features returns the features of all the columns, as rows of the scratch memory.
func (j *Joint) features(block Block, output int, units []int, scratch *[]float64) func(i int) []float64 {
	size, width := j.size(), j.width()
	row := rows(scratch, size+width, block.Len())
	for solve := range j.solves {
		column, sign := j.column(solve)
		if column == solve { // it is the first of its column
			j.ofSolve(func(i int) []float64 { return row(column*width + i) }, block, output, solve, units)
			continue
		}
		j.ofSolve(func(i int) []float64 { return row(size + i) }, block, output, solve, units)
		for i := range width {
			floats.AddScaled(row(column*width+i), sign, row(size+i))
		}
	}
	return row
}

// units returns the units of all the features, given those of the variables.
func (j *Joint) units(ofVariables []int) []int {
	units := slices.Clone(ofVariables)
	for _, pair := range j.forms.Pairs {
		units = append(units, units[pair[0]]+units[pair[1]])
	}
	return slices.Repeat(units, j.size()/j.width())
}

func (j *Joint) inUnits(units ...int) Joint {
	converted := Joint{forms: j.forms, solves: j.solves}
	for i, shift := range j.shifts {
		converted.shifts = append(converted.shifts, shift.inUnit(units[i%len(units)]))
	}
	converted.sums, _ = gramInUnits(j.sums, j.units(units))
	return converted
}

func (j *Joint) add(block Block, output int, scratch *[]float64) error {
	units, row := make([]int, j.variables()), rows(scratch, 1, block.Len())(0)
	for v := range units {
		var largest float64
		for solve := range j.solves {
			largest = max(largest, largestSize(j.deviations(row, block, output, solve, v)))
		}
		units[v] = unitExponent(largest)
	}
	to := sumWriter{sums: j.sums}
	to.putGram(j.units(units), j.features(block, output, units, scratch))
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

// squares is the sum of a feature's squares, which ends the feature's row in putGram.
func squares(gram []exact.Sum, feature int) *exact.Sum { return &gram[(feature+1)*(feature+4)/2-1] }

// AddRecentred adds the Joint of an output's powers from n samples with other shifts, and at least the same order.
func (j *Joint) AddRecentred(other *Joint, n int64) {
	var m magnitude
	m.add(squares(other.sums, 0), n, other.shifts[0].Fine)
	unit := m.exponent()
	from := readJoint(other.inUnits(unit), n)
	var functions []function
	var columns []int
	for i := range j.size() {
		column, order := i/j.width(), i%j.width()+1
		functions = append(functions, monomialAbout(j.shifts[column].inUnit(unit).Fine, order))
		columns = append(columns, column)
	}
	moved, to, units := from.project(functions, columns), sumWriter{sums: j.sums}, j.units([]int{unit})
	for i, mean := range moved.means {
		to.put(from.n*mean, units[i])
		for k := range i + 1 {
			to.put(moved.scatter.At(i, k)+from.n*mean*moved.means[k], units[i]+units[k])
		}
	}
}

// jointSample is a term's Joint as means and sums of products about them.
type jointSample struct {
	Joint
	n       float64
	means   []float64
	scatter *mat.SymDense
	// head gives a feature in the term's first samples.
	head func(feature int) []float64
}

func readJoint(j Joint, n int64) jointSample {
	s := jointSample{Joint: j, n: float64(n)}
	s.means, s.scatter, _ = readGram(j.sums, j.size(), s.n)
	return s
}

// powersSample reads the Joint of an output's powers.
func powersSample(term *Samples, output int) jointSample {
	s := readJoint(term.Joints[output], term.N())
	s.head = s.features(term.Head, output, []int{0}, new([]float64))
	return s
}

// function is a function of one solve that is a weighted sum of the features of a Joint.
type function interface {
	// weights returns its constant, and then the weights of so many features about some shifts.
	weights(shifts []Shift, features int) []float64
}

// project takes functions[i] of the column columns[i], or without columns of the column i.
func (s jointSample) project(functions []function, columns []int) projection {
	p := projection{n: s.n, scatter: mat.NewSymDense(len(functions), nil)}
	var weights [][]float64
	width := s.width()
	for i, f := range functions {
		if len(columns) == i {
			columns = append(columns, i)
		}
		first, all := columns[i]*width, f.weights(s.shiftsOf(columns[i]), width)
		mean := dot(all[1:], s.means[first:][:width])
		if s.solves*width == s.size() { // a difference has no constant term
			mean += all[0]
		}
		p.means, weights = append(p.means, mean), append(weights, all[1:])
		for k := range i + 1 {
			var total float64
			for a, left := range weights[i] {
				for b, right := range weights[k] {
					total += left * right * s.scatter.At(first+a, columns[k]*width+b)
				}
			}
			p.scatter.SetSym(i, k, total)
		}
	}
	p.head = func(factors []float64) []float64 {
		head := make([]float64, len(s.head(0)))
		for i, factor := range factors {
			for a, weight := range weights[i] {
				floats.AddScaled(head, factor*weight, s.head(columns[i]*width+a))
			}
		}
		return head
	}
	return p
}
