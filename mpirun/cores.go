package mpirun

import (
	"cmp"
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// nodeCores marks the hardware threads that the rank may run on, and counts for each the ranks of its node that may.
// The place is the same for those ranks.
func nodeCores(comm mpi.Comm) (mine, sharers []int64, place int, err error) {
	node, err := comm.SplitNode()
	if err != nil {
		return nil, nil, 0, err
	}
	coreLimit() // before anything raises it
	mine = allowedCores()
	sharers, lastRank := slices.Clone(mine), []int64{int64(comm.Rank())}
	err = errors.Join(node.AllreduceSum(sharers), node.AllreduceMax(lastRank), node.Free())
	return mine, sharers, int(lastRank[0]), err
}

// layOut describes every rank, and gives rank 0 the nodes if solves say what they need.
func (j *Job) layOut(comm mpi.Comm) (layout []schedule.Rank, err error) {
	if allocation.Counts(&j.Model) {
		layout, j.nodes, err = j.findNodes(comm)
	} else {
		layout, err = shareCores(comm, j.Workers)
	}
	if err == nil {
		err = j.gatherWorkers(comm, layout)
	}
	// The rank's own goroutine must not wait for a worker to be preempted.
	if err == nil && runtime.GOMAXPROCS(0) <= layout[comm.Rank()].Workers {
		runtime.GOMAXPROCS(min(layout[comm.Rank()].Workers, runtime.NumCPU()) + 1)
	}
	return layout, err
}

// shareCores gives a rank that asks for no number of workers its share of the cores that it may run on, and at least
// one.
func shareCores(comm mpi.Comm, asked int) ([]schedule.Rank, error) {
	mine, sharers, _, err := nodeCores(comm)
	if err != nil {
		return nil, err
	}
	workers := make([]int64, comm.Size())
	workers[comm.Rank()] = int64(cmp.Or(asked, coreShare(mine, sharers, coreLimit())))
	if err := comm.AllreduceSum(workers); err != nil {
		return nil, err
	}
	layout := make([]schedule.Rank, len(workers))
	for r := range layout {
		layout[r].Workers = int(workers[r])
	}
	return layout, nil
}

// coreLimit is read once, since a rank raises GOMAXPROCS.
var coreLimit = sync.OnceValue(func() int { return runtime.GOMAXPROCS(0) })

func countCores(marks []int64) (count int) {
	for _, mark := range marks {
		count += int(min(mark, 1))
	}
	return count
}

// coreShare divides each core among the ranks that may run on it. The limit is
// the process's own, such as a container's quota.
func coreShare(mine, sharers []int64, limit int) int {
	var share float64
	for core, allowed := range mine {
		if allowed > 0 {
			share += 1 / float64(sharers[core])
		}
	}
	const rounding = 1e-9 // so that three thirds make a core
	return max(1, int(share*min(1, float64(limit)/float64(countCores(mine)))+rounding))
}

// maxCores is the size of the kernel's default affinity mask.
const maxCores = 1024

// firstCores marks as many cores as the process can use, for want of their numbers.
func firstCores() []int64 {
	cores := make([]int64, maxCores)
	for core := range min(runtime.NumCPU(), maxCores) {
		cores[core] = 1
	}
	return cores
}

// ShareCores returns the number of threads of every rank, as Run chooses them, for a
// command with a loop of its own. All the ranks call it.
func (j *Job) ShareCores(comm mpi.Comm) ([]int, error) {
	layout, err := j.layOut(comm)
	workers := make([]int, len(layout))
	for i, rank := range layout {
		workers[i] = rank.Workers
	}
	return workers, runner.Lost(err)
}
