package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/slurm/queue"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// launch runs a study on this rank. All ranks return the same exit code.
func (a *app) launch(flags *runFlags, show showFunc) int {
	ctx := runner.Signals()
	world, err := mpi.Start()
	if err != nil {
		a.complain(err)
		return exitFailed
	}
	var code int
	if world.Rank() == 0 {
		code, err = a.lead(ctx, world, flags, show)
	} else {
		err = a.follow(ctx, world, flags)
	}
	codes := []int64{int64(code)}
	if err == nil {
		err = world.AllreduceMax(codes)
	}
	if err == nil {
		err = world.Close()
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "mlmc: rank %d: %v\n", world.Rank(), err)
		world.Abort(exitFailed)
	}
	return int(codes[0])
}

func (f *runFlags) job(s *study.Study) mpirun.Job {
	evidence := filepath.Join(os.TempDir(), fmt.Sprintf("mlmc-%s-%d", archive.EvidenceName, os.Getuid()))
	if f.folder != "" {
		evidence, _ = filepath.Abs(filepath.Join(f.folder, archive.EvidenceName))
	}
	return mpirun.Job{
		Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Study: s.Resolved,
		ArchiveSamples: s.ArchiveSamples, CheckpointInterval: s.CheckpointInterval,
		Workers: f.workers, Evidence: evidence, PilotOnly: f.pilotOnly, AcceptChanges: f.acceptChanges,
	}
}

// follow is the part of every rank but 0. The study comes from rank 0, so all
// ranks run the same one; without it, rank 0 has refused to start.
func (a *app) follow(ctx context.Context, world mpi.Comm, flags *runFlags) error {
	text, err := world.Broadcast(nil)
	if err != nil || len(text) == 0 {
		return err
	}
	path, resolved, _ := strings.Cut(string(text), "\x00")
	s, err := study.Parse(path, []byte(resolved), nil, a.models)
	if err != nil {
		return err
	}
	_, err = flags.execute(ctx, world, s, flags.job(s))
	return err
}

// lead is rank 0's part. It reports every error itself but that of MPI.
func (a *app) lead(ctx context.Context, world mpi.Comm, flags *runFlags, show showFunc) (int, error) {
	s, job, folder, err := a.prepare(flags)
	if err != nil {
		code := a.endWithoutResult(err)
		a.complain(err)
		_, err = world.Broadcast(nil)
		return code, err
	}
	// Paths in a study resolve from its folder, wherever the other ranks were started.
	path, _ := filepath.Abs(flags.study)
	if _, err := world.Broadcast([]byte(path + "\x00" + job.Study)); err != nil {
		return exitFailed, err
	}
	display := newProgressDisplay(a.stderr, folder)
	job.Observe, job.Notify = display.observe, display.note
	if job.Model.Offline != nil {
		job.Observe, show = nil, a.showOffline(show)
	}
	ctx, stopWatching := a.withinJob(ctx, flags, s)
	result, err := flags.execute(ctx, world, s, job)
	stopWatching()
	display.clear()
	if folder != nil {
		if result != nil && result.Ended() {
			queue.Release(flags.folder)
		}
		a.complain(folder.Close())
	}
	if errors.Is(err, mpirun.ErrCommunication) {
		return exitFailed, err
	}
	defer a.complain(err) // after the result, so that it is the last thing on the screen
	if result == nil {
		return a.endWithoutResult(err), nil
	}
	code := show(flags, result)
	if a.json {
		if err := printJSON(a.stdout, advised{result, flags.advice}); err != nil {
			a.complain(err)
			code = exitFailed
		}
	}
	return code, nil
}

// load reads the study. That named "-" comes from stdin, and its paths start from the current folder.
func (a *app) load(flags *runFlags) (*study.Study, error) {
	const enough = 32 << 20 // more than Parse accepts
	if flags.study != "-" {
		return study.Load(flags.study, flags.overrides, a.models)
	}
	text, err := io.ReadAll(io.LimitReader(os.Stdin, enough))
	if err != nil {
		return nil, err
	}
	return study.Parse(flags.study, text, flags.overrides, a.models)
}

// prepare reads and checks the study, and takes its folder.
func (a *app) prepare(flags *runFlags) (s *study.Study, job mpirun.Job, folder *archive.Folder, err error) {
	s, err = a.load(flags)
	if err != nil {
		return nil, job, nil, runner.Refuse(err)
	}
	job, flags.intended, flags.loaded = flags.job(s), commandOf(s), s
	if err := flags.checkCommand(s); err != nil {
		return nil, job, nil, runner.Refuse(err)
	}
	if flags.command == "run" && s.Problem != nil {
		a.complain(errors.New(`note: this evaluates the start design alone; "mlmc optimize" searches`))
	}
	if err := flags.validate(s, job); err != nil {
		return nil, job, nil, runner.Refuse(err)
	}
	job.Model.Check = nil // it has passed, and may be slow
	a.warn(job.Model.Warnings...)
	if flags.timeLimit > 0 {
		job.Deadline = a.started.Add(flags.timeLimit)
	}
	if flags.folder == "" && job.Model.Offline != nil {
		return nil, job, nil, refusef("the pilot of an offline model needs a folder for its requests; add -o DIR")
	} else if flags.folder == "" {
		return s, job, nil, nil
	}
	folder, err = archive.Open(flags.folder, a.provenance())
	if errors.Is(err, archive.ErrInUse) {
		return nil, job, nil, runner.Refuse(err)
	} else if err != nil {
		return nil, job, nil, err
	}
	a.warn(folder.Warnings()...)
	if job.Model.Offline != nil {
		if err := job.Model.Offline.Open(flags.folder, flags.acceptChanges); err != nil {
			return nil, job, nil, runner.Refuse(errors.Join(err, folder.Close()))
		}
	}
	queue.Claim(flags.folder)
	job.Store = folder
	return s, job, folder, nil
}

func (a *app) warn(warnings ...string) {
	for _, warning := range warnings {
		a.complain(errors.New("warning: " + warning))
	}
}

// endWithoutResult returns the exit code of a run that was refused, or failed before it had a result.
func (a *app) endWithoutResult(err error) int {
	code := exitCodeOf(err)
	if a.json && code == exitFailed {
		result := record.Blank()
		result.Status, result.Error = record.Failed, err.Error()
		a.complain(printJSON(a.stdout, &result))
	}
	return code
}
