package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/internal/slurm/size"
	"github.com/mlmc/mlmc/internal/slurm/srun"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/slurm"
)

// request completes what a study asks of Slurm, and refuses a job that cannot hold its solves.
func (a *app) request(s *study.Study) (slurm.Request, error) {
	r, solves, plugin := s.Slurm, solvesOf(s), mpi.SrunPlugin()
	if plugin == "" && max(r.Nodes, r.Tasks, r.TasksPerNode) > 1 {
		return r, errors.New("this mlmc was built without MPI, so its job has one task on one node; " +
			"ask for cpus_per_task instead, or rebuild it with MPI")
	}
	if plugin != "" && len(r.Launcher) == 0 {
		r.Launcher = srun.Words(plugin, slices.ContainsFunc(solves, func(s size.Solve) bool { return s.Spans }))
	}
	var warning string
	if r.Launcher, warning = srun.ForLibrary(mpi.Library(), r.Launcher); warning != "" {
		a.warn(warning)
	}
	for i := range solves {
		// A solve runs only on nodes that have a rank.
		solves[i].Spans = solves[i].Spans && plugin != ""
	}
	err := a.fit(&r, solves)
	return r, err
}

// fit gives a request without a size the least that holds the solves, and then judges it.
func (a *app) fit(r *slurm.Request, solves []size.Solve) error {
	if !slices.ContainsFunc(solves, asksForMore) {
		return nil
	}
	job, err := jobOf(*r)
	if err != nil {
		return err
	}
	site := size.Ask(context.Background(), job)
	var note string
	if !job.Sized() {
		chosen, err := site.Choose(job, solves)
		if err != nil {
			return err
		}
		r.Nodes, r.Tasks, r.CPUsPerTask = chosen.Nodes, chosen.Tasks, chosen.CPUsPerTask
		r.GPUsPerNode, r.Memory = cmp.Or(r.GPUsPerNode, chosen.GPUsPerNode), cmp.Or(r.Memory, chosen.Memory)
		r.Directives = slices.Concat(chosen.Directives, r.Directives)
		if job, err = jobOf(*r); err != nil {
			return err
		}
		note = fmt.Sprint("the job has no size, so it gets the least that holds the largest solve: ", chosen)
	}
	doubt, err := site.Judge(job, solves)
	if err != nil {
		return err
	}
	if note != "" {
		a.complain(errors.New("note: " + note))
	}
	if !site.Known() {
		a.complain(errors.New("note: sinfo does not describe the job's nodes, so they are taken to be large enough"))
	}
	if doubt != "" {
		a.warn(doubt)
	}
	return nil
}

// asksForMore reports whether a solve needs more than any one core.
func asksForMore(s size.Solve) bool { return s.Cores > 1 || s.GPUs > 0 || s.Memory > 0 }

// jobOf reads a request from its script, where keys and directives are alike.
func jobOf(r slurm.Request) (size.Job, error) {
	script, err := r.Script(".", nil)
	return size.Read(script), err
}

// solvesOf is what a study needs for each pair of levels that make a sample, and then for each level.
func solvesOf(s *study.Study) []size.Solve {
	spans := func(l int) bool { return s.Model.Levels[l].Spans }
	solve := func(name string, levels ...int) size.Solve {
		// With no nodes nothing fits, but the amount is known.
		need, _ := allocation.NewDemand(&s.Model, levels, nil)
		return size.Solve{
			Level: name, Cores: int64(need.Cores), GPUs: int64(need.GPUs), Memory: (need.Memory + 1<<20 - 1) >> 20,
			Spans: slices.ContainsFunc(caller.Solved(&s.Model, levels), spans),
		}
	}
	var pairs, levels []size.Solve
	for l := range s.Model.Levels {
		name := s.Options.Grid.Name(l)
		levels = append(levels, solve(name, l))
		if l > 0 && s.Options.Grid == nil {
			pairs = append(pairs, solve(name+" with the one below", l, l-1))
		}
	}
	return append(pairs, levels...)
}
