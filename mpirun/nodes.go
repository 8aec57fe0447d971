package mpirun

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// sighting is what a rank sees of its node.
type sighting struct {
	allocation.Node
	Names []string
	// Place is the same for the ranks of a node, and Workers is 0 unless the rank has asked for some.
	Place, Workers int
}

// findNodes tells rank 0 what the run has, for solves that say what they need. Every rank gets the layout, in which
// the ranks of a node have a worker for each of its cores.
func (j *Job) findNodes(comm mpi.Comm) (layout []schedule.Rank, nodes []allocation.Node, err error) {
	_, sharers, place, err := nodeCores(comm)
	if err != nil {
		return nil, nil, err
	}
	mine, _ := json.Marshal(sighting{localNode(sharers), allocation.Names(), place, j.Workers})
	all, err := comm.Gather(mine)
	if err != nil {
		return nil, nil, err
	}
	sightings := make([]sighting, len(all))
	for r := range all {
		if err := json.Unmarshal(all[r], &sightings[r]); err != nil {
			return nil, nil, err
		}
	}
	layout, nodes = j.joinSightings(sightings)
	text, _ := json.Marshal(layout)
	if text, err = comm.Broadcast(text); err != nil {
		return nil, nil, err
	}
	return layout, nodes, json.Unmarshal(text, &layout)
}

// localNode lets the rank run on the cores of all its node's ranks, as a parallel solver must, and describes those. A
// job may have more than its ranks are bound to.
func localNode(sharers []int64) allocation.Node {
	limited := coreLimit() < countCores(allowedCores())
	if allocation.InSlurm() && countCores(sharers) < allocation.CPUsOnNode() {
		sharers = slices.Repeat([]int64{1}, maxCores)
	}
	allowCores(sharers)
	var threads []int
	for thread, allowed := range allowedCores() {
		if allowed > 0 {
			threads = append(threads, thread)
		}
	}
	node := allocation.Local(threads)
	if limited { // by a quota, which others may have on the same cores
		node.Cores = make([][]int, min(len(node.Cores), coreLimit()))
	}
	return node
}

func (j *Job) joinSightings(sightings []sighting) (layout []schedule.Rank, nodes []allocation.Node) {
	var names [][]string
	var ranks []int
	numbers := map[int]int{}
	for _, s := range sightings {
		n, known := numbers[s.Place]
		if !known {
			n, numbers[s.Place] = len(nodes), len(nodes)
			nodes, names, ranks = append(nodes, s.Node), append(names, s.Names), append(ranks, 0)
		}
		nodes[n], ranks[n] = allocation.Join(nodes[n], s.Node), ranks[n]+1
		layout = append(layout, schedule.Rank{Workers: s.Workers, Node: n})
	}
	if allocation.InSlurm() && nodes != nil {
		allocation.AsSlurmGives(nodes, names)
	} else if threads := allocation.ByThread(nodes); j.misfit(nodes) != nil && j.misfit(threads) == nil {
		nodes = threads
		if j.Notify != nil {
			j.Notify("a solve needs more cpus than there are cores, so hyperthreads stand in for them")
		}
	}
	left := allocation.Sizes(nodes)
	for r, rank := range layout {
		share := (left[rank.Node].Cores + ranks[rank.Node] - 1) / ranks[rank.Node]
		left[rank.Node].Cores, ranks[rank.Node] = left[rank.Node].Cores-share, ranks[rank.Node]-1
		if rank.Workers == 0 {
			layout[r].Workers = max(1, share)
		}
	}
	return layout, nodes
}

// FitsHere says why a process on its own could not hold a solve of some level, or is nil.
func (j *Job) FitsHere() error {
	if !allocation.Counts(&j.Model) {
		return nil
	}
	_, nodes, err := j.findNodes(mpi.InProcess(1)[0])
	if err != nil {
		return err
	}
	return j.misfit(nodes)
}

// misfit finds a level, or a level with the one below, that the nodes cannot hold.
func (j *Job) misfit(nodes []allocation.Node) error {
	sizes := allocation.Sizes(nodes)
	for l := 0; nodes != nil && l < len(j.Model.Levels); l++ {
		name := j.Options.Grid.Name(l)
		if err := allocation.Misfit(&j.Model, []int{l}, sizes, name); err != nil {
			return err
		}
		if l > 0 && j.Options.Grid == nil {
			if err := allocation.Misfit(&j.Model, []int{l, l - 1}, sizes, name+" with the one below"); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *coordinator) checkResources() error { return c.job.misfit(c.job.nodes) }

// shared is the folder of the solves under way that several nodes or allocations must see.
func (j *Job) shared() string {
	if j.Evidence == "" {
		return ""
	}
	folder, name := filepath.Split(j.Evidence)
	if !strings.Contains(name, "failed") {
		name += "-failed"
	}
	return folder + strings.Replace(name, "failed", "running", 1)
}

// clearShared removes what no later run can use: all, once the run has ended.
func (j *Job) clearShared(ended bool) {
	if j.shared() == "" {
		return
	}
	entries, _ := os.ReadDir(j.shared())
	for _, entry := range entries {
		if ended || strings.HasPrefix(entry.Name(), external.TemporaryPrefix) {
			_ = os.RemoveAll(filepath.Join(j.shared(), entry.Name())) // a folder that is left harms nothing
		}
	}
	_ = os.Remove(j.shared())
}

// placeAlone gives a group to the solves that rank 0 makes outside the plan, while the other ranks wait.
func (j *Job) placeAlone() {
	plain := j.Model.NewSolver
	j.Model.NewSolver = func() (solvers.Solver, error) {
		solver, err := plain()
		return alone{solver, j}, err
	}
}

// alone gives each batch that has no group the first nodes of the run.
type alone struct {
	solvers.Solver
	job *Job
}

func (a alone) Solve(ctx context.Context, batch *solvers.Batch) error {
	if batch.Groups == nil {
		batch.Groups, batch.Shared = allocation.Alone(&a.job.Model, batch.Levels, a.job.nodes), a.job.shared()
	}
	return a.Solver.Solve(ctx, batch)
}

func (a alone) Close() error {
	if closer, ok := a.Solver.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
