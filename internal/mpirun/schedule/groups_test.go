package schedule

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/solvers"
)

// site carries out fixed samples on a simulated clock, and judges each solve by the cores and GPUs that it is told of.
type site struct {
	*testing.T
	*Scheduler
	model   solvers.Model
	seconds []float64
	rng     *rand.Rand
	now     float64
	running []*solving
	// programs holds the groups of the persistent solvers, by lease.
	programs map[int][]solvers.Group
	// busy is in core seconds. started counts the programs, and lastStart is that of each term's last sample.
	busy      float64
	started   int
	lastStart []float64
}

type solving struct {
	Task
	rank, solve int
	groups      []solvers.Group
	end         float64
}

const nodeMemory = 64 << 30

func newSite(t *testing.T, cores []int, gpus int, model solvers.Model, seconds []float64, seed uint64) *site {
	var nodes []allocation.Node
	var layout []Rank
	for n, count := range cores {
		node := allocation.Node{Host: fmt.Sprint("n", n), Memory: nodeMemory}
		for core := range count {
			node.Cores = append(node.Cores, []int{core})
		}
		for gpu := range gpus {
			node.GPUs = append(node.GPUs, fmt.Sprint(gpu))
		}
		nodes, layout = append(nodes, node), append(layout, Rank{Workers: count, Node: n})
	}
	s := &site{T: t, Scheduler: New(layout), model: model, seconds: seconds, rng: rand.New(rand.NewPCG(seed, 1)),
		programs: map[int][]solvers.Group{}, lastStart: make([]float64, len(seconds))}
	s.Now = func() float64 { return s.now }
	s.Divide(nodes, model.Persistent)
	for l := range model.Levels {
		demand, fits := allocation.NewDemand(&model, []int{l, l - 1}[:min(l+1, 2)], allocation.Sizes(nodes))
		if !fits {
			return nil
		}
		s.Add(Term{Batch: 1, Demand: demand, Cost: seconds[l], RowBytes: 8, Free: []Range{{To: 1 << 40}}})
	}
	return s
}

func (s *site) run(samples ...int64) {
	for term, n := range samples {
		s.Plan(term, n, 0)
	}
	for s.Assign(s.start); len(s.running) > 0; s.Assign(s.start) {
		s.judge()
		next := slices.MinFunc(s.running, func(a, b *solving) int { return cmp.Compare(a.end, b.end) })
		s.now, next.solve = next.end, next.solve+1
		if next.solve < len(next.groups) {
			s.begin(next)
			continue
		}
		s.running = slices.DeleteFunc(s.running, func(other *solving) bool { return other == next })
		if next.Notice.Kind == Ended {
			delete(s.programs, next.Lease)
		}
		samples[next.Term] -= next.To - next.From
		s.Finish(next.rank, next.Task, next.To, s.seconds[next.Term]*float64(next.To-next.From))
	}
	if slices.Max(samples) > 0 {
		s.Fatalf("%v samples were never solved", samples)
	}
}

func (s *site) start(rank int, task Task) {
	solve := &solving{Task: task, rank: rank, groups: s.Groups(task), end: s.now + 0.01}
	s.running = append(s.running, solve)
	if task.Notice.Kind == Ended {
		return
	}
	if s.model.Persistent && s.programs[task.Lease] == nil {
		s.started++
	}
	if s.model.Persistent {
		s.programs[task.Lease] = solve.groups
	}
	for k, group := range solve.groups {
		var got allocation.Amount
		for _, share := range group {
			got = got.Plus(allocation.Size(share))
		}
		level := s.model.Levels[task.Term-k]
		if got != allocation.AmountOf(level) || group[0].Host != fmt.Sprint("n", rank) ||
			len(group) > 1 && !level.Spans {
			s.Fatalf("rank %d has %v for %+v", rank, group, level)
		}
	}
	s.lastStart[task.Term] = s.now
	s.begin(solve)
}

func (s *site) begin(solve *solving) {
	seconds := s.seconds[solve.Term-solve.solve] * math.Exp(0.2*s.rng.NormFloat64())
	solve.end, s.busy = s.now+seconds, s.busy+seconds*float64(solve.groups[solve.solve].Cores())
	if solve.solve > 0 && !s.model.Persistent {
		task := solve.Task
		task.Notice = Notice{Kind: Shrunk, Solve: solve.solve}
		s.Finish(solve.rank, task, task.From, 0)
	}
}

// judge counts an idle program as holding its groups.
func (s *site) judge() {
	held := s.programs
	if !s.model.Persistent {
		held = map[int][]solvers.Group{}
		for _, solve := range s.running {
			held[solve.Lease] = solve.groups[solve.solve : solve.solve+1]
		}
	}
	owners, memory := map[string]int{}, map[string]int64{}
	own := func(name string, lease int) {
		if cmp.Or(owners[name], lease) != lease {
			s.Fatalf("two solves have %s", name)
		}
		owners[name] = lease
	}
	for lease, groups := range held {
		for _, share := range slices.Concat(groups...) {
			for _, core := range share.Cores {
				own(fmt.Sprint(share.Host, " core ", core), lease)
			}
			for _, gpu := range share.GPUs {
				own(share.Host+" GPU "+gpu, lease)
			}
			memory[share.Host] += share.Memory
			if memory[share.Host] > nodeMemory {
				s.Fatalf("%s is out of memory", share.Host)
			}
		}
	}
}

