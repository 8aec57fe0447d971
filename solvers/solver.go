// Package solvers defines how a simulation is attached to a study. Its
// sub-packages hold the built-in models, which builtin.Models lists.
//
// A solver of whole batches implements [Solver]: it reads a [Batch], and finds the study's inputs, parameters and
// levels in a [Setup]. A [Builtin] lets a study select it by name, and a [Model] with its [Level]s runs it without one.
package solvers

import (
	"context"

	"github.com/mlmc/mlmc/random"
)

// Model is a simulation with uncertain inputs and a hierarchy of
// discretisations.
type Model struct {
	Name string
	// Parameters are the fixed values that the outputs depend on. A run is
	// continued only with the same ones.
	Parameters []Setting
	Inputs     []random.Variable
	// Couple, if set, makes the inputs dependent. It replaces the independent
	// uniforms[i][n] behind input i of sample n by ones with a joint law, and is
	// safe for concurrent use.
	Couple func(uniforms [][]float64)
	// Dependent lists the groups of inputs that Couple ties together, each in
	// rising order. Inputs of different groups, or of none, are independent.
	Dependent [][]int
	Outputs   []string
	// Series name the outputs that vary in time, which go to Batch.Record.
	Series []string
	// Fields list the outputs that vary in space, in their order.
	Fields []FieldOutput
	// Duration is the time that evenly spaced values cover, if the model knows it.
	Duration float64
	// Levels are the discretisations, coarsest first.
	Levels []Level
	// SkipFailures drops a failed sample, where the default is to stop the run.
	// It is stopped all the same once a level clearly fails more often than
	// MaxFailureRate.
	SkipFailures   bool
	MaxFailureRate float64
	// Queued is set where solves wait for their turn elsewhere, as on a server. Idle workers then do not mean idle
	// cores, and solve only samples that the run is likely to need.
	Queued bool
	// ServerSlots is set where a solver only sends its solves to servers, which take at least this many at once. Rank 0
	// then has the workers of all ranks; or, with LocalServers, each node has servers of its own, and its first rank
	// has the node's workers.
	ServerSlots  int
	LocalServers bool
	// Offline is set where the solves are done outside the run, which stops until their outputs have come.
	Offline Offline
	// Resumable is set where a solve that a stop has ended goes on from its own files when it is started again.
	Resumable bool
	// Chain is set where a solve starts from that on the level below. A sample then solves all the levels up to its
	// highest, from 0. A Level's Cost is that of such a chain, and Batch.Groups has one for each level of it, highest
	// first.
	Chain bool
	// Persistent is set where a solver keeps its processes on their Group between calls. It is then closed before
	// another solve gets any of that group.
	Persistent bool
	// Outline, if set, returns points around the shape that some inputs give, for reports.
	Outline func(inputs []float64) [][2]float64
	// Check, if set, finds what would fail every sample, such as a missing
	// program. It is called once, before sampling.
	Check func() error
	// Sources, if set, lists the files that the solver consists of, such as its program,
	// scripts and templates, by absolute path in rising order. It is called after Check.
	Sources func() []string
	// Warnings are what the user should be told before sampling, a line each.
	Warnings []string
	// NewSolver is called once for each thread that samples.
	NewSolver func() (Solver, error)
}

// Setting is a named value, as text that identifies it exactly.
type Setting struct {
	Name, Value string
}

// Level is one discretisation of a model.
type Level struct {
	// Settings identify the discretisation, such as its number of cells.
	Settings []Setting
	// Cost is the work of one solve, in the model's own unit.
	Cost float64
	// PairCost is the work of one sample: a solve here and one on the level
	// below. The default is the sum of their costs.
	PairCost float64
	// Batch is the number of samples that are solved and summed together; the
	// default is 1. Sums are rounded once a batch, so it affects the last bits
	// of a result and must not depend on the machine.
	Batch int
	// Throughput tells the planner that solves are cheap: it is about the number
	// that take a millisecond or less together, and the default is 1. It raises the
	// pilot, and the limits on a search for rare events.
	Throughput int
	// MaxCall lets one call of Solve receive several batches, up to this many
	// samples, where they are quick. It does not affect the result.
	MaxCall int
	// CPUs is the number of cores that a solve uses, GPUs that of its devices, and Memory its bytes over all its
	// nodes. Where any level gives one of them, no two solves share a core, a device or memory.
	CPUs, GPUs int
	Memory     int64
	// Spans is set where a solve may have its cores on several nodes, since it starts its processes on its Group.
	Spans bool
}

// Solver evaluates batches of samples. One thread uses it at a time, so it
// may keep work arrays between calls. If it is an io.Closer, it is closed when
// the run ends.
type Solver interface {
	// Solve fills batch.Outputs. A sample's outputs must depend only on its
	// own inputs and noise. A long solve returns early once ctx is done.
	//
	// A sample fails by batch.Fail, or where an output that an estimate uses is not
	// finite. An error stops the run, even where failures are skipped.
	Solve(ctx context.Context, batch *Batch) error
}

// Batch is a run of consecutive samples, each to be solved on one or more
// levels with the same random input. Its arrays are reused between calls.
type Batch struct {
	// Levels index the model's levels, highest first. A multilevel sample has one
	// or two, and a multi-index or multi-fidelity sample any number. A level's
	// outputs must have the same law whichever others it is solved with.
	Levels []int
	// First is the index of the first sample and Size their number.
	First int64
	Size  int
	// Point numbers, from 0, the solves of the same samples that Sobol' indices need.
	Point int
	// Inputs[i][n] is the model's input i in sample n.
	Inputs [][]float64
	// Noise supplies any further randomness, such as Brownian increments.
	Noise random.Stream
	// Outputs[k][j][n] receives output j of sample n on Levels[k].
	Outputs [][][]float64
	// Record takes the time series Model.Series[series] of sample n on Levels[k]:
	// values at rising times, or evenly spaced ones if times is nil. It keeps
	// neither slice. Its error is the sample's failure.
	Record func(k, series, n int, times, values []float64) error
	// RecordSpans is Record for a solver that has too many steps to keep. The spans
	// follow each other from time 0.
	RecordSpans func(k, series, n int, spans []Span) error
	// TakeField is how RecordField passes a field on to the run. A solver does not call it.
	TakeField func(k, output, n int, field Field) error
	// Evidence is a folder, perhaps not yet created, in which to leave the files
	// of a failed solve. It is empty where a failure would not stop the run.
	Evidence string
	// Groups[k] is what the solves on Levels[k] have to themselves. There are none unless a Level says what it needs.
	Groups []Group
	// Starting, if set, is to be told as a solve on Levels[k] starts, and in which folder. It lets the run hand the
	// rest of a group on, and name a slow solve.
	Starting func(k int, folder string)
	// Shared is a folder, perhaps not yet created, that all nodes see and that outlasts a stop. It may be empty.
	Shared string
	// Failures[n] is why sample n failed, or nil. It is empty while none has.
	Failures []error
}

// Span sums up a time series x over a stretch of time.
type Span struct {
	End float64
	// Powers[p-1] is the time average of (x - Centre)^p. A Centre near x keeps
	// their digits.
	Centre float64
	Powers [4]float64
}

// Fail marks sample n as failed. The first cause counts.
func (b *Batch) Fail(n int, cause error) {
	if len(b.Failures) == 0 {
		b.Failures = append(b.Failures, make([]error, b.Size)...)
	}
	if b.Failures[n] == nil {
		b.Failures[n] = cause
	}
}

// Failed reports whether sample n has failed.
func (b *Batch) Failed(n int) bool { return len(b.Failures) > 0 && b.Failures[n] != nil }
