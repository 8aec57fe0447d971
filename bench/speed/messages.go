package main

import (
	"fmt"
	"os"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// messengerVariable makes this program one of two ranks that time their messages.
const messengerVariable = "MLMC_BENCH_MESSENGER"

// messengerRank has rank 0 answer messages of a report's size that have all arrived, as they have when it is busiest.
func messengerRank() {
	const rounds, each, bytes = 10, 500, 256
	world, err := mpi.Start()
	suite.Must(err)
	receive := func() {
		for data := []byte(nil); data == nil; {
			_, data, err = world.Receive()
			suite.Must(err)
		}
	}
	wait := func() { suite.Must(world.AllreduceSum(make([]int64, 1))) }
	var seconds []float64
	for range rounds {
		for n := 0; n < each && world.Rank() == 1; n++ {
			suite.Must(world.Send(0, make([]byte, bytes)))
		}
		wait()
		start := suite.CPUSeconds()
		for n := 0; n < each && world.Rank() == 0; n++ {
			receive()
			suite.Must(world.Send(1, make([]byte, bytes)))
		}
		seconds = append(seconds, (suite.CPUSeconds()-start)/(2*each))
		wait()
		for n := 0; n < each && world.Rank() == 1; n++ {
			receive()
		}
	}
	if world.Rank() == 0 {
		fmt.Println(suite.Median(seconds))
	}
	suite.Must(world.Close())
}

// messageSeconds is the CPU time in which rank 0 sends or takes in a message.
func messageSeconds() (seconds float64) {
	self, err := os.Executable()
	suite.Must(err)
	command := testenv.Mpirun(2, self)
	command.Env = append(command.Env, messengerVariable+"=1")
	_, err = fmt.Sscan(string(measure(command).stdout), &seconds)
	suite.Must(err)
	return seconds
}
