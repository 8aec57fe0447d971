package mpirun

import (
	"context"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/solvers"
)

// watch follows the solves of a task, and tells rank 0 of them.
type watch struct {
	assignment
	ctx     context.Context
	reports chan<- report
	// shrinks is set where a solve that has ended is not followed by another on its level.
	shrinks bool

	// sample is the first of the call under way.
	sample atomic.Int64

	mutex sync.Mutex
	timer *time.Timer
	// The solve under way, which began at since.
	solve  int
	folder string
	since  time.Time
	// coreSeconds are those of the solves before it.
	coreSeconds float64
}

func (w *watch) tell(notice schedule.Notice) {
	r := report{Task: w.Task, reached: w.From}
	r.Notice = notice
	select {
	case w.reports <- r:
	case <-w.ctx.Done():
	}
}

// starting is the batch's Starting.
func (w *watch) starting(k int, folder string) {
	w.mutex.Lock()
	shrunk := w.shrinks && k > w.solve
	w.coreSeconds, w.solve, w.folder, w.since = w.seconds(), k, folder, time.Now()
	if w.timer == nil {
		w.timer = time.AfterFunc(w.firstNotice, w.stillRunning)
	} else {
		w.timer.Reset(w.firstNotice)
	}
	w.mutex.Unlock()
	if shrunk {
		w.tell(schedule.Notice{Kind: schedule.Shrunk, Solve: k})
	}
}

func (w *watch) stillRunning() {
	host, _ := os.Hostname()
	w.mutex.Lock()
	if w.timer == nil {
		w.mutex.Unlock()
		return
	}
	elapsed := time.Since(w.since)
	notice := schedule.Notice{Kind: schedule.Running, Seconds: elapsed.Seconds(), Host: host, Folder: w.folder}
	notice.Sample = w.sample.Load()
	w.timer.Reset(max(time.Duration((schedule.NoticeGrowth-1)*float64(elapsed)), time.Second))
	w.mutex.Unlock()
	w.tell(notice)
}

// seconds is the time so far, times the cores that the task has held.
func (w *watch) seconds() float64 {
	held := w.groups
	if w.shrinks {
		held = held[w.solve:]
	}
	return w.coreSeconds + time.Since(w.since).Seconds()*float64(mostCores(held))
}

func mostCores(groups []solvers.Group) int {
	cores := 1
	for _, group := range groups {
		cores = max(cores, group.Cores())
	}
	return cores
}

func (w *watch) stop() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.timer != nil {
		w.timer.Stop()
		w.timer = nil
	}
}

// warnOfSlow names the solves that may hang.
func (c *coordinator) warnOfSlow() {
	for _, slow := range c.scheduler.Slow() {
		if c.job.Notify == nil {
			return
		}
		where := "on " + slow.Notice.Host
		if slow.Notice.Folder != "" {
			where += " in " + slow.Notice.Folder
		}
		about := func(seconds float64) time.Duration {
			return time.Duration(seconds * float64(time.Second)).Round(10 * time.Millisecond)
		}
		c.job.Notify(fmt.Sprintf("%s: a solve of sample %d has run for %v %s, where a sample usually takes %v; "+
			"if it hangs, set a timeout", c.terms[slow.Term].Term, slow.Notice.Sample, about(slow.Notice.Seconds),
			where, about(slow.Usual)))
	}
}
