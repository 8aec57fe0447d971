package mpirun_test

import (
	"context"
	"fmt"
	"log"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// A study runs in memory, on this process's cores. For MPI, take the world of mpi.Start.
func ExampleRun() {
	s, err := study.Parse("call", []byte("model.name = 'gbm'\nestimate = [{statistic = 'mean', tolerance = 0.002}]"),
		nil, builtin.Models())
	if err != nil {
		log.Fatal(err)
	}
	job := mpirun.Job{Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options}
	result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.1f\n", result.Status, result.Estimates[0].Value)
	// Output: converged: 1.0
}
