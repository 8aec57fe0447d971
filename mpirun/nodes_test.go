package mpirun

import (
	"testing"

	"github.com/mlmc/mlmc/solvers"
)

func TestHyperthreadsStandInOnlyForCoresThatASolveLacks(t *testing.T) {
	laptop := []sighting{{Cores: [][]int{{0, 2}, {1, 3}}}}
	for cpus, want := range map[int]int{2: 2, 3: 4, 5: 2} {
		job := Job{Model: solvers.Model{Levels: []solvers.Level{{CPUs: cpus}}}}
		layout, nodes := job.joinSightings(laptop)
		if len(nodes[0].Cores) != want || layout[0].Workers != want {
			t.Errorf("a solve of %d cpus finds %v and %v", cpus, nodes, layout)
		}
	}
}
