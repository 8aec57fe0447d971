package mpirun

import (
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
)

// clock keeps the times of one command.
type clock struct {
	start, lastCheckpoint, lastTick time.Time
	ranks, workers                  int
	// earlier is the wall time of the commands before this one.
	earlier float64
	// samples have been solved by this command, in seconds of core time.
	samples int64
	seconds float64
	byRank  []record.RankTime
}

func newClock(layout []schedule.Rank) clock {
	now := time.Now()
	c := clock{start: now, lastCheckpoint: now, lastTick: now, ranks: len(layout)}
	for _, rank := range layout {
		c.workers += rank.Workers
		c.byRank = append(c.byRank, record.RankTime{Workers: rank.Workers})
	}
	return c
}

func (c *clock) sampled(rank int, samples int64, seconds float64) {
	c.byRank[rank].BusySeconds += seconds
	c.samples += samples
	c.seconds += seconds
}

func (c *clock) checkpointed() { c.lastCheckpoint = time.Now() }

func (c *clock) checkpointDue(interval time.Duration) bool {
	return interval > 0 && time.Since(c.lastCheckpoint) >= interval
}

func (c *clock) past(deadline time.Time) bool {
	return !deadline.IsZero() && time.Now().After(deadline) && time.Since(c.start) > leastSampling
}

// tick is true at most once in each tick.
func (c *clock) tick() bool {
	if time.Since(c.lastTick) < tick {
		return false
	}
	c.lastTick = time.Now()
	return true
}

// busy is the fraction of the workers' time that has gone into finished tasks.
func (c *clock) busy() float64 {
	return c.seconds / (time.Since(c.start).Seconds() * float64(c.workers))
}

// parallelism is the number of workers that are busy on average. Tasks under way
// do not show in busy, so until many have ended all workers are taken to be.
func (c *clock) parallelism() float64 {
	if c.samples > 100*int64(c.workers) && time.Since(c.start) > time.Second {
		return c.busy() * float64(c.workers)
	}
	return float64(c.workers)
}
