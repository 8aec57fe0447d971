package run

import (
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

const (
	// usualRandomisations know the variance of their mean to about a third.
	usualRandomisations = 16
	// usualStrata is the most that a level has by default, unless every input is halved.
	usualStrata = 8
)

var (
	// These keys are settings of only some estimators and samplers, which name them in their lists.
	estimatorKeys = []string{"index_set", "directions", "weights"}
	samplerKeys   = []string{"strata", "allocation", "randomisations"}

	indexSetNames = []string{
		decomposition.Adaptive: "adaptive", decomposition.TotalDegree: "total-degree",
		decomposition.FullTensor: "full-tensor",
	}
)

// ReadMethod reads the estimator, the sampler, and those of their settings that do not depend on the model.
func ReadMethod(table keys.Reader) (o decomposition.Options) {
	table = table.Aside()
	o.Estimator = decomposition.Estimator(table.Choice("estimator", "estimator", decomposition.EstimatorNames))
	o.IndexSet = decomposition.IndexSet(table.Choice("index_set", "index set", indexSetNames))
	o.BestLinear = either(table, "weights", "control-variates", "blue", false)
	// The options name only a sampler that their other fields do not imply, so that a program may change those.
	named := o
	named.Sampling = decomposition.SamplingNames[table.Choice("sampling", "sampling", decomposition.SamplingNames)]
	randomisations := table.Count("randomisations", usualRandomisations,
		invalid.FewestRandomisations, decomposition.MaxStrata)
	if named.Takes("randomisations") {
		o.Strata.Randomisations = randomisations
	}
	if named.Takes("strata") {
		o.Strata.Counts = []int{2} // stands for the strata until the inputs are known
	}
	if o.Sampler() != named.Sampling {
		o.Sampling = named.Sampling
	}
	for _, key := range slices.Concat(estimatorKeys, samplerKeys) {
		refuseSetting(table, key, o)
	}
	return o
}

// refuseSetting refuses the setting of an estimator or a sampler that is not in use, and names one that has it.
func refuseSetting(table keys.Reader, key string, o decomposition.Options) {
	const format = "has no meaning for %s = %q; set %[1]s = %[3]q, or remove it"
	if o.Takes(key) {
		return
	}
	for i, name := range decomposition.EstimatorNames {
		if (decomposition.Options{Estimator: decomposition.Estimator(i)}).Takes(key) {
			table.Forbid([]string{key}, format, "estimator", decomposition.EstimatorNames[o.Estimator], name)
		}
	}
	for _, name := range decomposition.SamplingNames {
		if (decomposition.Options{Sampling: name}).Takes(key) {
			table.Forbid([]string{key}, format, "sampling", o.Sampler(), name)
		}
	}
}

// completeMethod writes the method, and reads the settings that name the model's inputs.
func completeMethod(table keys.Reader, inputs []string, o *decomposition.Options) {
	table.Out.Text("estimator", decomposition.EstimatorNames[o.Estimator])
	if o.Takes("index_set") {
		table.Out.Text("index_set", indexSetNames[o.IndexSet])
	}
	if o.Takes("directions") {
		name := func(d decomposition.Direction) string { return keys.Quote(d.Name) }
		table.Out.Value("directions", keys.FormatList(o.Grid, name))
	}
	if o.Takes("weights") {
		either(table, "weights", "control-variates", "blue", false)
	}
	table.Out.Text("sampling", o.Sampler())
	if o.Takes("randomisations") {
		table.Out.Value("randomisations", o.Strata.Randomisations)
	}
	if o.Takes("strata") {
		o.Strata = readStrata(table, inputs)
	}
}

// readStrata takes a count for each of some inputs, or one for all.
func readStrata(table keys.Reader, inputs []string) (strata decomposition.Strata) {
	if len(inputs) == 0 {
		table.In("sampling").Failf("strata divide uncertain inputs, and the study has none; add an [[input]]")
		return strata
	}
	counts, count := make([]int, len(inputs)), keys.Whole(2, decomposition.MaxStrata)
	if given := table.In("strata"); given.Node != nil && given.Kind == document.Table {
		for _, item := range given.Each() {
			if i := keys.IndexFold(inputs, item.Key); i >= 0 {
				counts[i] = keys.Convert(item, count)
			} else {
				item.Failf("unknown input; %s", keys.Suggest(item.Key, inputs))
			}
		}
		if given.Len() == 0 {
			given.Failf("is empty; write strata = { %s = 8 }", keys.Quote(inputs[0]))
		}
	} else {
		usual := max(2, int(math.Pow(usualStrata, 1/float64(len(inputs)))))
		counts = slices.Repeat([]int{keys.Optional(table, "strata", usual, count)}, len(inputs))
	}
	var written []string
	for i, c := range counts {
		if c > 0 {
			strata.Inputs, strata.Counts = append(strata.Inputs, i), append(strata.Counts, c)
			written = append(written, fmt.Sprintf("%s = %d", keys.Quote(inputs[i]), c))
		}
	}
	table.Out.Value("strata", keys.InlineTable(written...))
	strata.Optimal = either(table, "allocation", "proportional", "optimal", false)
	return strata
}
