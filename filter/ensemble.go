package filter

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
)

// block is a run of particles of one ensemble and term. It is solved and summed as a
// whole, so no sum depends on who holds it.
type block struct {
	term, ensemble int
	// first counts the particles of the term through all its ensembles.
	first int64
	size  int
	// reached is 0 before the start, and then as forecast and updated give it.
	reached int64
	// states[k] has a row for each particle, on the fine level and then on the coarse.
	// values[k] has a column for each tracked output. Only the block's rank holds them.
	states, values [][]float64
}

func forecast(step int) int64 { return 2*int64(step) + 1 }
func updated(step int) int64  { return 2*int64(step) + 2 }

func (b *block) column(k, output int) []float64 { return b.values[k][output*b.size:][:b.size] }

// sides is 1 for the term of single particles, and 2 for those of pairs.
func sides(term int) int { return min(term, 1) + 1 }

// blockSize leaves a term some hundreds of blocks to share out, within a cache's size.
func blockSize(particles int64, ensembles, length, batch int) int {
	const blocks, mostValues, mostParticles = 512, 1 << 15, 1024
	size := max(particles*int64(ensembles)/blocks, int64(batch))
	return int(max(1, min(size, int64(mostValues/length), mostParticles, particles)))
}

// layOut lists the blocks of a plan, the costliest first.
func layOut(plan *record.EnsemblePlan) (blocks []block) {
	for term, particles := range slices.Backward(plan.Particles) {
		size := int64(plan.Blocks[term])
		for ensemble := range plan.Ensembles {
			for i := int64(0); i < particles; i += size {
				first, count := int64(ensemble)*particles+i, int(min(size, particles-i))
				blocks = append(blocks, block{term: term, ensemble: ensemble, first: first, size: count})
			}
		}
	}
	return blocks
}

// inOrder compares blocks by their places in a layout.
func inOrder(a, b block) int {
	return cmp.Or(cmp.Compare(b.term, a.term), cmp.Compare(a.first, b.first))
}

// shares cuts the blocks into a run for each rank, with work in proportion to its
// threads. Rank r has the blocks from ends[r] to ends[r+1].
func shares(blocks []block, costs []float64, threads []int) (ends []int) {
	var total, all, done, served float64
	for _, b := range blocks {
		total += float64(b.size) * costs[b.term]
	}
	for _, count := range threads {
		all += float64(count)
	}
	ends = []int{0}
	i := 0
	for _, count := range threads[:len(threads)-1] {
		served += float64(count)
		for ; i < len(blocks); i++ {
			work := float64(blocks[i].size) * costs[blocks[i].term]
			if done+work/2 > total*served/all {
				break
			}
			done += work
		}
		ends = append(ends, i)
	}
	return append(ends, len(blocks))
}

// adopt replaces the ensemble by one that has not started, or has reached what is given.
func (r *rank) adopt(plan record.EnsemblePlan, reached []int64) {
	r.plan, r.blocks, r.held, r.cohorts = plan, layOut(&plan), nil, []int{0}
	for i := range min(len(reached), len(r.blocks)) {
		r.blocks[i].reached = reached[i]
	}
	r.tapers = nil
	for _, points := range plan.Positions {
		r.tapers = append(r.tapers, taper(r.problem, points))
	}
	r.shareOut(plan.Ensembles - plan.Added)
	if plan.Added > 0 {
		r.shareOut(plan.Ensembles)
	}
}

// regroup takes a plan that has added ensembles, or in which those have caught up.
func (r *rank) regroup(plan record.EnsemblePlan) {
	r.plan, r.blocks = plan, layOut(&plan)
	if plan.Added > 0 {
		r.shareOut(plan.Ensembles)
		return
	}
	slices.SortFunc(r.held, inOrder)
	r.mine = r.held
}

// shareOut spreads a further cohort of ensembles over all ranks, so that no particle moves and none waits while
// the cohort works alone.
func (r *rank) shareOut(end int) {
	start, before := r.cohorts[len(r.cohorts)-1], len(r.held)
	blocks := slices.DeleteFunc(slices.Clone(r.blocks), func(b block) bool {
		return b.ensemble < start || b.ensemble >= end
	})
	ends := shares(blocks, r.costs(r.plan.First, len(r.plan.Particles)), r.threadsOf)
	for _, b := range blocks[ends[r.comm.Rank()]:ends[r.comm.Rank()+1]] {
		for k := range sides(b.term) {
			b.states = append(b.states, make([]float64, b.size*r.plan.Lengths[b.term-k]))
			b.values = append(b.values, make([]float64, b.size*len(r.tracked)))
		}
		r.held = append(r.held, b)
	}
	r.mine, r.cohorts = r.held[before:], append(r.cohorts, end)
}

// working is the number of ensembles at work: all, or those that are catching up.
func (r *rank) working() int { return cmp.Or(r.plan.Added, r.plan.Ensembles) }

// slot is the place of a block's ensemble among those at work.
func (r *rank) slot(b *block) int { return b.ensemble - (r.plan.Ensembles - r.working()) }

// costs are those of a particle or a pair of each term, for one observation time.
func (r *rank) costs(first, terms int) []float64 {
	costs := make([]float64, terms)
	for term := range costs {
		for k := range sides(term) {
			costs[term] += r.job.Model.Levels[first+term-k].Cost
		}
	}
	return costs
}

// visitRows passes on this rank's states among some rows of a term, in the order of a file.
func (r *rank) visitRows(term int, first, count int64, visit func(state []float64, at int)) {
	width := r.plan.Width(term)
	for i := range r.held {
		b := &r.held[i]
		for n := max(first, b.first); b.term == term && n < min(first+count, b.first+int64(b.size)); n++ {
			at := int(n-first) * width
			for k, states := range b.states {
				length := r.plan.Lengths[term-k]
				visit(states[int(n-b.first)*length:][:length], at)
				at += length
			}
		}
	}
}
