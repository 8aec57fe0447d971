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
	"github.com/mlmc/mlmc/internal/solvers/internal/outfile"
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
	// Read fills outputs from what the solve left, and records its series and its fields.
	Read(outputs []float64, a external.Attempt, folder string, stdout Printed) error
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
	names := model.Outputs[:len(model.Outputs)-len(model.Fields)]
	p.Describe(model)
	model.Resumable = setup.Resumable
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
	// resumable holds the folders of the batch's solves, which stay until all have ended.
	resumable []string
}

func (r *runner) Solve(ctx context.Context, batch *solvers.Batch) (err error) {
	r.resumable = r.resumable[:0]
	if r.plan.setup.Chain {
		err = r.solveChains(ctx, batch)
	} else {
		err = external.SolveEach(ctx, r.plan.setup, batch, r.try)
	}
	// A failure may yet turn out to be a stop.
	for i := 0; err == nil && len(batch.Failures) == 0 && i < len(r.resumable); i++ {
		_ = process.Remove(r.resumable[i]) // the end of the run tries again
	}
	return err
}

func (r *runner) try(ctx context.Context, a external.Attempt) error {
	folder, resumes, done, err := r.open(a)
	if err != nil {
		return err
	}
	defer done()
	s := &solve{Attempt: a, sample: a, folder: folder}
	if resumes {
		s.progress = newProgress(folder, 0)
	}
	return r.explain(ctx, s, r.complete(ctx, s, r.read))
}

// open returns the folder of an attempt, and what to call once it has ended.
func (r *runner) open(a external.Attempt) (folder string, resumes bool, done func(), err error) {
	if r.plan.setup.Resumable && a.Batch.Shared != "" {
		folder, err = r.resumableFolder(a)
		r.resumable = append(r.resumable, folder)
		return folder, true, func() {}, err
	}
	folder, err = r.NewFolderFor(a)
	return folder, false, func() { _ = process.Remove(folder) }, err // closing the site tries again
}

func (r *runner) read(s *solve) error {
	exchange := r.levels[s.Level()].recipe.options.Exchange
	if err := exchange.Read(r.outputs, s.Attempt, s.folder, s.printed); err != nil {
		return err
	}
	return s.Store(r.outputs, r.names)
}

// complete takes a solve from where it stands to its outputs. Its last step has ended only once they are read.
func (r *runner) complete(ctx context.Context, s *solve, read func(*solve) error) error {
	last := len(r.levels[s.Level()].steps) - 1
	if s.printed = s.progress.finished(last + 1); len(s.printed) > last {
		// A later level of a chain may have changed the folder, so that the step cannot be repeated.
		if err := read(s); err == nil || s.Level() < s.sample.Level() {
			return err
		}
	}
	s.printed = s.printed[:min(len(s.printed), last)]
	err := r.run(ctx, s, len(s.printed))
	if err == nil {
		err = read(s)
	}
	if err != nil {
		return err
	}
	return s.progress.finish(last, s.printed[last].Bytes())
}

// explain turns the error of a solve, which may be nil, into a failure with its evidence.
func (r *runner) explain(ctx context.Context, s *solve, err error) error {
	if err == nil || s.process == nil {
		return err
	}
	if s.progress != nil && ctx.Err() == nil {
		_ = WriteFile(s.folder, failedName, nil) // without it, the solve only goes on with its old files
	}
	failure := Explain(err, s.process, s.folder, "")
	switch {
	case !s.Keeps() || ctx.Err() != nil:
	case s.progress != nil: // its restart files stay where the next run looks for them
		failure.Folder, failure.Replay = s.folder, s.in.replay()
	default:
		r.keep(failure, s)
	}
	if exit, ok := errors.AsType[process.Exit](err); ok && exit.NotFound() {
		return external.Fatal{Err: fmt.Errorf("the solver on level %d lacks a program or a library: %w",
			s.Level(), failure)}
	}
	return failure
}

// Announce tells the run that a solve starts.
func Announce(a external.Attempt, folder string) {
	if a.Batch.Starting != nil {
		a.Batch.Starting(a.K, folder)
	}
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
	name, err := outfile.Find(folder, name)
	if err != nil {
		return "", err
	}
	return readFrom(folder, name, 0, whole)
}

// ReadLog is ReadFile for the end of a file, without what it held before the solve appended to it.
func ReadLog(folder, name string) (string, error) {
	name, err := outfile.Find(folder, name)
	if err != nil {
		return "", err
	}
	return readFrom(folder, name, outfile.Appended(folder, name), false)
}

func readFrom(folder, name string, start int64, whole bool) (string, error) {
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
	skipped := max(min(start, info.Size()), info.Size()-process.KeptStdout)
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
	if skipped > start {
		_, text, _ = strings.Cut(text, "\n")
	}
	return text, nil
}
