package filter

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
)

func TestOnlyThePositivePartCounts(t *testing.T) {
	// In units of the noise, the eigenvectors are (3, 4) / 5 and (-4, 3) / 5.
	noise, u, v := []float64{2, 1e-6}, []float64{0.6, 0.8}, []float64{-0.8, 0.6}
	for second, weight := range map[float64]float64{1: 0.5, -0.05: 1, -2: 0} {
		var scaled []float64
		for at := range 4 {
			i, j := at/2, at%2
			scaled = append(scaled, 3*u[i]*u[j]+second*v[i]*v[j])
		}
		inverse, brokeDown, err := noiseLaw{deviations: noise}.invert(scaled)
		if err != nil || brokeDown != (second == -2) {
			t.Fatal(brokeDown, err)
		}
		for at, got := range inverse {
			i, j := at/2, at%2
			if want := u[i]*u[j]/4 + weight*v[i]*v[j]; math.Abs(got*noise[i]*noise[j]-want) > 1e-14 {
				t.Errorf("with the eigenvalue %v, entry %d is %v, want %v", second, at, got*noise[i]*noise[j], want)
			}
		}
	}
}

func TestEveryRankGetsItsShareWithinABlock(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 100 {
		plan, costs, threads := record.EnsemblePlan{Ensembles: 1 + random.IntN(16)}, []float64{},
			make([]int, 1+random.IntN(40))
		var total, largest, all float64
		for term := range 1 + random.IntN(5) {
			particles, cost := 2+random.Int64N(20000>>(2*term)), math.Pow(4, float64(term))
			size := blockSize(particles, plan.Ensembles, 1<<term, 1)
			plan.Particles, plan.Blocks, costs = append(plan.Particles, particles), append(plan.Blocks, size),
				append(costs, cost)
			total, largest = total+cost*float64(particles)*float64(plan.Ensembles), max(largest, cost*float64(size))
		}
		for r := range threads {
			threads[r] = 1 + random.IntN(3)
			all += float64(threads[r])
		}
		blocks := layOut(&plan)
		ends := shares(blocks, costs, threads)
		for r, count := range threads {
			var work float64
			for _, b := range blocks[ends[r]:ends[r+1]] {
				work += float64(b.size) * costs[b.term]
			}
			if math.Abs(work-total*float64(count)/all) > largest || !slices.IsSorted(ends) {
				t.Fatalf("rank %d of %v has the work %v of %v in %+v", r, threads, work, total, plan)
			}
		}
	}
}
