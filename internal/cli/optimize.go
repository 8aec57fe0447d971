package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/mlmc/mlmc/filter"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/optimize"
)

func (a *app) optimizeCommand() *cobra.Command {
	flags := runFlags{command: "optimize"}
	return a.sampling(&cobra.Command{
		Use:   "optimize STUDY -o DIR",
		Short: "Find the design that is best under uncertainty, or a Pareto front",
		Long: `Vary a study's [[design]] variables to minimise its [[objective]]s within its
[[constraint]]s, and evaluate the best designs again on fresh samples.

The designs of a generation share all the ranks. The same command continues a
search that was stopped, or one that is given more generations.`,
		Example: "  mlmc init robust\n  mpirun -n 64 mlmc optimize study.toml -o out",
	}, &flags, "the run's `DIR`", a.showRun(&flags))
}

// commandOf is the command that a study is written for.
func commandOf(s *study.Study) string {
	if s.Problem != nil {
		return "optimize"
	}
	if s.Filter != nil {
		return "filter"
	}
	return "run"
}

// execute carries out the command on this rank.
func (f *runFlags) execute(ctx context.Context, world mpi.Comm, s *study.Study, job mpirun.Job) (*record.Result, error) {
	if f.command == "optimize" {
		return optimize.Run(ctx, world, job, s.Problem)
	}
	if s.Filter != nil {
		return filter.Run(ctx, world, job, s.Filter)
	}
	return mpirun.Run(ctx, world, job)
}
