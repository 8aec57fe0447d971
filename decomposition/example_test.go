package decomposition_test

import (
	"fmt"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
)

// A planner asks for samples instead of drawing them. With none yet, it asks for a pilot.
func ExamplePlanner_Next() {
	mean, _ := estimators.Named("mean")
	planner := decomposition.Planner{
		Goals:   []decomposition.Goal{{Statistic: mean, RelativeTolerance: 0.01}},
		Levels:  []decomposition.Level{{Cost: 1}, {Cost: 3, PairCost: 4}, {Cost: 13, PairCost: 16}},
		Options: decomposition.Options{Confidence: 0.95},
	}
	for _, request := range planner.Next(nil, "").Requests {
		fmt.Println(request.Term, "wants", request.Samples)
	}
	// Output:
	// level 0 wants 32
	// level 1 wants 8
	// level 2 wants 2
}
