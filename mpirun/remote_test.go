package mpirun

import (
	"cmp"
	"slices"
	"sync"
	"testing"

	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// twoNodes has the even ranks on one node and the odd ones on another.
type twoNodes struct{ mpi.Comm }

func (c twoNodes) SplitNode() (mpi.Comm, error) {
	even, err := c.Split(c.Rank()%2 == 0)
	if err != nil {
		return nil, err
	}
	odd, err := c.Split(c.Rank()%2 == 1)
	return cmp.Or(even, odd), err
}

func TestWorkersGatherWhereTheyShareServers(t *testing.T) {
	for _, c := range []struct {
		job  Job
		want []int
	}{
		{Job{}, []int{2, 2, 2}},
		{Job{Model: solvers.Model{ServerSlots: 1}}, []int{6, 0, 0}},
		{Job{Model: solvers.Model{ServerSlots: 9}}, []int{9, 0, 0}},
		{Job{Model: solvers.Model{ServerSlots: 9}, Workers: 2}, []int{6, 0, 0}},
		{Job{Model: solvers.Model{ServerSlots: 3, LocalServers: true}}, []int{4, 3, 0}},
		{Job{Model: solvers.Model{ServerSlots: 1, Levels: []solvers.Level{{CPUs: 1}}}}, []int{4, 2, 0}},
	} {
		var ranks sync.WaitGroup
		for _, comm := range mpi.InProcess(3) {
			ranks.Go(func() {
				layout := slices.Repeat([]schedule.Rank{{Workers: 2}}, 3)
				err := c.job.gatherWorkers(twoNodes{comm}, layout)
				has := func(rank schedule.Rank, workers int) bool { return rank.Workers == workers }
				if err != nil || !slices.EqualFunc(layout, c.want, has) {
					t.Errorf("got %v and %v, want %v", layout, err, c.want)
				}
			})
		}
		ranks.Wait()
	}
}
