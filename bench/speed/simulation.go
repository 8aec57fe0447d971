package main

import (
	"container/heap"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// The simulated cluster and study. Times are in seconds.
const (
	// A message takes latency, polling included, and messageCost of rank 0's time.
	latency, messageCost = 1e-3, 20e-6
	// Rank 0 takes these to plan, and to write a checkpoint at each interval.
	planningTime, checkpointTime, checkpointEvery = 0.05, 0.5, 60

	simulatedLevels, coarsestSeconds = 5, 10.0
	// Each rank has this much work, shared equally among the levels.
	workPerRank = 4 * 3600
	// The lognormal sigma of a solve's time: 95% lie within a tenfold range.
	timeSpread = 0.59
	// A sample has one input and one output.
	rowBytes, chunkBytes = 24, 150
)

// levelSeconds spans a range of 100 to 1.
func levelSeconds(coarsest float64, level int) float64 {
	return coarsest * math.Pow(100, float64(level)/(simulatedLevels-1))
}

// spread is a lognormal factor with a mean of 1.
func spread(normal float64) float64 { return math.Exp(timeSpread*normal - timeSpread*timeSpread/2) }

// ended is a task whose report reaches rank 0 at a time.
type ended struct {
	at, seconds float64
	rank        int
	schedule.Task
}

type events []ended

func (e events) Len() int           { return len(e) }
func (e events) Less(i, j int) bool { return e[i].at < e[j].at }
func (e events) Swap(i, j int)      { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)        { *e = append(*e, x.(ended)) }
func (e *events) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}

// cluster drives the real scheduler with a simulated clock.
type cluster struct {
	*schedule.Scheduler
	rng     *rand.Rand
	pending events
	// free is when each rank ends the tasks that it has been given.
	free []float64
	// now is rank 0's clock.
	now, nextCheckpoint float64
	// counted, planned and final are numbers of samples, for each level.
	counted, planned, final []int64
	// waiting holds the finished tasks that do not count yet, by their start.
	waiting []map[int64]schedule.Task

	busy, useful, serving                     float64
	messages, checkpoints, bytes, largestHeld int64
}

func heldBytes(task schedule.Task) int64 {
	if task.Rows {
		return chunkBytes + rowBytes*(task.To-task.From)
	}
	return chunkBytes
}

func (c *cluster) spend(seconds float64) { c.now, c.serving = c.now+seconds, c.serving+seconds }

func (c *cluster) message() {
	c.messages++
	c.spend(messageCost)
}

func (c *cluster) give(rank int, task schedule.Task) {
	c.message()
	var seconds float64
	for range task.To - task.From {
		seconds += levelSeconds(coarsestSeconds, task.Term) * spread(c.rng.NormFloat64())
	}
	c.free[rank] = max(c.free[rank], c.now+latency) + seconds
	heap.Push(&c.pending, ended{c.free[rank] + latency, seconds, rank, task})
}

// synchronise charges a message to and from every rank, and for each level a
// split and three allreduces, during which rank 0 hands out nothing.
func (c *cluster) synchronise(work float64) {
	c.messages += 2 * int64(len(c.free))
	c.spend(2*float64(len(c.free))*messageCost + (4*simulatedLevels+3)*latency*math.Log2(float64(len(c.free))) + work)
}

func (c *cluster) advance(term int) {
	for c.counted[term] < c.planned[term] {
		task, ok := c.waiting[term][c.counted[term]]
		if !ok {
			break
		}
		delete(c.waiting[term], task.From)
		c.bytes -= heldBytes(task)
		if c.counted[term] = min(task.To, c.planned[term]); c.counted[term] < task.To {
			task.From = c.counted[term]
			c.waiting[term][task.From] = task
			c.bytes += heldBytes(task)
		}
	}
	c.Counted(term, c.counted[term])
}

