package mpirun

import (
	"testing"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// Each digest is the /restart/objective that the first release wrote for the study. Between
// them, the studies set every option.
func TestTheObjectiveIsThatOfStoredRuns(t *testing.T) {
	for want, text := range map[string]string{
		"10f3271a6f5cb66dc4d2fd7947fd4b4347b37b06c5e115869f8b510fb65161ee": `
model.name = "gbm"
estimate = [{ statistic = "mean", tolerance = 0.1 }, { statistic = "moment", order = 3, relative_tolerance = 0.5 }]`,
		"bcb24c386f330a6fa76cb0c4d5b2d323283ca0fe6ce6d73ab1549d964e70f61d": `
model.name = "decay"
run = { samples = [150, 40, 20], confidence = 0.9, interval = "chebyshev" }
estimate = [
  { statistic = "cdf", range = [0, 8.5], points = 5, method = "gaussian" },
  { statistic = "quantile", probability = 0.9 },
  { statistic = "correlation", outputs = ["lambda", "u"] },
]`,
		"43527d4a17b71be0847adf21b1490c3071572b214563cb966bf404e8e0b894cb": `
model.name = "elliptic3d"
run = { estimator = "multi-index", index_set = "total-degree", budget = 20000 }`,
		"25ac530fe3c283b280ec23825eb0ef92561941856ce31de3596e570ad9632184": `
model.name = "decay"
run = { estimator = "multi-fidelity", weights = "blue", budget = "90s", pilot = 12, max_level = 2 }`,
		"b9b25751f66e046ffc6a8db0383f5a41b36edd6323e356306cc2b9c2edc6aef0": `
model.name = "decay"
run = { sampling = "stratified", strata = { lambda = 3 }, allocation = "optimal", algorithm = "screening" }
estimate = [{ statistic = "mean", tolerance = 0.1 }]`,
		"8e0185d4092dfbc4bdda99a16df76becf801828633b42a02d9b49915af607a72": `
model.name = "gbm"
run = { sampling = "qmc", randomisations = 4, error_measure = "confidence", finest_is_exact = true, max_level = 3 }
estimate = [{ statistic = "mean", tolerance = 0.1 }]`,
		"1223bf16c759006aa7842fe6b29426da99e643f028a2fb2f08bda24e2a569a9d": `
model.name = "decay"
run = { estimator = "single-level", samples = 100 }
estimate = [{ statistic = "sobol", second_order = true }]`,
	} {
		s, err := study.Parse("study.toml", []byte(text), nil, builtin.Models())
		if err != nil {
			t.Fatal(err)
		}
		job := Job{Model: s.Model, Goals: s.Goals, Options: s.Options}
		if got := objective(job.planner()); got != want {
			t.Errorf("got the digest %s, want %s for%s", got, want, text)
		}
	}
}
