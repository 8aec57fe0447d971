package record

import (
	"slices"
	"testing"
)

// The solves of the three levels take 1, 4 and 16 seconds.
func TestTheTimeOfEachPairIsDividedBetweenItsLevels(t *testing.T) {
	terms := []*Term{
		{Level: 2, Done: 2, Timed: 3},
		{Level: 1, Done: 10, Failed: 1, Timed: 10},
		{Done: 100, Timed: 100}, {Level: 3},
	}
	got := TimeByLevel(&State{}, terms, func(i int) float64 { return []float64{20, 5, 1, 80}[i] })
	if want := []LevelTime{{0, 109, 1, 0, 1}, {1, 11, 1, 1, 4}, {2, 2, 0, 1, 16}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
