package study

import (
	"cmp"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/invalid"
)

const usualRandomisations = 16

var (
	methodKeys    = []string{"estimator", "index_set", "directions", "weights", "sampling", "strata", "allocation", "randomisations"}
	samplingNames = []string{"random", "stratified", "qmc"}
	indexSetNames = []string{decomposition.Adaptive: "adaptive", decomposition.TotalDegree: "total-degree", decomposition.FullTensor: "full-tensor"}
	weightsChoice = choice{"weights", "control-variates", "blue"}
)

// readMethod reads the keys of the estimator and its sampling that do not depend on the model.
func readMethod(run *node, o *decomposition.Options) error {
	var estimator, indexSet, sampling int
	randomisations := int64(usualRandomisations)
	if err := cmp.Or(
		optional(run, "estimator", &estimator, oneOf("estimator", decomposition.EstimatorNames)),
		optional(run, "index_set", &indexSet, oneOf("index set", indexSetNames)),
		weightsChoice.read(run, &o.BestLinear),
		optional(run, "sampling", &sampling, oneOf("sampling", samplingNames)),
		optional(run, "randomisations", &randomisations, wholeNumber(invalid.FewestRandomisations, decomposition.MaxStrata)),
	); err != nil {
		return err
	}
	o.Estimator, o.IndexSet = decomposition.Estimator(estimator), decomposition.IndexSet(indexSet)
	if samplingNames[sampling] == "qmc" {
		o.Strata.Randomisations = int(randomisations)
	}
	needs := func(key, has, wanted string, dependents ...string) error {
		for _, dependent := range dependents {
			if n := run.Get(dependent); n != nil && has != wanted {
				return n.Errorf("has no meaning for %s = %q; set %s = %q, or remove it", key, has, key, wanted)
			}
		}
		return nil
	}
	return cmp.Or(
		needs("estimator", decomposition.EstimatorNames[estimator], "multi-index", "index_set", "directions"),
		needs("estimator", decomposition.EstimatorNames[estimator], "multi-fidelity", "weights"),
		needs("sampling", samplingNames[sampling], "stratified", "strata", "allocation"),
		needs("sampling", samplingNames[sampling], "qmc", "randomisations"),
	)
}

// readSampling completes the method, once the model and the estimates are known.
func (s *Study) readSampling(run *node, out *writer) error {
	o := &s.Options
	out.text("estimator", decomposition.EstimatorNames[o.Estimator])
	switch o.Estimator {
	case decomposition.MultiIndex:
		out.text("index_set", indexSetNames[o.IndexSet])
		writeDirections(o.Grid, out)
	case decomposition.MultiFidelity:
		weightsChoice.write(o.BestLinear, out)
	}
	switch sampling := run.Get("sampling"); {
	case o.Strata.Randomisations > 0:
		out.text("sampling", "qmc")
		out.integer("randomisations", int64(o.Strata.Randomisations))
	case sampling != nil && strings.EqualFold(strings.TrimSpace(sampling.Text), "stratified"):
		out.text("sampling", "stratified")
		if err := s.readStrata(run, out); err != nil {
			return err
		}
	default:
		out.text("sampling", "random")
	}
	return nil
}