// iterate carries out a plan of some levels at a fraction of the final samples.
func (c *cluster) iterate(levels int, fraction float64) {
	c.Regroup()
	for term := range levels {
		if term == len(c.planned) {
			c.Add(schedule.Term{
				Batch: 1, Cost: levelSeconds(1, term), KeepRows: 1e6, RowBytes: rowBytes,
				Free: []schedule.Range{{To: decomposition.MaxSamples}},
			})
			c.planned, c.counted = append(c.planned, 0), append(c.counted, 0)
			c.waiting = append(c.waiting, map[int64]schedule.Task{})
		}
		c.planned[term] = max(c.planned[term], 8, 32>>term, int64(fraction*float64(c.final[term])))
		forecast := c.final[term] * 11 / 10
		if fraction == 0 {
			forecast = 4 * c.planned[term]
		}
		c.Plan(term, c.planned[term], forecast)
		c.advance(term)
	}
	for c.Assign(c.give); !slices.Equal(c.counted, c.planned); c.Assign(c.give) {
		e := heap.Pop(&c.pending).(ended)
		for c.now = max(c.now, e.at); c.now > c.nextCheckpoint; c.nextCheckpoint += checkpointEvery {
			c.checkpoints++
			c.synchronise(checkpointTime)
		}
		c.message()
		c.Finish(e.rank, e.Task, e.To, e.seconds)
		c.busy += e.seconds
		if e.From < c.final[e.Term] {
			c.useful += e.seconds
		}
		c.waiting[e.Term][e.From] = e.Task
		c.bytes += heldBytes(e.Task)
		c.largestHeld = max(c.largestHeld, c.bytes)
		c.advance(e.Term)
	}
	c.synchronise(planningTime)
}

// simulate follows the plans of continuation: a pilot of three levels, and then
// fourfold growth with two more levels. After the pilot the forecasts are right.
func simulate(ranks int) *cluster {
	layout := make([]schedule.Rank, ranks)
	for r := range layout {
		layout[r] = schedule.Rank{Workers: 1}
	}
	c := &cluster{Scheduler: schedule.New(layout), rng: rand.New(rand.NewPCG(1, 1)), free: make([]float64, ranks),
		nextCheckpoint: checkpointEvery}
	for level := range simulatedLevels {
		c.final = append(c.final,
			int64(workPerRank*float64(ranks)/simulatedLevels/levelSeconds(coarsestSeconds, level)))
	}
	c.iterate(3, 0)
	const lastStage = 1 / (1.3 * 1.3)
	for k := int(math.Log(lastStage*float64(c.final[0])/128) / math.Log(4)); k >= 0; k-- {
		c.iterate(simulatedLevels, lastStage/math.Pow(4, float64(k)))
	}
	c.iterate(simulatedLevels, 1)
	// The solves that the end cuts short were keeping their ranks busy too.
	for _, e := range c.pending {
		c.busy += max(0, min(e.seconds, c.now-(e.at-e.seconds)))
	}
	return c
}

// mostFiles writes real checkpoints, each with new samples, and returns the most
// files that the folder held.
func mostFiles(checkpoints int64) (most int) {
	path, remove := suite.Scratch()
	defer remove()
	folder, err := archive.Open(path, nil)
	suite.Must(err)
	term := record.NewTerm(decomposition.Term{}, 0, estimators.NewLayout(1, estimators.Differences))
	state := &record.State{Outputs: []string{"q"}, Layout: term.Layout, Terms: []*record.Term{term},
		Result: record.Blank()}
	samples := record.Samples{Index: make([]int64, 2000), Fine: make([]float64, 2000)}
	for range checkpoints {
		suite.Must(folder.Append(state, term.Term, samples))
		suite.Must(folder.Checkpoint(state))
		files, _ := os.ReadDir(path)
		most = max(most, len(files))
	}
	suite.Must(folder.Close())
	return most
}

func simulation() {
	fmt.Printf("A simulation, not a measurement: the real scheduler on a simulated clock. "+
		"Solves take %g to %g s and each rank has %g hours of work.\n",
		coarsestSeconds, 100*coarsestSeconds, workPerRank/3600.0)
	fmt.Printf("A message takes %g ms, and %g us of rank 0's time; a checkpoint takes %g s every %d s.\n\n",
		1e3*latency, 1e6*messageCost, checkpointTime, checkpointEvery)
	suite.Header("Ranks", "Hours", "Busy", "Busy on samples that count", "Rank 0: messages a second", "Rank 0: load",
		"Rank 0: MB held", "Most files", "Real us a message")
	for _, ranks := range []int{1000, 10_000, 100_000} {
		start := time.Now()
		c := simulate(ranks)
		elapsed, capacity := time.Since(start), c.now*float64(ranks)
		suite.Row(fmt.Sprint(ranks), fmt.Sprintf("%.1f", c.now/3600),
			suite.Check(ranks != 10_000 || c.busy >= 0.9*capacity, "%.1f%%", 100*c.busy/capacity),
			suite.Percent(c.useful/capacity), fmt.Sprintf("%.0f", float64(c.messages)/c.now),
			suite.Percent(c.serving/c.now),
			fmt.Sprintf("%.0f", float64(c.largestHeld)/1e6), fmt.Sprint(mostFiles(c.checkpoints)),
			fmt.Sprintf("%.1f", 1e6*elapsed.Seconds()/float64(c.messages)))
	}
}
