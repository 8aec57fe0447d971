package runner

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/mpirun/changes"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

// script is a Work that does what a test says, and a Store that lists what it is given.
type script struct {
	*Runner
	do      func(context.Context, *script) error
	saved   *record.State
	state   record.State
	written []string
}

func (s *script) Identity() []solvers.Setting                     { return nil }
func (s *script) Samples() changes.Samples                        { return changes.Samples{} }
func (s *script) Do(ctx context.Context) error                    { return s.do(ctx, s) }
func (s *script) Snapshot(context.Context) (*record.State, error) { return &s.state, nil }
func (s *script) Progress() (*record.Result, record.Progress)     { return nil, record.Progress{} }
func (s *script) Saved() *record.State                            { return s.saved }

func (s *script) Resume(r *Runner, _ *record.State) (*record.State, bool, error) {
	s.Runner, s.state.Result = r, record.Blank()
	return &s.state, false, nil
}

func (s *script) Checkpoint(state *record.State) error {
	s.written = append(s.written, string(state.Result.Status))
	return nil
}

func (s *script) Finish(*record.State) error {
	s.written = append(s.written, "result")
	return nil
}

func TestEachEndingWritesTheRightFiles(t *testing.T) {
	broken := errors.New("broken")
	ended := &record.State{Result: record.Result{Status: decomposition.Completed}}
	for name, c := range map[string]struct {
		saved          *record.State
		first, spoil   bool
		reach          decomposition.Status
		err            error
		status, writes string
	}{
		"done":     {first: true, reach: decomposition.Converged, status: "converged", writes: "running result"},
		"reopened": {saved: ended, reach: decomposition.Converged, status: "converged", writes: "converged result"},
		"stopped":  {first: true, err: ErrInterrupted, status: "interrupted", writes: "running interrupted"},
		"failed":   {err: broken, status: "failed", writes: "failed"},
		"spoiled":  {first: true, spoil: true, err: broken, status: "failed", writes: "running"},
		"refused":  {err: Refuse(broken)},
		"lost":     {err: Lost(broken)},
	} {
		s := &script{saved: c.saved, do: func(ctx context.Context, s *script) error {
			if err := s.Begin(ctx, c.first); err != nil {
				return err
			}
			if c.spoil {
				s.Spoil(c.err)
			}
			if c.reach != "" {
				s.state.Result.Status = c.reach
			}
			return c.err
		}}
		result, err := Run(t.Context(), Config{Store: s}, s)
		var status string
		if result != nil {
			status = string(result.Status)
		}
		writes := strings.Join(s.written, " ")
		if status != c.status || writes != c.writes || errors.Is(err, broken) != errors.Is(c.err, broken) {
			t.Errorf("%s: the status is %q, with %v, after writing %q", name, status, err, writes)
		}
	}
}

func TestWorkGetsTimeAfterItsSetupThoughTheDeadlineHasPassed(t *testing.T) {
	var got time.Duration
	s := &script{do: func(ctx context.Context, s *script) error {
		time.Sleep(2 * leastTime)
		start := time.Now()
		err := s.Begin(ctx, true)
		<-ctx.Done()
		got = time.Since(start)
		return err
	}}
	result, err := Run(t.Context(), Config{Solver: changes.Config{Deadline: time.Now()}}, s)
	if err != nil || result.Status != record.Interrupted || got < leastTime {
		t.Errorf("the work got %v, and ended with %+v and %v", got, result, err)
	}
}
