package filter

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
)

// mostSums bounds the exact sums of one allreduce, unless one ensemble's term has more.
const mostSums = 1 << 16

// divergedSum is near enough to overflow that the particles have diverged.
const divergedSum = 1e300

// sum returns totals over the particles of all ranks, by term and ensemble. add gets
// width(term) zeros, to which it adds a block.
func (r *rank) sum(width func(term int) int, add func(t *thread, b *block, sums []float64)) ([][][]float64, error) {
	terms, ensembles := len(r.plan.Particles), r.working()
	totals := make([][][]float64, terms)
	// Groups are in the order of the blocks.
	termOf := func(group int) int { return terms - 1 - group/ensembles }
	groupOf := func(b *block) int { return (terms-1-b.term)*ensembles + r.slot(b) }
	var overflow error
	for first, rest := 0, r.mine; first < terms*ensembles; {
		last, starts := first, []int{0}
		for ; last < terms*ensembles && starts[last-first] < mostSums; last++ {
			starts = append(starts, starts[last-first]+width(termOf(last)))
		}
		count := 0
		for count < len(rest) && groupOf(&rest[count]) < last {
			count++
		}
		sums, locks := r.zeros(starts[last-first]), make([]sync.Mutex, last-first)
		r.each(rest[:count], func(t *thread, b *block) {
			g := groupOf(b) - first
			partial := resized(&t.sums, starts[g+1]-starts[g])
			clear(partial)
			add(t, b, partial)
			locks[g].Lock()
			defer locks[g].Unlock()
			for i, value := range partial {
				if !(math.Abs(value) <= math.MaxFloat64) {
					value = math.MaxFloat64
				}
				sums[starts[g]+i].Add(value, 0)
			}
		})
		values, err := r.reduce(sums)
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(values, func(total float64) bool { return math.Abs(total) > divergedSum }) {
			overflow = errDiverged
		}
		for g := range last - first {
			totals[termOf(first+g)] = append(totals[termOf(first+g)], values[starts[g]:starts[g+1]])
		}
		first, rest = last, rest[count:]
	}
	return totals, overflow
}

var errDiverged = errors.New("the particles have diverged; check the observation and its noise, or use more particles")

func (r *rank) zeros(count int) []exact.Sum {
	r.sums = slices.Grow(r.sums[:0], count)[:count]
	for i := range r.sums {
		r.sums[i] = exact.Sum{Limbs: r.sums[i].Limbs[:0]}
	}
	return r.sums
}

// reduce adds the sums over the ranks. It rounds each from the top four limbs of its canonical form, which
// does not depend on the order of addition.
func (r *rank) reduce(sums []exact.Sum) ([]float64, error) {
	if r.comm.Size() > 1 {
		pointers := make([]*exact.Sum, len(sums))
		for i := range sums {
			pointers[i] = &sums[i]
		}
		if err := exact.Allreduce(r.comm, pointers); err != nil {
			return nil, runner.Lost(err)
		}
	}
	values := make([]float64, len(sums))
	for i := range sums {
		s := &sums[i]
		s.Normalize()
		for _, limb := range s.Limbs[max(0, len(s.Limbs)-4):] {
			values[i] = values[i]*0x1p-32 + float64(limb)
		}
		values[i] = math.Ldexp(values[i], 32*(s.Low+len(s.Limbs)-1))
	}
	return values, nil
}

// side is the part of a term's sums that is about its fine or its coarse particles. It
// has some entries for each component of the state, and then some for the outputs.
func (r *rank) side(sums []float64, term, k, perComponent, forOutputs int) (state, outputs []float64) {
	if k > 0 {
		sums = sums[perComponent*r.plan.Lengths[term]+forOutputs:]
	}
	length := perComponent * r.plan.Lengths[term-k]
	return sums[:length], sums[length:][:forOutputs]
}

// widths counts the sums of a term's sides, and some more.
func (r *rank) widths(perComponent, forOutputs, more int) func(term int) int {
	return func(term int) int { return perComponent*r.plan.Width(term) + sides(term)*forOutputs + more }
}

// means are those of the states and the tracked outputs.
func (r *rank) means() ([][][]float64, error) {
	outputs := len(r.tracked)
	means, err := r.sum(r.widths(1, outputs, 0), func(_ *thread, b *block, sums []float64) {
		for k, states := range b.states {
			state, values := r.side(sums, b.term, k, 1, outputs)
			for at := 0; at < len(states); at += len(state) {
				for c, x := range states[at:][:len(state)] {
					state[c] += x
				}
			}
			for j := range values {
				total := 0.0
				for _, x := range b.column(k, j) {
					total += x
				}
				values[j] = total
			}
		}
	})
	for term, ensembles := range means {
		for _, sums := range ensembles {
			for i := range sums {
				sums[i] /= float64(r.plan.Particles[term])
			}
			if err == nil && dynamics.Diverged(sums) >= 0 {
				err = errDiverged
			}
		}
	}
	return means, err
}

