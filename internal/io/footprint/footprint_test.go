package footprint

import (
	"testing"

	"github.com/mlmc/mlmc/estimators"
)

func TestSumsAreCountedAsTheyAreAllocated(t *testing.T) {
	forms := []estimators.Forms{{Variables: make([]estimators.Variable, 3), Pairs: make([][2]int, 2)}}
	for _, c := range []struct {
		layout estimators.Layout
		solves []int
	}{
		{estimators.Layout{Outputs: 3, Degree: 16, Forms: forms}, []int{1, 2}},
		{estimators.Layout{Outputs: 3, Degree: 8, JointOrder: 4, Combination: estimators.Mixed}, []int{1, 2, 8, 64}},
		{estimators.Layout{Outputs: 2, Degree: 4, JointOrder: 1, Combination: estimators.MixedDivided}, []int{4, 32}},
		{estimators.Layout{Outputs: 2, Degree: 4, JointOrder: 2, Combination: estimators.Groups}, []int{1, 5, 12}},
	} {
		for _, solves := range c.solves {
			allocated := estimators.NewSums(&c.layout, solves, nil)
			if all, _ := allocated.Tables(); sums(&c.layout, solves) != float64(len(all)) {
				t.Errorf("%+v with %d solves: counted %v of %d", c.layout, solves, sums(&c.layout, solves), len(all))
			}
		}
	}
}
