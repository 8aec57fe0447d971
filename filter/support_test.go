package filter_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/heat"
)

const heatStudy = `
model.name = "heat"
observation = [{output = "middle", noise = 0.03}, {output = "sum", noise = 0.05}]
filter.file = "y.csv"
estimate = [{statistic = "mean", output = "sum"}]
`

// rows have uneven times and gaps, and start at the start.
var rows = []string{
	"0,1.3,1.5", "0.01,1.21,1.17", "0.03,1.11,", "0.035,,0.86", "0.06,,", "0.1,0.62,0.41", "0.11,0.5,0.4",
	"0.2,0.13,0.15",
}

// trial is a study in a folder of its own.
type trial struct {
	t              *testing.T
	folder, text   string
	model          solvers.Builtin
	keys           []string
	ranks, workers int
	// out is the run's folder, or "" for none.
	out string
}

func newTrial(t *testing.T, keys ...string) trial {
	c := trial{t: t, folder: t.TempDir(), text: heatStudy, model: heat.Builtin(), keys: keys, ranks: 1, workers: 1}
	c.observe(rows...)
	return c
}

func (c trial) kept() trial {
	c.out = c.t.TempDir()
	return c
}

func (c trial) observe(rows ...string) {
	text := "time,middle,sum\n"
	for _, row := range rows {
		text += row + "\n"
	}
	check(c.t, os.WriteFile(filepath.Join(c.folder, "y.csv"), []byte(text), 0o666))
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// try cancels only the last rank, as a signal may.
func (c trial) try(ctx context.Context, keys ...string) (result *record.Result, err error) {
	c.t.Helper()
	s, err := study.Parse(filepath.Join(c.folder, "s.toml"), []byte(c.text), slices.Concat(c.keys, keys),
		[]solvers.Builtin{c.model})
	check(c.t, err)
	job := mpirun.Job{
		Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Study: s.Resolved, Workers: c.workers,
		CheckpointInterval: s.CheckpointInterval,
	}
	if c.out != "" {
		folder, err := archive.Open(c.out, nil)
		check(c.t, err)
		defer func() { check(c.t, folder.Close()) }()
		job.Store = folder
	}
	var ranks sync.WaitGroup
	errs := make([]error, c.ranks)
	for i, comm := range mpi.InProcess(c.ranks) {
		ranks.Go(func() {
			own := ctx
			if i < c.ranks-1 {
				own = context.Background()
			}
			var r *record.Result
			r, errs[i] = filter.Run(own, comm, job, s.Filter)
			if i == 0 {
				result = r
			}
		})
	}
	ranks.Wait()
	return result, errors.Join(errs...)
}

func (c trial) run(keys ...string) *record.Result {
	c.t.Helper()
	result, err := c.try(c.t.Context(), keys...)
	check(c.t, err)
	return result
}

func (c trial) saved() *record.State {
	folder, err := archive.Open(c.out, nil)
	check(c.t, err)
	check(c.t, folder.Close())
	return folder.Saved()
}

// bits spells out a folder's result, the state's statistics and every particle.
func (c trial) bits() string {
	state := c.saved()
	state.Result.Timing = record.Timing{}
	text, err := json.Marshal(state.Result)
	check(c.t, err)
	text = fmt.Appendf(text, "%x", state.Assimilation.Fields)
	check(c.t, state.Assimilation.Particles(func(_ int, rows []float64) error {
		text = fmt.Appendf(text, "%x", rows)
		return nil
	}))
	return string(text)
}

func codes(result *record.Result) (all []string) {
	for _, d := range result.Diagnostics {
		all = append(all, d.Code)
	}
	return all
}
