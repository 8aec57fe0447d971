package run

import (
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

const controlKey = "control_variates"

// readControl changes the option if the table gives it, and writes it if it is set.
func readControl(table keys.Reader, o *decomposition.Options) {
	if table.Has(controlKey) {
		o.ControlVariates = new(keys.Convert(table.In(controlKey), keys.Boolean))
	}
	if o.ControlVariates == nil {
		return
	}
	if *o.ControlVariates && !o.Controls(0) {
		table.In(controlKey).Failf(`cannot be true with estimator = %q and sampling = %q; control variates need `+
			`random samples of one or two levels each, so remove it`,
			decomposition.EstimatorNames[o.Estimator], o.Sampler())
	}
	table.Out.Value(controlKey, *o.ControlVariates)
}

// settleControl writes the default where that is true, and makes a study that states the default the same as one that
// does not. A search has none by default, and a filter none at all.
func settleControl(root keys.Reader, model solvers.Model, o *decomposition.Options) {
	given, table := o.ControlVariates, root.In("run")
	filters := root.In("observation").Len() > 0
	if filters && given != nil && *given {
		table.In(controlKey).Failf("a filter has no control variates; remove it")
	}
	if filters || root.In("design").Len() > 0 {
		return
	}
	o.ControlVariates = nil
	usual := o.Controls(model.Levels[0].Throughput)
	if given == nil && usual && len(model.Inputs) > 0 {
		table.Out.Value(controlKey, true)
	} else if given != nil && *given != usual {
		o.ControlVariates = given
	}
}