func spanning(cpus ...int) (model solvers.Model) {
	for _, count := range cpus {
		model.Levels = append(model.Levels, solvers.Level{CPUs: count, Spans: true})
	}
	return model
}

func TestGroupsKeepSixNodesBusy(t *testing.T) {
	for _, c := range []struct {
		seconds []float64
		samples []int64
	}{
		{[]float64{1, 1, 1}, []int64{600, 100, 30}},
		{[]float64{1, 2, 4}, []int64{400, 60, 10}},
		{[]float64{1, 8, 64}, []int64{4000, 100, 4}},
	} {
		s := newSite(t, slices.Repeat([]int{8}, 6), 0, spanning(1, 4, 16), c.seconds, 1)
		s.run(c.samples...)
		if busy := s.busy / s.now / 48; busy < 0.9 {
			t.Errorf("solves of %v s keep %.2f of the cores busy", c.seconds, busy)
		}
	}
}

func TestSmallSolvesDoNotKeepALargeOneWaiting(t *testing.T) {
	s := newSite(t, []int{8, 8, 8}, 0, spanning(1, 20), []float64{1, 1}, 1)
	s.Plan(0, 2000, 0)
	s.Assign(s.start)
	s.run(2000, 3)
	// The small solves under way take at most 2 s, and so does each of the large pairs' four solves before the last.
	if s.lastStart[1] > 10 {
		t.Errorf("the last large solve starts after %.0f of %.0f s", s.lastStart[1], s.now)
	}
}

func TestPersistentSolversStayUpUntilTheirCoresAreNeeded(t *testing.T) {
	model := spanning(1, 4, 16)
	model.Persistent = true
	s := newSite(t, slices.Repeat([]int{8}, 6), 0, model, []float64{1, 2, 4}, 1)
	s.run(1000, 200, 30)
	// The nodes hold 3, 12 and 48 groups of the three sizes.
	if s.started > 3+12+48 {
		t.Errorf("%d programs were started", s.started)
	}
}

func TestNoTwoSolvesShareAnything(t *testing.T) {
	var tried int
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 2))
		cores, model := make([]int, 1+rng.IntN(5)), solvers.Model{Persistent: seed%3 == 0}
		for n := range cores {
			cores[n] = 1 + rng.IntN(12)
		}
		for range 3 {
			model.Levels = append(model.Levels, solvers.Level{
				CPUs: 1<<rng.IntN(4) + rng.IntN(3), GPUs: rng.IntN(2) * rng.IntN(4),
				Memory: int64(rng.IntN(2)*rng.IntN(70)) << 30, Spans: rng.IntN(4) > 0,
			})
		}
		if s := newSite(t, cores, 2, model, []float64{1, 3, 2}, seed); s != nil {
			s.run(12, 6, 3)
			tried++
		}
	}
	if tried < 100 {
		t.Errorf("only %d studies fit their nodes", tried)
	}
}

func TestASlowSolveIsNamedOnce(t *testing.T) {
	s := newSite(t, []int{4}, 0, spanning(1), []float64{10}, 1)
	s.run(8)
	for i, seconds := range []float64{30, 70, 100} {
		s.Finish(0, Task{Range: Range{8, 9}, Notice: Notice{Kind: Running, Seconds: seconds}}, 8, 0)
		if slow := s.Slow(); len(slow) != i%2 {
			t.Errorf("after %v s: %v", seconds, slow)
		}
	}
}

func TestTheLastPartsOfResumedSolvesMakeNoOtherSlow(t *testing.T) {
	s := newSite(t, []int{4}, 0, spanning(1), []float64{10}, 1)
	s.Time(0, 0, 4*90) // before the stop
	s.run(4)
	s.Finish(0, Task{Range: Range{4, 5}, Notice: Notice{Kind: Running, Seconds: 100}}, 4, 0)
	if slow := s.Slow(); len(slow) > 0 {
		t.Errorf("got %v", slow)
	}
}

func TestManyLargeSolvesTakeOverFromSmallOnesAtOnce(t *testing.T) {
	s := newSite(t, slices.Repeat([]int{8}, 32), 0, spanning(1, 16), []float64{1, 100}, 1)
	s.Time(0, 10, 10)
	s.Plan(0, 1200, 0)
	s.Assign(s.start)
	s.run(1200, 15)
	// The small solves under way end within 2 s, and so do those that fill the gaps meanwhile.
	if s.lastStart[1] > 4 {
		t.Errorf("the last large solve starts after %.1f s", s.lastStart[1])
	}
}
