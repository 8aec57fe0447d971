package mpirun

import (
	"cmp"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// gatherWorkers moves the workers of a model on servers to the first of the ranks that share those servers. Only
// a process that sends all their requests knows which is free. All the ranks call it.
func (j *Job) gatherWorkers(comm mpi.Comm, layout []schedule.Rank) (err error) {
	if j.Model.ServerSlots == 0 {
		return nil
	}
	sharers := comm
	// A solve that holds cores has them on its worker's node.
	if j.Model.LocalServers || allocation.Counts(&j.Model) {
		if sharers, err = comm.SplitNode(); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, sharers.Free()) }()
	}
	sums := []int64{int64(layout[comm.Rank()].Workers), int64(j.Workers)}
	if err := sharers.AllreduceSum(sums); err != nil {
		return err
	}
	gathered, asked := sums[0], sums[1] > 0
	if !asked {
		// A worker only waits for its server, so the cores here are no reason to leave one idle.
		gathered = max(gathered, int64(min(j.Model.ServerSlots, maxWorkers)))
	}
	workers := make([]int64, comm.Size())
	if sharers.Rank() == 0 {
		workers[comm.Rank()] = gathered
	}
	err = comm.AllreduceSum(workers)
	for r := range layout {
		layout[r].Workers = int(workers[r])
	}
	return err
}
