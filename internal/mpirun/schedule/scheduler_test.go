package schedule

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
)

type handed struct {
	rank int
	Task
}

func timedTerm(batch int64, seconds float64) Term {
	return Term{
		Batch: batch, Cost: 1, RowBytes: 8, Free: []Range{{0, decomposition.MaxSamples}}, Seconds: 1000 * seconds,
		Timed: 1000,
	}
}

func onOneNode(workers []int) *Scheduler {
	var layout []Rank
	for _, count := range workers {
		layout = append(layout, Rank{Workers: count})
	}
	return New(layout)
}

func assignAll(s *Scheduler) (tasks []handed) {
	s.Assign(func(rank int, task Task) { tasks = append(tasks, handed{rank, task}) })
	return tasks
}

func TestEverySampleIsHandedOutOnceInWholeBlocks(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		workers := make([]int, 1+rng.IntN(9))
		for r := range workers {
			workers[r] = 1 + rng.IntN(3)
		}
		s := onOneNode(workers)
		var solved [][]int
		var batches, planned []int64
		for term := range 1 + rng.IntN(5) {
			batches, planned = append(batches, 1+rng.Int64N(70)), append(planned, rng.Int64N(2000))
			s.Add(Term{
				Batch: batches[term], Cost: 1 + rng.Float64(), KeepRows: rng.Int64N(500),
				RowBytes: 1 + rng.Int64N(1<<16), Free: []Range{{0, decomposition.MaxSamples}},
			})
			s.Plan(term, planned[term], 0)
			solved = append(solved, make([]int, planned[term]))
		}
		for running := assignAll(s); len(running) > 0; running = append(running, assignAll(s)...) {
			i := rng.IntN(len(running))
			task, batch := running[i], batches[running[i].Term]
			running = slices.Delete(running, i, i+1)
			if task.To != planned[task.Term] && terms.BlockEnd(task.To-1, batch) != task.To ||
				!task.Summed && !task.Rows {
				t.Fatalf("bad task %+v for a batch of %d", task, batch)
			}
			reached := task.To
			if rng.IntN(5) == 0 {
				reached = min(task.To, terms.BlockEnd(task.From, batch))
			}
			for n := task.From; n < reached; n++ {
				solved[task.Term][n]++
			}
			s.Finish(task.rank, task.Task, reached, 1e-4*rng.Float64())
			s.Counted(task.Term, int64(slices.Index(append(slices.Clone(solved[task.Term]), 0), 0)))
		}
		for term, counts := range solved {
			if n := slices.IndexFunc(counts, func(c int) bool { return c != 1 }); n >= 0 {
				t.Fatalf("sample %d of term %d was solved %d times", n, term, counts[n])
			}
		}
	}
}

func TestGroupsAreSizedByWork(t *testing.T) {
	s := onOneNode(slices.Repeat([]int{1}, 100))
	for term, share := range []float64{0.6, 0.3, 0.1} {
		seconds := 0.1 * float64(term+1)
		s.Add(timedTerm(1, seconds))
		s.Plan(term, int64(1e6*share/seconds), 0)
	}
	var members [3]int
	for _, task := range assignAll(s) {
		members[task.Term]++
	}
	if members != [3]int{60, 30, 10} {
		t.Errorf("groups of %v ranks", members)
	}
}

func TestLongestSolvesStartFirstAndRanksMoveOn(t *testing.T) {
	s := onOneNode([]int{1, 1})
	s.Add(timedTerm(1, 1))
	s.Add(timedTerm(1, 100))
	s.Plan(0, 500, 0)
	s.Plan(1, 2, 0)
	tasks := assignAll(s)
	if len(tasks) != 2 || tasks[0].Term != 1 || tasks[1].Term != 1 {
		t.Fatalf("started with %+v", tasks)
	}
	s.Finish(tasks[1].rank, tasks[1].Task, tasks[1].To, 100)
	if next := assignAll(s); len(next) != 1 || next[0].Term != 0 || next[0].rank != tasks[1].rank {
		t.Errorf("went on with %+v", next)
	}
}

