package main

import (
	"math"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/mlmc/mlmc/bench/internal/cluster"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// The ranks run the real code, but as goroutines on a clock that only sleeping moves. So no load changes their times.
func TestTheSimulationAgreesWithRealRanksOnAVirtualClock(t *testing.T) {
	const ranks, work, mostDifference = 32, 48 * 32, 0.05
	synctest.Test(t, func(t *testing.T) {
		comms := mpi.InProcess(ranks)
		var others sync.WaitGroup
		for _, comm := range comms[1:] {
			others.Go(func() {
				if _, err := mpirun.Run(t.Context(), comm, fiveMeshes(shortestSleep, work, nil, true)); err != nil {
					t.Error(err)
				}
			})
		}
		result, err := mpirun.Run(t.Context(), comms[0], fiveMeshes(shortestSleep, work, nil, true))
		others.Wait()
		if err != nil {
			t.Fatal(err)
		}
		twin := cluster.Cluster{Cores: ranks, SecondsPerWork: 1, Spread: timeSpread}
		o, err := twin.Run(fiveMeshes(shortestSleep, work, nil, false))
		if err != nil || math.Abs(o.Seconds/result.Timing.WallSeconds-1) > mostDifference {
			t.Errorf("%v: %v simulated seconds, and %v on the ranks", err, o.Seconds, result.Timing.WallSeconds)
		}
	})
}
