package launch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// Exchange is how a program that solves once gets its inputs and returns its
// outputs. It is safe for concurrent use.
type Exchange interface {
	// Texts are those that Write fills.
	Texts() []placeholder.Text
	// Write adds the adapter's own files to the folder of a solve.
	Write(folder string, a external.Attempt, values *placeholder.Values) error
	// Read fills outputs from what the solve left, and records its series.
	Read(outputs []float64, a external.Attempt, folder string, stdout *process.Tail) error
}

// Attach makes a model start a level's program once for each solve. add puts a config's program in the plan.
func Attach[C any](model *solvers.Model, setup *solvers.Setup, configs []C,
	add func(C, *Plan, *solvers.Setup) error) error {
	p := NewPlan(setup)
	for _, config := range configs {
		if err := add(config, p, setup); err != nil {
			return err
		}
	}
	names := model.Outputs
	model.Check, model.Sources, model.Warnings = p.Check, p.Sources, p.Warnings()
	model.NewSolver = func() (solvers.Solver, error) {
		site, err := p.Open()
		if err != nil {
			return nil, err
		}
		return &runner{Site: site, names: names, outputs: make([]float64, len(names))}, nil
	}
	return nil
}

type runner struct {
	*Site
	names   []string
	outputs []float64
}

func (r *runner) Solve(ctx context.Context, batch *solvers.Batch) error {
	return external.SolveEach(ctx, r.plan.setup, batch, r.try)
}

func (r *runner) try(ctx context.Context, a external.Attempt) error {
	folder, err := r.NewFolder()
	if err != nil {
		return err
	}
	defer func() { _ = process.Remove(folder) }() // closing the site tries again
	exchange := r.levels[a.Level()].recipe.options.Exchange
	write := func(folder string) error { return exchange.Write(folder, a, r.Values) }
	in, err := r.Prepare(a, folder)
	if err == nil {
		err = write(folder)
	}
	if err != nil {
		return err
	}
	p, err := r.Start(in)
	if err != nil {
		return err
	}
	limited, cancel := external.Limit(ctx, r.plan.setup.Levels[a.Level()].Timeout)
	defer cancel()
	if err = p.Wait(limited); err == nil {
		err = exchange.Read(r.outputs, a, folder, &p.Stdout)
	}
	if err == nil {
		err = a.Store(r.outputs, r.names)
	}
	if err == nil {
		return nil
	}
	failure := Explain(ctx, err, p, folder, "")
	if a.Keeps() && ctx.Err() == nil {
		r.Keep(failure, a, folder, p, "", write)
	}
	if exit, ok := errors.AsType[process.Exit](err); ok && exit.NotFound() {
		return external.Fatal{Err: fmt.Errorf("the solver on level %d lacks a program or a library: %w",
			a.Level(), failure)}
	}
	return failure
}

// WriteFile writes one of an adapter's own files.
func WriteFile(folder, name string, data []byte) error {
	path := filepath.Join(folder, name)
	err := os.WriteFile(path, data, 0o666)
	if errors.Is(err, fs.ErrNotExist) && os.MkdirAll(filepath.Dir(path), 0o777) == nil {
		err = os.WriteFile(path, data, 0o666)
	}
	if err != nil {
		return external.Fatal{Err: err}
	}
	return nil
}

// ReadFile returns a file that a solve wrote, as numbers.Plain does: its end, or the whole where the start matters.
func ReadFile(folder, name string, whole bool) (string, error) {
	const largestWhole = 256 << 20 // every thread may hold such a file in memory
	// Opening a named pipe would otherwise wait for ever.
	file, err := os.OpenFile(filepath.Join(folder, name), os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("it wrote no file %s", name)
	} else if err != nil {
		return "", fmt.Errorf("%s: %w", name, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not a file", name)
	}
	skipped := max(0, info.Size()-process.KeptStdout)
	if whole && info.Size() > largestWhole {
		return "", fmt.Errorf("%s is larger than %d MiB; write fewer rows or columns", name, largestWhole>>20)
	} else if whole {
		skipped = 0
	}
	data := make([]byte, info.Size()-skipped)
	if _, err := file.ReadAt(data, skipped); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	}
	text := numbers.Plain(data)
	if skipped > 0 {
		_, text, _ = strings.Cut(text, "\n")
	}
	return text, nil
}