func TestIdleRanksRunAheadUpToTheForecast(t *testing.T) {
	s := onOneNode(slices.Repeat([]int{1}, 10))
	s.Add(timedTerm(1, 1))
	s.Plan(0, 3, 7)
	tasks := assignAll(s)
	if len(tasks) != 7 || tasks[6].To != 7 || tasks[6].Summed || !tasks[6].Rows {
		t.Errorf("got %+v", tasks)
	}
}

func TestSpeculationKeepsToItsSharesAndGivesThemBack(t *testing.T) {
	s := onOneNode(slices.Repeat([]int{1}, 64))
	s.Speculate()
	// Two strata of a level, and the next level.
	for term, cost := range []float64{1, 1, 8} {
		spec := timedTerm(1, cost)
		spec.Cost = cost
		s.Add(spec)
		s.Plan(term, []int64{1, 3, 0}[term], []int64{1, 3, 2}[term])
	}
	started := func() (counts [3]int) {
		for _, task := range assignAll(s) {
			counts[task.Term]++
		}
		return counts
	}
	if got := started(); got != [3]int{1 + 4, 3 + 12, 8} {
		t.Errorf("started %v; a quarter of the cores go past the forecasts in proportion, and an eighth further", got)
	}
	s.Plan(2, 8, 8)
	if got := started(); got != [3]int{0, 0, 16} {
		t.Errorf("started %v once the plan had reached the solves under way", got)
	}
	s.Finish(0, Task{Term: 0, Range: Range{4, 5}, Ahead: true}, 5, 1)
	if got := started(); got[0]+got[1] != 1 || got[2] != 0 {
		t.Errorf("started %v in place of one solve", got)
	}
}

func TestSpeculationEndsAndNeedsSeveralCores(t *testing.T) {
	for workers, want := range map[int]int64{1: 2, 3: 5, 8: 5 * reach} {
		s := onOneNode([]int{workers})
		s.Speculate()
		s.Add(timedTerm(1, 1))
		s.Plan(0, 2, 5)
		var solved int64
		for running := assignAll(s); len(running) > 0; running = append(running[1:], assignAll(s)...) {
			solved++
			s.Finish(0, running[0].Task, running[0].To, 1)
		}
		if solved != want {
			t.Errorf("%d workers solved %d samples, not %d", workers, solved, want)
		}
	}
}

func TestRowsBehindASlowSampleAreBounded(t *testing.T) {
	s := onOneNode([]int{1, 1})
	term := timedTerm(1024, 1e-8)
	term.KeepRows = decomposition.MaxSamples
	s.Add(term)
	s.Plan(0, 1e12, 0)
	var furthest int64
	for running := assignAll(s)[1:]; len(running) > 0; running = append(running[1:], assignAll(s)...) {
		furthest = max(furthest, running[0].To)
		s.Finish(running[0].rank, running[0].Task, running[0].To, 1e-3)
	}
	if bytes := furthest * term.RowBytes; bytes < windowBytes || bytes > windowBytes+2*taskBytes {
		t.Errorf("%d bytes wait for the first sample", bytes)
	}
}

func TestRunningAheadTakesAFewOfEachTermAndThenTheLongestSolves(t *testing.T) {
	s := onOneNode([]int{4000})
	for term, seconds := range []float64{10, 1000} {
		s.Add(timedTerm(1, seconds))
		s.Plan(term, 1, []int64{12_800, 2200}[term])
	}
	tasks := assignAll(s)
	last := slices.IndexFunc(tasks[200:], func(task handed) bool { return task.Term == 0 })
	// The planner expects 2000 of the long solves, and 3 standard errors of that are 6.4%.
	if got := tasks[200+last]; got.From != 100 || tasks[200+last-1].To != 2138 {
		t.Errorf("%+v came after %+v", got, tasks[200+last-1])
	}
}
