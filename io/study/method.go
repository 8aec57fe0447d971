package study

import (
	"cmp"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/invalid"
)

const usualRandomisations = 16

var (
	methodKeys    = []string{"estimator", "index_set", "directions", "weights", "sampling", "strata", "allocation", "randomisations"}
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
		optional(run, "sampling", &sampling, oneOf("sampling", decomposition.SamplingNames)),
		optional(run, "randomisations", &randomisations, wholeNumber(invalid.FewestRandomisations, decomposition.MaxStrata)),
	); err != nil {
		return err
	}
	o.Estimator, o.IndexSet = decomposition.Estimator(estimator), decomposition.IndexSet(indexSet)
	o.Sampling = decomposition.SamplingNames[sampling]
	if o.Takes("randomisations") {
		o.Strata.Randomisations = int(randomisations)
	}
	for _, key := range methodKeys {
		if n := run.Get(key); n != nil && key != "estimator" && key != "sampling" && !o.Takes(key) {
			return refuseSetting(n, key, *o)
		}
	}
	return nil
}

// refuseSetting names an estimator or a sampler that does take a key.
func refuseSetting(n *node, key string, o decomposition.Options) error {
	const format = "has no meaning for %[1]s = %[2]q; set %[1]s = %[3]q, or remove it"
	for _, name := range decomposition.SamplingNames {
		if (decomposition.Options{Sampling: name}).Takes(key) {
			return n.Errorf(format, "sampling", o.Sampler(), name)
		}
	}
	var taker decomposition.Options
	for !taker.Takes(key) {
		taker.Estimator++
	}
	names := decomposition.EstimatorNames
	return n.Errorf(format, "estimator", names[o.Estimator], names[taker.Estimator])
}

// readSampling completes the method, once the model and the estimates are known.
func (s *Study) readSampling(run *node, out *writer) (err error) {
	o := &s.Options
	out.text("estimator", decomposition.EstimatorNames[o.Estimator])
	if o.Takes("directions") {
		out.text("index_set", indexSetNames[o.IndexSet])
		writeDirections(o.Grid, out)
	}
	if o.Takes("weights") {
		weightsChoice.write(o.BestLinear, out)
	}
	out.text("sampling", o.Sampling)
	if o.Takes("randomisations") {
		out.integer("randomisations", int64(o.Strata.Randomisations))
	}
	if o.Takes("strata") {
		err = s.readStrata(run, out)
	}
	// A program may change the sampler of a study that it has read by changing only its Strata.
	if (decomposition.Options{Strata: o.Strata}).Sampler() == o.Sampling {
		o.Sampling = ""
	}
	return err
}
