package mpirun

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// shareCores describes every rank. One that asks for no number of workers gets
// its share of the cores that it may run on, and at least one. With pool, each
// rank may then run on the cores of all its node's ranks, as a parallel solver must.
func shareCores(comm mpi.Comm, asked int, pool bool) ([]schedule.Rank, error) {
	node, err := comm.SplitNode()
	if err != nil {
		return nil, err
	}
	mine, limit := allowedCores(), coreLimit()
	sharers, lastRank := slices.Clone(mine), []int64{int64(comm.Rank())}
	if err := errors.Join(node.AllreduceSum(sharers), node.AllreduceMax(lastRank), node.Free()); err != nil {
		return nil, err
	}
	if asked == 0 {
		asked = coreShare(mine, sharers, limit)
	}
	nodeCores := countCores(sharers)
	if limit < countCores(mine) {
		nodeCores = limit
	}
	if pool {
		allowCores(sharers)
	}
	// The rank's own goroutine must not wait for a worker to be preempted.
	if runtime.GOMAXPROCS(0) <= asked {
		runtime.GOMAXPROCS(min(asked, runtime.NumCPU()) + 1)
	}
	const fields = 3
	table := make([]int64, fields*comm.Size())
	copy(table[fields*comm.Rank():], []int64{int64(asked), lastRank[0], int64(nodeCores)})
	if err := comm.AllreduceSum(table); err != nil {
		return nil, err
	}
	var layout []schedule.Rank
	for row := range slices.Chunk(table, fields) {
		layout = append(layout, schedule.Rank{Workers: int(row[0]), Node: int(row[1]), NodeCores: int(row[2])})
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
	layout, err := shareCores(comm, j.Workers, j.limitsCPUs())
	workers := make([]int, len(layout))
	for i, rank := range layout {
		workers[i] = rank.Workers
	}
	return workers, runner.Lost(err)
}

func (c *coordinator) checkResources() error {
	for l, level := range c.job.Model.Levels {
		if level.CPUs > c.scheduler.LargestNode() {
			return fmt.Errorf("a solve on %s needs %d cpus, but the ranks of no node may use more than %d cores; "+
				"lower its cpus, or ask for more cores (mpirun --bind-to none, srun --cpus-per-task)",
				c.job.Options.Grid.Name(l), level.CPUs, c.scheduler.LargestNode())
		}
	}
	return nil
}
