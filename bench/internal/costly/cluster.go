package costly

import (
	"container/heap"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
)

// A unit of work takes secondsPerWork, so a solve on the coarsest mesh takes a minute. The time of a sample is
// lognormal about that, with a sigma of timeSpread.
const secondsPerWork, timeSpread = 6, 0.2

// Plans is a store that notes the plans of a run which archives all its samples.
type Plans struct {
	runner.NoStore
	plans [][]decomposition.Request
}

// Append notes the state's plan, if it is new.
func (p *Plans) Append(state *record.State, _ decomposition.Term, _ record.Samples) error {
	var plan []decomposition.Request
	for _, t := range slices.Concat(state.Terms, state.Expected) {
		plan = append(plan, decomposition.Request{Term: t.Term, Samples: t.Planned, Forecast: t.Forecast})
	}
	if len(p.plans) == 0 || !slices.Equal(plan, p.plans[len(p.plans)-1]) {
		p.plans = append(p.plans, plan)
	}
	return nil
}

// running is a task that ends at a time.
type running struct {
	schedule.Task
	rank         int
	end, seconds float64
}

type byEnd []running

func (q byEnd) Len() int           { return len(q) }
func (q byEnd) Less(i, j int) bool { return q[i].end < q[j].end }
func (q byEnd) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *byEnd) Push(x any)        { *q = append(*q, x.(running)) }
func (q *byEnd) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}

// progress is that of a term. solved maps the start of each finished task that is not yet counted to its end.
type progress struct {
	decomposition.Request
	cost    float64
	counted int64
	solved  map[int64]int64
}

// cluster drives the real scheduler with a simulated clock. Messages and plans take no time beside the solves.
type cluster struct {
	*schedule.Scheduler
	seed    uint64
	terms   []*progress
	running byEnd
	now     float64
}

// Wall is the time that some cores take for the plans, in units of work. No plan depends on who solves what or when,
// so those of one worker are those of any number.
func (p *Plans) Wall(cores int, seed uint64, cost func(decomposition.Term) float64) float64 {
	c := &cluster{Scheduler: schedule.New(slices.Repeat([]schedule.Rank{{Workers: 1}}, cores)), seed: seed}
	c.Speculate()
	for _, plan := range p.plans {
		c.adopt(plan, cost)
		for c.count() {
			c.Assign(c.start)
			task := heap.Pop(&c.running).(running)
			c.now, c.terms[task.Term].solved[task.From] = task.end, task.To
			c.Finish(task.rank, task.Task, task.To, task.seconds)
		}
	}
	return c.now / secondsPerWork
}

func (c *cluster) adopt(plan []decomposition.Request, cost func(decomposition.Term) float64) {
	c.Regroup()
	for _, r := range plan {
		i := slices.IndexFunc(c.terms, func(t *progress) bool { return t.Term == r.Term })
		if i < 0 {
			const rowBytes = 100
			i, c.terms = len(c.terms), append(c.terms, &progress{cost: cost(r.Term), solved: map[int64]int64{}})
			c.Add(schedule.Term{
				Batch: 1, Cost: cost(r.Term), RowBytes: rowBytes,
				Free: []schedule.Range{{To: decomposition.MaxSamples}},
			})
		}
		c.terms[i].Request = r
		c.Plan(i, r.Samples, r.Forecast)
	}
}

// count takes in the solved samples that the plan has reached, and reports whether it lacks any.
func (c *cluster) count() (lacks bool) {
	for i, t := range c.terms {
		for t.counted < t.Samples && t.solved[t.counted] > 0 {
			t.counted = t.solved[t.counted]
		}
		c.Counted(i, min(t.counted, t.Samples))
		lacks = lacks || t.counted < t.Samples
	}
	return lacks
}

// start gives each sample the same time under any schedule.
func (c *cluster) start(rank int, task schedule.Task) {
	t, seconds := c.terms[task.Term], 0.0
	for n := task.From; n < task.To; n++ {
		normal := rand.New(rand.NewPCG(c.seed<<32+uint64(t.cost), uint64(n))).NormFloat64()
		seconds += secondsPerWork * t.cost * math.Exp(timeSpread*(normal-timeSpread/2))
	}
	heap.Push(&c.running, running{task, rank, c.now + seconds, seconds})
}
