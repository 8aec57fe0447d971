package worker

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/solvers"
)

// task is what a filter adds to a request.
type task struct {
	action string
	block  *dynamics.Block
	// states are those to send for each level, if any.
	states [][]float64
	axis   int
}

// stateOutput is all that a reply with states holds.
var stateOutput = &solvers.Setup{Outputs: []solvers.Output{{Name: "state", Series: true}}}

func (s *solver) Start(ctx context.Context, b *dynamics.Block) error {
	return s.perform(ctx, task{action: "start", block: b})
}

func (s *solver) Advance(ctx context.Context, b *dynamics.Block) error {
	return s.perform(ctx, task{action: "advance", block: b, states: b.States})
}

func (s *solver) Observe(ctx context.Context, b *dynamics.Block) error {
	return s.perform(ctx, task{action: "observe", block: b, states: b.States})
}

func (s *solver) Project(ctx context.Context, b *dynamics.Block, source []float64) error {
	return s.perform(ctx, task{action: "project", block: b, states: [][]float64{source}})
}

func (s *solver) Locate(ctx context.Context, b *dynamics.Block, axis int) error {
	return s.perform(ctx, task{action: "locate", block: b, axis: axis})
}

func (s *solver) perform(ctx context.Context, t task) error {
	outputs := s.reply
	defer func() { s.reply, s.request.task = outputs, nil }()
	s.request.task = &t
	if t.action != "observe" {
		s.reply, s.stateReply.task = s.stateReply, &t
	}
	return s.Solve(ctx, &t.block.Batch)
}

// values is the most numbers that a particle adds to a request or a reply.
func (t *task) values(k int) int {
	count := len(t.block.States[k])
	if t.states != nil {
		count = max(count, len(t.states[k]))
	}
	return count / t.block.Size
}

func (t *task) encode(text []byte, k int, samples []int) []byte {
	b := t.block
	text = fmt.Appendf(text, `,"action":%q`, t.action)
	switch t.action {
	case "project":
		text = fmt.Appendf(text, `,"length":%d`, len(b.States[k])/b.Size)
	case "locate":
		text = fmt.Appendf(text, `,"length":%d,"axis":%d`, len(b.States[k]), t.axis)
	case "advance":
		text = numjson.AppendNumber(append(text, `,"from":`...), b.From)
		text = numjson.AppendNumber(append(text, `,"to":`...), b.To)
	default:
		text = numjson.AppendNumber(append(text, `,"time":`...), b.To)
	}
	text = append(text, `,"states":[`...)
	for i := 0; i < len(samples) && t.states != nil; i++ {
		text = numjson.AppendList(numjson.Comma(text, i), b.Row(t.states[k], samples[i]))
	}
	return append(text, ']')
}

// storeState makes the reply's state i that of an attempt's particle.
func (r *reply) storeState(a external.Attempt, i int) error {
	state := r.series[0][i].values
	if len(state) == 1 && math.IsNaN(state[0]) {
		return errors.New("it gave no state, or NaN")
	}
	b := r.task.block
	if r.task.action != "locate" {
		return b.Store(a.K, a.N, state)
	}
	if len(state) != len(b.States[0]) {
		return fmt.Errorf("it gave %d coordinates for a state of %d numbers", len(state), len(b.States[0]))
	}
	copy(b.States[0], state)
	return nil
}
