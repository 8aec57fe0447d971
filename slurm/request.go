// Package slurm writes the batch script of a run. A library user needs [Request], which a study's [slurm] table
// fills in, and its method Script.
package slurm

import (
	"fmt"
	"time"
)

// Request is what a job asks of the cluster. A zero field leaves the choice to
// the site, unless it says otherwise.
type Request struct {
	JobName, Partition, Account             string
	Nodes, Tasks, TasksPerNode, CPUsPerTask int
	// Time is the limit of one allocation. Slurm counts it in whole minutes.
	Time time.Duration
	// Margin is how long before the limit the run stops. The default is a
	// twentieth of the limit, from 15 seconds to 10 minutes.
	Margin time.Duration
	// Memory is that of a node, as sbatch takes it: "16G".
	Memory string
	// GPUsPerNode is a number, or a type and a number: "4" or "a100:4".
	GPUsPerNode string
	// Modules are loaded before the run starts.
	Modules []string
	// Directives are further options for sbatch, each a line in its own syntax.
	Directives []string
	// Launcher is the command that starts the ranks. Without one, the run is a
	// single process.
	Launcher []string
	// MaxRequeues is how often the job may restart; 0 is never.
	MaxRequeues int
}

// limit is Time as Slurm rounds it.
func (r Request) limit() time.Duration { return (r.Time + time.Minute - 1).Truncate(time.Minute) }

// check refuses what sbatch would reject or silently change.
func (r Request) check() error {
	switch {
	case r.Tasks > 0 && r.Tasks < r.Nodes:
		return fmt.Errorf("%d tasks cannot use %d nodes; ask for more tasks or fewer nodes", r.Tasks, r.Nodes)
	case r.Nodes > 0 && r.TasksPerNode > 0 && r.Tasks > r.Nodes*r.TasksPerNode:
		return fmt.Errorf("%d tasks do not fit on %d nodes at %d each; leave out one of the three",
			r.Tasks, r.Nodes, r.TasksPerNode)
	case r.Time > 0 && r.Margin >= r.limit():
		return fmt.Errorf("a margin of %v leaves nothing of a time limit of %v; shorten the margin",
			r.Margin, r.limit())
	}
	return nil
}

// clockTime writes a limit as [days-]hours:minutes:seconds, and none as "".
func clockTime(limit time.Duration) string {
	minutes := int64(limit / time.Minute)
	days, clock := minutes/(24*60), fmt.Sprintf("%02d:%02d:00", minutes/60%24, minutes%60)
	switch {
	case limit == 0:
		return ""
	case days > 0:
		return fmt.Sprintf("%d-%s", days, clock)
	}
	return clock
}
