package model

import (
	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/internal/solvers/offline"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

// readOfflineKeys reads the format of the results, and refuses what only a solver that mlmc starts can have.
func readOfflineKeys(r *ownReader) func() error {
	const notStarted = "has no meaning here, since mlmc does not start an offline model's solves; remove it"
	r.Forbid([]string{"timeout"}, notStarted)
	if r.setup.Retries > 0 {
		r.Forbid([]string{"retries"}, notStarted)
	}
	for _, level := range r.levels {
		level.Forbid([]string{"cpus", "timeout"}, notStarted)
		if isResources(level.Get(resourcesKey)) {
			level.Forbid([]string{resourcesKey}, notStarted)
		}
		level.Need("cost", "mlmc cannot time an offline model's solves, so give each level the cost of one, "+
			"in any unit such as core hours")
	}
	for _, output := range r.setup.Outputs {
		if output.Series || output.Field {
			r.Near("outputs").Failf("%s is a time series or a field, which does not fit a row of %s; give its "+
				"average, or its values at fixed points as a vector with a size", output.Name, offline.ResultsName)
		}
	}
	for _, table := range []string{"design", "observation"} {
		if entries := r.study.In(table); entries.Len() > 0 {
			entries.Failf("an optimisation or a filter would take a round trip for each of its many steps, so an "+
				"offline model can have no [[%s]]; remove it, or attach the solver as a command", table)
		}
	}
	if budget := r.study.In("run").In("budget"); budget.Node != nil && budget.Kind == document.String {
		budget.Failf("mlmc cannot time an offline model's solves; give it as a number, in the unit of the costs")
	}
	format := keys.CSV{Options: r.TableFormat()}
	format.WriteFormat(r.Out)
	return func() error {
		assemble.WarnOfTwins(&r.model, r.setup)
		return offline.Attach(&r.model, r.setup, format.Options)
	}
}
