package mpirun

import (
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/mpirun/internal/wire"
	"github.com/mlmc/mlmc/solvers"
)

type messageKind int64

const (
	// From rank 0: solve a task; join an allreduce; cancel the tasks, then join.
	taskMessage messageKind = iota
	reduceMessage
	haltMessage
	// To rank 0: a task has ended; all reports are sent; a signal has arrived.
	reportMessage
	readyMessage
	stopMessage
)

// message passes between rank 0 and one other rank.
type message struct {
	kind messageKind
	report
	shifts []estimators.Shift
	groups []solvers.Group
}

func (m *message) fields(w *wire.Codec) {
	wire.Int(w, &m.kind)
	wire.Int(w, &m.Term)
	wire.Int(w, &m.From)
	wire.Int(w, &m.To)
	w.Bool(&m.Summed)
	w.Bool(&m.Rows)
	w.Bool(&m.Ahead)
	wire.Int(w, &m.Lease)
	wire.Int(w, &m.Notice.Kind)
	if m.Notice.Kind != 0 {
		wire.Int(w, &m.Notice.Solve)
		wire.Int(w, &m.Notice.Sample)
		w.Float(&m.Notice.Seconds)
		w.String(&m.Notice.Host)
		w.String(&m.Notice.Folder)
	}
	wire.Each(w, &m.groups, func(g *solvers.Group) {
		wire.Each(w, (*[]solvers.Share)(g), func(s *solvers.Share) {
			w.String(&s.Host)
			wire.Each(w, &s.Cores, func(threads *[]int) { wire.Each(w, threads, func(t *int) { wire.Int(w, t) }) })
			wire.Each(w, &s.GPUs, w.String)
			wire.Int(w, &s.Memory)
		})
	})
	wire.Int(w, &m.reached)
	w.Float(&m.seconds)
	w.Floats(&m.rows.Inputs)
	w.Floats(&m.rows.Fine)
	w.Floats(&m.rows.Coarse)
	wire.Each(w, &m.report.fields, func(solve **record.FieldSolve) {
		if *solve == nil {
			*solve = &record.FieldSolve{}
		}
		w.Floats(&(*solve).Values)
		w.Bool(&(*solve).Unmapped)
		wire.Int(w, &(*solve).Outside)
	})
	wire.Each(w, &m.skipped, func(f *record.Failure) {
		wire.Int(w, &f.Index)
		w.Floats(&f.Inputs)
		w.String(&f.Reason)
	})
	w.String(&m.failure)
	wire.Each(w, &m.shifts, func(s *estimators.Shift) {
		w.Float(&s.Fine)
		w.Float(&s.Difference)
	})
}
