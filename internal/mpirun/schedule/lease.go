package schedule

import (
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/solvers"
)

// node is a host with what no lease holds of it.
type node struct {
	allocation.Node
	ranks []int
	// idleWorkers may start a task. The idle leases are in the order in which their tasks ended.
	idleWorkers, ending int
	idle                []*lease
}

// lease is a group that a rank has been given. A persistent solver keeps it between tasks, while nothing else needs it.
type lease struct {
	id, rank int
	state    leaseState
	parts    []allocation.Part
	shares   []solvers.Share
	// task is the last that it was given, at the time started, and levels are the parts of each of its solves.
	levels  [][]allocation.Part
	task    Task
	started float64
}

type leaseState int

const (
	busy leaseState = iota
	// The group of an idle lease counts as free, but its solver must end before another may start there.
	idle
	ending
)

// Divide makes every task wait for a group on the nodes, which the ranks' Node numbers.
func (s *Scheduler) Divide(nodes []allocation.Node, persistent bool) {
	s.free, s.persistent, s.leases = allocation.Sizes(nodes), persistent, map[int]*lease{}
	for i, n := range nodes {
		n.Cores, n.GPUs = slices.Clone(n.Cores), slices.Clone(n.GPUs)
		s.nodes, s.total = append(s.nodes, &node{Node: n}), s.total.Plus(s.free[i])
	}
	for r, rank := range s.ranks {
		n := s.nodes[rank.node]
		n.ranks, n.idleWorkers = append(n.ranks, r), n.idleWorkers+rank.workers
	}
}

// Groups are those of a task's levels, or nil.
func (s *Scheduler) Groups(task Task) []solvers.Group {
	if l := s.leases[task.Lease]; l != nil && l.state == busy {
		return s.streams[task.Term].Demand.Groups(l.shares)
	}
	return nil
}

// find returns an idle lease that suits a term and lies within some room, or else a new one there, or nil.
func (s *Scheduler) find(stream *stream, demand allocation.Demand, room []allocation.Amount) *lease {
	outside := func(p allocation.Part) bool { return !room[p.Node].Covers(p.Amount) }
	for i := 0; s.persistent && i < len(s.nodes); i++ {
		for _, l := range slices.Backward(s.nodes[i].idle) {
			last, rank := s.streams[l.task.Term], s.ranks[l.rank]
			// The programs of other levels stay up too, so they must not count for memory.
			alike := last == stream || last.Demand.Amount == stream.Demand.Amount && stream.Demand.Memory == 0 &&
				stream.Demand.Divide(l.parts) != nil
			if alike && rank.outstanding < rank.workers && !slices.ContainsFunc(l.parts, outside) {
				return l
			}
		}
	}
	parts := demand.Place(room, func(node int) bool { return s.nodes[node].idleWorkers > 0 })
	if parts == nil {
		return nil
	}
	ranks := s.nodes[parts[0].Node].ranks
	i := slices.IndexFunc(ranks, func(r int) bool { return s.ranks[r].outstanding < s.ranks[r].workers })
	return &lease{rank: ranks[i], parts: parts}
}

// occupy gives a lease the next task of a term. It ends the idle solvers that are in the way.
func (s *Scheduler) occupy(l *lease, term int, give func(rank int, task Task)) {
	if l.state == idle {
		s.wake(l, busy)
	} else {
		s.issued++
		l.id, s.leases[s.issued] = s.issued, l
		for _, part := range l.parts {
			l.shares = append(l.shares, s.take(part, give))
		}
	}
	for _, part := range l.parts {
		s.free[part.Node] = s.free[part.Node].Minus(part.Amount)
	}
	s.nodes[s.ranks[l.rank].node].idleWorkers--
	l.task, l.started = s.hand(l.rank, term), s.Now()
	l.task.Lease, l.levels = l.id, s.streams[term].Demand.Divide(l.parts)
	s.waiting, s.streams[term].leases = append(s.waiting, l), append(s.streams[term].leases, l)
}

// take removes a part from its node.
func (s *Scheduler) take(part allocation.Part, give func(rank int, task Task)) solvers.Share {
	n := s.nodes[part.Node]
	for !allocation.Size(n.Node).Covers(part.Amount) {
		old := n.idle[0]
		s.wake(old, ending)
		for i, p := range old.parts {
			s.nodes[p.Node].ending++
			s.nodes[p.Node].restore(old.shares[i])
		}
		give(old.rank, Task{Term: old.task.Term, Lease: old.id, Notice: Notice{Kind: Ended}})
	}
	share := allocation.First(n.Node, part.Amount)
	n.Cores, n.GPUs = slices.Clone(n.Cores[part.Cores:]), slices.Clone(n.GPUs[part.GPUs:])
	n.Memory -= part.Memory
	return share
}

// restore takes a share back. The cores stay in order, so that a group tends to have neighbouring ones.
func (n *node) restore(share solvers.Share) {
	n.Cores, n.GPUs = append(n.Cores, share.Cores...), append(n.GPUs, share.GPUs...)
	n.Memory += share.Memory
	slices.SortFunc(n.Cores, slices.Compare)
}

func (s *Scheduler) wake(l *lease, state leaseState) {
	l.state = state
	for _, part := range l.parts {
		n := s.nodes[part.Node]
		n.idle = slices.DeleteFunc(n.idle, func(other *lease) bool { return other == l })
	}
}

// startWaiting hands out the tasks on whose nodes no solver is still ending.
func (s *Scheduler) startWaiting(give func(rank int, task Task)) {
	s.waiting = slices.DeleteFunc(s.waiting, func(l *lease) bool {
		if slices.ContainsFunc(l.parts, func(p allocation.Part) bool { return s.nodes[p.Node].ending > 0 }) {
			return false
		}
		give(l.rank, l.task)
		return true
	})
}

// release frees the group of a task that has ended.
func (s *Scheduler) release(l *lease) {
	s.nodes[s.ranks[l.rank].node].idleWorkers++
	stream := s.streams[l.task.Term]
	i := slices.Index(stream.leases, l)
	stream.leases = slices.Delete(stream.leases, i, i+1)
	if !s.persistent {
		s.shrink(l, make([]allocation.Amount, len(l.parts)))
		delete(s.leases, l.id)
		return
	}
	l.state = idle
	for _, part := range l.parts {
		s.free[part.Node] = s.free[part.Node].Plus(part.Amount)
		s.nodes[part.Node].idle = append(s.nodes[part.Node].idle, l)
	}
}

// shrink keeps only the first so much of each part.
func (s *Scheduler) shrink(l *lease, kept []allocation.Amount) {
	for i, part := range l.parts {
		share, keep := l.shares[i], kept[i].Least(part.Amount)
		s.nodes[part.Node].restore(solvers.Share{
			Cores: share.Cores[keep.Cores:], GPUs: share.GPUs[keep.GPUs:], Memory: share.Memory - keep.Memory,
		})
		s.free[part.Node] = s.free[part.Node].Plus(part.Minus(keep))
		l.parts[i].Amount, l.shares[i] = keep, allocation.First(share, keep)
	}
}
