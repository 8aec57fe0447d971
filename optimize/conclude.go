package optimize

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
)

// freshSamples changes the seed to one that no study can have.
const freshSamples = 1 << 63

// storedNames are those of some goals in a checkpoint.
func (o *optimizer) storedNames(goals []decomposition.Goal) (names []string) {
	for _, goal := range goals {
		names = append(names, record.StoredName(goal.Statistic, o.job.Model.Outputs[goal.Output]))
	}
	return names
}

func (o *optimizer) name(goal int) string {
	g := o.job.Goals[goal]
	return g.Statistic.Describe().Of(o.job.Model.Outputs[g.Output])
}

func (o *optimizer) describe() *record.Optimization {
	summary := &record.Optimization{
		Constraints: []record.Constraint{}, Designs: []record.Design{}, History: []record.Step{},
	}
	for _, v := range o.Variables {
		summary.Variables = append(summary.Variables, record.DesignVariable{Name: v.Name, Min: v.Min, Max: v.Max})
	}
	for k, maximize := range o.Maximize {
		summary.Objectives = append(summary.Objectives, record.Objective{Name: o.name(k), Maximize: maximize})
	}
	constrain := func(name string, b search.Bounds) {
		constraint := record.Constraint{Name: name, Min: record.Number(b.Min), Max: record.Number(b.Max)}
		summary.Constraints = append(summary.Constraints, constraint)
	}
	for k, limit := range o.Limits {
		constrain(o.name(len(o.Maximize)+k), limit)
	}
	for _, rule := range o.Rules {
		constrain(rule.Text, rule.Bounds)
	}
	return summary
}

// finalEvaluation compares the best designs with the start and the deterministic optimum. It uses fresh
// samples, because estimates from the samples that chose a design are biased in its favour.
func (o *optimizer) finalEvaluation() evaluation {
	var roles []string
	final := order{Seed: o.job.Seed | freshSamples}
	add := func(role string, design []float64) {
		roles, final.Designs = append(roles, role), append(final.Designs, design)
	}
	for _, t := range o.robust.Best() {
		if len(o.Maximize) > 1 {
			add(record.RoleFront, t.Design)
		} else {
			add(record.RoleOptimum, t.Design)
		}
	}
	winners := len(roles)
	if o.deterministic != nil {
		add(record.RoleDeterministic, o.deterministic.Best()[0].Design)
	}
	if o.Allows(o.Start()) {
		add(record.RoleStart, o.Start())
	}
	job := final.job(o.job, o.Problem)
	job.Contenders = func(estimates [][]decomposition.Estimate) []bool {
		return append(slices.Repeat([]bool{true}, winners), make([]bool, len(estimates)-winners)...)
	}
	return evaluation{final, job, "final evaluation", func(state *record.State) error {
		result, found, goals := &o.state.Result, &state.Result, len(job.Goals)
		result.Status, result.Diagnostics, result.Estimates = found.Status, found.Diagnostics, found.Estimates[:goals]
		o.finalWork = found.Work
		summary := result.Optimization
		for c, role := range roles {
			estimates := found.Estimates[c*goals:][:goals]
			summary.Designs = append(summary.Designs, o.design(role, final.Designs[c], estimates))
		}
		o.runner.Guard.Annotate(result)
		o.diagnose(summary.Designs[:winners], firstFailure(state))
		return nil
	}}
}

func (o *optimizer) design(role string, values []float64, estimates []record.Estimate) record.Design {
	design := record.Design{Role: role, Values: map[string]float64{}, Feasible: true, Constraints: []record.Figure{}}
	design.Estimates = estimates[o.Goals():]
	inputs := medians(o.job)
	for i, v := range o.Variables {
		design.Values[v.Name], inputs[v.Input] = values[i], values[i]
	}
	if outline := o.job.Model.Outline; outline != nil {
		design.Outline = outline(inputs)
	}
	for g, e := range estimates[:o.Goals()] {
		design.Feasible = design.Feasible && e.Value.Known()
		if k := g - len(o.Maximize); k < 0 {
			design.Objectives = append(design.Objectives, e.Figure)
		} else {
			design.Constraints = append(design.Constraints, e.Figure)
			outside := e.Interval[0].Float() > o.Limits[k].Max || e.Interval[1].Float() < o.Limits[k].Min
			design.Feasible = design.Feasible && !outside
		}
	}
	for _, rule := range o.Rules {
		value := record.Number(rule.At(values))
		exact := record.Figure{Value: value, Interval: [2]record.Number{value, value}}
		design.Constraints = append(design.Constraints, exact)
	}
	return design
}

func (o *optimizer) diagnose(winners []record.Design, failure string) {
	result, robust := &o.state.Result, o.robust
	// A constraint on geometry is meant to be constant.
	for _, limit := range o.job.Goals[len(o.Maximize):o.Goals()] {
		result.Diagnostics = slices.DeleteFunc(result.Diagnostics, func(d decomposition.Diagnostic) bool {
			return diagnostic.FindsConstant(d, o.job.Model.Outputs[limit.Output])
		})
	}
	history := result.Optimization.History
	if result.Status == decomposition.Converged && !robust.converged() {
		result.Status = decomposition.Completed
	}
	if (len(o.Maximize) == 1 || robust.samples == nil) && !robust.converged() {
		doubt := fmt.Sprintf("the search still spreads over %.2g%% of a range", 100*history[len(history)-1].Spread)
		if robust.samples == nil {
			doubt = "the search has used only a few samples of the coarsest level"
		}
		record.Warn(result, "generations_exhausted", "After %d generations %s, so better designs may exist. Raise "+
			"generations under [optimize] and run again in the same folder to go on.", robust.generations, doubt)
		if o.Generations == 0 {
			result.Status = decomposition.NotConverged
		}
	}
	if !slices.ContainsFunc(winners, func(d record.Design) bool { return d.Feasible }) {
		result.Status = decomposition.NotConverged
		record.Warn(result, "infeasible", "On fresh samples, the best design breaks a constraint or has no value. "+
			"Loosen the constraints, widen the bounds, or give the constraints tighter tolerances%s.", failure)
	}
	var failed, tried int
	for i, step := range history {
		failed, tried = failed+step.Failed, tried+o.state.Search.Generations[i].Size
	}
	if failed > 0 {
		record.Warn(result, "designs_failed", "Of %d designs, %d failed more often than max_failure_rate or had no "+
			"value, and were ranked last. If the optimum lies among those, it was missed.", tried, failed)
	}
}