// covariances sums the centred products behind C H*. Each sensor has a column for the
// state, and one for the tracked outputs.
func (r *rank) covariances(present []int) (a answer, err error) {
	if a.means, err = r.means(); err != nil {
		return a, err
	}
	m, outputs := len(present), len(r.tracked)
	a.products, err = r.sum(r.widths(m, m*outputs, 0), func(t *thread, b *block, sums []float64) {
		for k, states := range b.states {
			centre, centres := r.side(a.means[b.term][r.slot(b)], b.term, k, 1, outputs)
			ofState, ofOutputs := r.side(sums, b.term, k, m, m*outputs)
			length, deviations := len(centre), resized(&t.work, outputs*b.size)
			for j, mean := range centres {
				for n, value := range b.column(k, j) {
					deviations[j*b.size+n] = value - mean
				}
			}
			for i, sensor := range present {
				column, observed := ofState[i*length:][:length], deviations[r.sensed[sensor]*b.size:][:b.size]
				for n, deviation := range observed {
					for c, x := range states[n*length:][:length] {
						column[c] += (x - centre[c]) * deviation
					}
				}
				for j := range outputs {
					ofOutputs[i*outputs+j] = dot(observed, deviations[j*b.size:])
				}
			}
		}
	})
	return a, err
}

// dot has the same bits at any alignment.
func dot(x, y []float64) (sum float64) {
	for i, value := range x {
		sum += value * y[i]
	}
	return sum
}

// variances sums the centred squares of the states and the outputs. For an output's
// centred values f and c, of which c is 0 in a single particle, (f - c)^2 follows at the end.
func (r *rank) variances() (a answer, err error) {
	if a.means, err = r.means(); err != nil {
		return a, err
	}
	outputs := len(r.tracked)
	a.products, err = r.sum(r.widths(1, outputs, outputs), func(_ *thread, b *block, sums []float64) {
		var squares [2][]float64
		for k, states := range b.states {
			var state []float64
			centre, _ := r.side(a.means[b.term][r.slot(b)], b.term, k, 1, outputs)
			state, squares[k] = r.side(sums, b.term, k, 1, outputs)
			for at := 0; at < len(states); at += len(state) {
				for c, x := range states[at:][:len(state)] {
					state[c] += (x - centre[c]) * (x - centre[c])
				}
			}
		}
		for j := range outputs {
			var fine, coarse, second float64
			values := r.centring(a, b, j)
			for n := range values.fine {
				f, c := values.at(n)
				fine, coarse, second = fine+f*f, coarse+c*c, second+(f-c)*(f-c)
			}
			squares[0][j], sums[len(sums)-outputs+j] = fine, second
			if b.term > 0 {
				squares[1][j] = coarse
			}
		}
	})
	if err != nil {
		return a, err
	}
	a.fourths, err = r.fourths(a)
	return a, err
}

// fourths sums (f^2 - c^2)^2 of each output, in the square of its unit.
func (r *rank) fourths(a answer) ([][][]float64, error) {
	units := make([]float64, len(r.tracked))
	for j := range units {
		units[j] = unitOf(slices.Max(r.differenceVariances(a, j)))
	}
	return r.sum(func(int) int { return len(units) }, func(_ *thread, b *block, sums []float64) {
		for j, unit := range units {
			var fourth float64
			values := r.centring(a, b, j)
			for n := range values.fine {
				f, c := values.at(n)
				change := (f - c) * (f + c) / unit
				fourth += change * change
			}
			sums[j] = fourth
		}
	})
}

// centring holds an output's values in a block, and the means that they are taken about.
type centring struct {
	fine, coarse         []float64
	fineMean, coarseMean float64
}

func (r *rank) centring(a answer, b *block, output int) centring {
	mean := func(k int) float64 {
		_, means := r.side(a.means[b.term][r.slot(b)], b.term, k, 1, len(r.tracked))
		return means[output]
	}
	values := centring{fine: b.column(0, output), fineMean: mean(0)}
	if b.term > 0 {
		values.coarse, values.coarseMean = b.column(1, output), mean(1)
	}
	return values
}

// at gives f and c of a particle.
func (v *centring) at(n int) (f, c float64) {
	if v.coarse != nil {
		c = v.coarse[n] - v.coarseMean
	}
	return v.fine[n] - v.fineMean, c
}

// differenceVariances are those of an output's f - c in each term, averaged over the ensembles.
func (r *rank) differenceVariances(a answer, output int) []float64 {
	variances := make([]float64, len(a.products))
	for term, ensembles := range a.products {
		for _, sums := range ensembles {
			variances[term] += sums[len(sums)-len(r.tracked)+output] / r.degrees(term)
		}
		variances[term] /= float64(len(ensembles))
	}
	return variances
}
