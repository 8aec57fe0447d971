package estimators_test

import (
	"fmt"
	"log"

	"github.com/mlmc/mlmc/estimators"
)

// The variance of a fine level is that of the coarse one, plus a difference from few pairs.
func ExampleStatistic() {
	variance, _ := estimators.Named("variance")
	layout := estimators.NewLayout(1, estimators.Differences)
	variance.Require(layout, 0)

	var evidence estimators.Evidence
	for level, block := range []estimators.Block{
		{Fine: [][]float64{{1, 2, 3, 4, 5, 6, 7}}},
		{Fine: [][]float64{{0, 3, 6, 9}}, Coarse: [][]float64{{0, 2, 4, 6}}},
	} {
		term := &estimators.Samples{
			Sums: estimators.NewSums(layout, 1+level, estimators.ShiftsOf(layout, block)),
			Head: block,
		}
		if err := term.Add(block, new([]float64)); err != nil {
			log.Fatal(err)
		}
		evidence.Counted = append(evidence.Counted, estimators.Weighted{Samples: term, Weight: 1})
	}
	fmt.Printf("%.4g\n", variance.Estimate(evidence).Parts[0].Value)
	// Output: 13
}
