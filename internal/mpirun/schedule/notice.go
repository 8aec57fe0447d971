package schedule

import (
	"time"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
)

// Notice makes a task's report, which then has no samples, news of that task.
type Notice struct {
	Kind NoticeKind
	// The task is at solve number Solve of a sample, which has taken Seconds so far, in a Folder on a Host.
	Solve        int
	Seconds      float64
	Host, Folder string
	// Sample is the one whose solve is running, since a task may hold several.
	Sample int64
}

// NoticeKind is 0 where there is no notice.
type NoticeKind int

const (
	// Shrunk says that the task will not come back to its earlier solves, and so needs less of its group.
	Shrunk NoticeKind = iota + 1
	// Running says that a solve still goes on.
	Running
	// Ended says that the solver of a lease has ended. As a task, it asks for that.
	Ended
)

// Slow is a solve that takes far longer than a whole sample of its term usually does.
type Slow struct {
	Task
	Usual float64
}

// Slow returns the solves that have been found slow since the last call. A task is named once.
func (s *Scheduler) Slow() (slow []Slow) {
	slow, s.slow = s.slow, nil
	return slow
}

func (s *Scheduler) hear(task Task) {
	// A few samples show what is usual, and a few seconds more are nobody's concern.
	const farLonger, fewSamples, fewSeconds = 5, 3, 5
	stream, l := s.streams[task.Term], s.leases[task.Lease]
	switch task.Notice.Kind {
	case Shrunk:
		kept := make([]allocation.Amount, len(l.parts))
		for _, parts := range l.levels[task.Notice.Solve:] {
			for _, part := range parts {
				kept[part.Node] = kept[part.Node].Most(part.Amount)
			}
		}
		s.shrink(l, kept)
	case Running:
		// Solves that resumed have held their groups only for their last part, but the core time is that of all.
		usual := max(s.wallSeconds(stream), s.blockSeconds(stream)/float64(stream.cores()))
		if stream.Timed >= fewSamples && task.Notice.Seconds > max(farLonger*usual, usual+fewSeconds) &&
			!stream.slow[task.From] {
			stream.slow[task.From], s.slow = true, append(s.slow, Slow{task, usual})
		}
	case Ended:
		for _, part := range l.parts {
			s.nodes[part.Node].ending--
		}
		delete(s.leases, l.id)
	}
}

// NoticeGrowth is the factor by which a solve's time grows from one Running notice to the next.
const NoticeGrowth = 1.5

// FirstNotice is how long a solve runs before it says so. That bounds the rate of notices from many workers.
func FirstNotice(workers int) time.Duration {
	return max(5*time.Second, time.Duration(workers)*2*time.Millisecond)
}
