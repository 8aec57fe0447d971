package decomposition

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition/internal/estimator"
	"github.com/mlmc/mlmc/decomposition/internal/method"
	"github.com/mlmc/mlmc/decomposition/internal/sampler"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/random"
)

// Estimator is the set of terms that makes up an estimate. It indexes EstimatorNames.
type Estimator int

const (
	// Multilevel is the telescoping sum of the levels.
	Multilevel Estimator = iota
	// SingleLevel samples one level, chosen by its bias, by plain Monte Carlo.
	SingleLevel
	// MultiIndex refines the directions of a Grid apart.
	MultiIndex
	// MultiFidelity takes the last level as the truth, and the others, in no
	// particular order, as cheaper models that correlate with it.
	MultiFidelity
	// Auto is Multilevel without the levels that do not earn their cost, and with a weight for each of the rest.
	Auto
)

// estimatorKinds lists the estimators. Stored runs depend on the order, so a new one goes last.
var estimatorKinds = []struct {
	kind
	build func(*method.State) method.Estimator
	// whole is how the terms' sums combine, and divided the same where terms have strata.
	whole, divided estimators.Combination
}{
	{named("multilevel", "convergence", "extrapolate"), estimator.NewMultilevel,
		estimators.Differences, estimators.Divided},
	{named("single-level", "convergence"), estimator.NewSingleLevel, estimators.Differences, estimators.Divided},
	{named("multi-index", "index_set", "directions"), estimator.NewMultiIndex,
		estimators.Mixed, estimators.MixedDivided},
	{named("multi-fidelity", "weights"), estimator.NewMultiFidelity, estimators.Groups, estimators.Groups},
	{named("auto", "convergence", "extrapolate"), estimator.NewAuto, estimators.Differences, estimators.Divided},
}

// samplerKinds lists the samplers.
var samplerKinds = []struct {
	kind
	build func(Strata) method.Sampler
}{
	{named("random"), sampler.NewRandom},
	{named("stratified", "strata", "allocation"), sampler.NewStratified},
	{named("qmc", "randomisations"), sampler.NewQuasi},
	// Its terms come beside random ones, which serve the statistics that are not of a tail.
	{named(importanceName), sampler.NewRandom},
}

// The names are those of run.estimator and run.sampling in a study.
var (
	EstimatorNames = names(estimatorKinds)
	SamplingNames  = names(samplerKinds)
)

// kind is the name of an estimator or a sampler, with the keys of [run] that are its settings.
type kind struct {
	name string
	keys []string
}

func named(name string, keys ...string) kind { return kind{name, keys} }

func (k kind) String() string { return k.name }

func names[K fmt.Stringer](kinds []K) (all []string) {
	for _, k := range kinds {
		all = append(all, k.String())
	}
	return all
}

// Sampler is the name of the sampler in use: Sampling, or else the one that Strata describes.
func (o Options) Sampler() string {
	switch {
	case o.Sampling != "":
		return o.Sampling
	case o.Strata.Randomisations != 0:
		return "qmc"
	case len(o.Strata.Inputs)+len(o.Strata.Counts) > 0:
		return "stratified"
	}
	return "random"
}

// estimatorIndex and samplerIndex stay within their lists, also for values that Validate refuses.
func (o Options) estimatorIndex() int { return min(max(int(o.Estimator), 0), len(estimatorKinds)-1) }

func (o Options) samplerIndex() int { return max(0, slices.Index(SamplingNames, o.Sampler())) }

func (o Options) sampler() method.Sampler { return samplerKinds[o.samplerIndex()].build(o.Strata) }

// Takes reports whether a key of a study's [run], such as "randomisations", is a setting of the estimator or of
// the sampler.
func (o Options) Takes(key string) bool {
	return slices.Contains(estimatorKinds[o.estimatorIndex()].keys, key) ||
		slices.Contains(samplerKinds[o.samplerIndex()].keys, key)
}

// Draw sets uniforms[i][n] to the probability behind input i of sample first+n of a term, whose Stream is given.
func (o Options) Draw(t Term, stream random.Stream, first int64, uniforms [][]float64) {
	o.sampler().Draw(t, stream, first, uniforms)
}

// NewLayout returns the accumulators that the estimator needs for any statistic.
func (o Options) NewLayout(outputs int) *estimators.Layout {
	if o.sampler().Strata() > 1 {
		return estimators.NewLayout(outputs, estimatorKinds[o.estimatorIndex()].divided)
	}
	return estimators.NewLayout(outputs, estimatorKinds[o.estimatorIndex()].whole)
}
