// Package solvetest runs the model of a study file directly, for the adapters' tests.
package solvetest

import (
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// TwoLevels is the rest of a study with the input k and the level key cells.
const TwoLevels = `
[[input]]
name = "k"
distribution = "uniform"
min = 0
max = 100
[[level]]
cells = 4
[[level]]
cells = 8
`

// Case is a study in a folder whose name a shell would trip over.
type Case struct {
	t      *testing.T
	Folder string
	// Evidence is where failures are kept; "" is a run that skips them.
	Evidence string
	// Shared is where resumable solves keep their folders.
	Shared string
	Model  solvers.Model
	// Levels are those of a batch; at first, the last two.
	Levels []int
	// Fields holds the last field that each output has recorded.
	Fields map[string]solvers.Field
	solver solvers.Solver
}

// New writes the files, given as names and contents in turn, and loads the study.
// Files that start with #! are executable. Its scratch must end up empty.
func New(t *testing.T, text string, files ...string) *Case {
	t.Helper()
	c := &Case{t: t, Folder: filepath.Join(t.TempDir(), `my 'study' $(x) [1]`)}
	c.Evidence = filepath.Join(c.Folder, "failed")
	files = append(files, "study.toml", "run.budget = 1e9\n"+text)
	for i := 0; i < len(files); i += 2 {
		path, mode := filepath.Join(c.Folder, files[i]), os.FileMode(0o666)
		if strings.HasPrefix(files[i+1], "#!") {
			mode = 0o777
		}
		c.must(os.MkdirAll(filepath.Dir(path), 0o777))
		c.must(os.WriteFile(path, []byte(files[i+1]), mode))
	}
	var overrides []string
	scratch := filepath.Join(c.Folder, "scratch")
	if strings.Contains(text, "command = ") || strings.Contains(text, "steps = [") {
		overrides = []string{"model.scratch=scratch"}
	}
	s, err := study.Load(filepath.Join(c.Folder, "study.toml"), overrides, nil)
	c.must(err)
	c.Model = s.Model
	for l := len(c.Model.Levels) - 1; l >= 0 && len(c.Levels) < 2; l-- {
		c.Levels = append(c.Levels, l)
	}
	t.Cleanup(func() {
		c.Close()
		if left, _ := os.ReadDir(scratch); len(left) > 0 {
			t.Errorf("the scratch still holds %v", left)
		}
	})
	return c
}

func (c *Case) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// Close ends the solver, as the end of a run does.
func (c *Case) Close() {
	if closer, ok := c.solver.(io.Closer); ok {
		c.solver = nil
		c.must(closer.Close())
	}
}

// Try solves samples on the Levels. All inputs of sample n are values[n].
func (c *Case) Try(ctx context.Context, values ...float64) (*solvers.Batch, error) {
	c.t.Helper()
	if c.solver == nil {
		c.must(c.Model.Check())
		var err error
		c.solver, err = c.Model.NewSolver()
		c.must(err)
	}
	batch := &solvers.Batch{First: 10, Size: len(values), Noise: random.Stream{Seed: 1}, Evidence: c.Evidence}
	batch.Shared = c.Shared
	c.Fields = map[string]solvers.Field{}
	batch.TakeField = func(_, output, _ int, field solvers.Field) error {
		c.Fields[c.Model.Outputs[output]] = field
		return nil
	}
	for range c.Model.Inputs {
		batch.Inputs = append(batch.Inputs, values)
	}
	for _, l := range c.Levels {
		outputs := make([][]float64, len(c.Model.Outputs))
		for j := range outputs {
			outputs[j] = make([]float64, len(values))
		}
		batch.Levels, batch.Outputs = append(batch.Levels, l), append(batch.Outputs, outputs)
	}
	return batch, c.solver.Solve(ctx, batch)
}

// Solve is Try for a batch that must not stop the run.
func (c *Case) Solve(values ...float64) *solvers.Batch {
	c.t.Helper()
	batch, err := c.Try(c.t.Context(), values...)
	c.must(err)
	return batch
}

// Outputs returns level after level the outputs of a sample that must succeed.
func (c *Case) Outputs(value float64) (outputs []float64) {
	c.t.Helper()
	batch := c.Solve(value)
	if batch.Failed(0) {
		c.t.Fatal(batch.Failures[0])
	}
	for _, level := range batch.Outputs {
		for _, output := range level {
			outputs = append(outputs, output[0])
		}
	}
	return outputs
}

// Failure returns why a sample fails, as it must.
func (c *Case) Failure(value float64) error {
	c.t.Helper()
	batch := c.Solve(value)
	if !batch.Failed(0) {
		c.t.Fatalf("it gave %v", batch.Outputs)
	}
	return batch.Failures[0]
}

// Read returns a file of the study's folder.
func (c *Case) Read(name string) string {
	c.t.Helper()
	data, err := os.ReadFile(filepath.Join(c.Folder, name))
	c.must(err)
	return string(data)
}

// Says checks that there is an error and that it holds the phrases.
func Says(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("want %q, got: %v", phrase, err)
		}
	}
}

var replayLine = regexp.MustCompile(`Replay it with:\n  (.*)`)

// Replay runs the command that a failure offers, and returns all that it prints.
func Replay(t *testing.T, failure error) string {
	t.Helper()
	match := replayLine.FindStringSubmatch(failure.Error())
	if match == nil {
		t.Fatalf("no replay in: %v", failure)
	}
	printed, _ := exec.CommandContext(t.Context(), "sh", "-c", match[1]).CombinedOutput()
	return string(printed)
}
