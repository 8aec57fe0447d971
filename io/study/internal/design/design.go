// Package design reads the tables of an optimisation: [[design]], [[objective]], [[constraint]] and [optimize].
package design

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/estimate"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

const (
	// These limits catch a slip of the keyboard.
	maxPopulation, maxGenerations = 1000, 100_000
	// widestRange keeps the steps of a search finite.
	widestRange = 1e300
	// The first step and the last, as shares of each variable's range: a fifth reaches most of it from the middle.
	usualStep, usualResolution = 0.2, 1e-3
	// A front needs so many designs for each objective beyond the first, and so many generations to spread.
	frontPopulation, frontGenerations = 24, 40
)

var (
	boundKeys      = []string{"min", "max"}
	expressionKeys = []string{"expression", "min", "max"}
)

// Sections are the tables that this package reads.
var Sections = keys.Layout{
	{Table: "optimize", Keys: []string{
		"method", "population", "generations", "step", "resolution", "deterministic_level",
	}},
	{Table: "design", Keys: []string{"name", "min", "max", "start"}},
	{Table: "objective", Keys: []string{"maximize"}, Check: func(known keys.Layout, entry keys.Reader) {
		estimate.CheckKeys(known, entry, "maximize")
	}},
	{Table: "constraint", Keys: expressionKeys, Check: func(known keys.Layout, entry keys.Reader) {
		if entry.Has("expression") {
			known.CheckSelected(entry, "an expression", expressionKeys, estimate.Section.Keys)
		} else {
			estimate.CheckKeys(known, entry, expressionKeys...)
		}
	}},
}

// ReadVariables makes every design variable an input, which is constant at its start unless the study gives it a
// distribution. It returns nil for a study that is no optimisation.
func ReadVariables(root keys.Reader) *search.Problem {
	designs, inputs := root.In("design"), root.Get("input")
	if designs.Len() == 0 {
		root.Forbid([]string{"objective", "constraint", "optimize"},
			"nothing can be varied; add a [[design]] with a name, min and max")
		return nil
	}
	if root.In("objective").Len() == 0 {
		designs.Failf(`nothing says which design is best; add an [[objective]], such as statistic = "mean_std"`)
	}
	p := &search.Problem{}
	var names []string
	for _, entry := range designs.Each() {
		const mend = "a design variable needs a name, min and max"
		v := search.Variable{Name: keys.Required(entry, "name", mend, keys.Text)}
		v.Min, v.Max = keys.Required(entry, "min", mend, keys.Finite), keys.Required(entry, "max", mend, keys.Finite)
		v.Start = keys.Optional(entry, "start", v.Min/2+v.Max/2, keys.Finite)
		name, fixed := entry.In("name"), root.In("model").In("parameters").In(v.Name)
		switch twin := keys.IndexFold(names, v.Name); {
		case v.Max <= v.Min || v.Max-v.Min >= widestRange:
			entry.In("max").Failf("must be above min, by less than 1e300; " +
				"to fix a value, set it under [model.parameters]")
		case v.Excess(v.Start) > 0:
			entry.Near("start").Failf("must lie between min and max; widen them, or remove it to start in the middle")
		case twin >= 0:
			name.CaseClash(v.Name, "design variable", names[twin])
			name.Failf("%s is already a design variable; keep one", document.Excerpt(v.Name))
		case fixed.Node != nil:
			name.CaseClash(v.Name, "parameter", fixed.Key)
			fixed.Failf("is both fixed here and a [[design]] at %s; make its value the start there", entry.Place)
		}
		names, p.Variables = append(names, v.Name), append(p.Variables, v)
		sameName := func(n *document.Node) bool {
			return n.Get("name") != nil && strings.EqualFold(n.Get("name").Text, v.Name)
		}
		if !entry.Failed() && !slices.ContainsFunc(inputs.Items(), sameName) {
			constant := inputs.Append(&document.Node{Place: entry.Place})
			constant.Set("name", name.Copy())
			constant.SetScalar("distribution", document.String, "constant")
			constant.SetScalar("value", document.Float, strconv.FormatFloat(v.Start, 'e', -1, 64))
		}
	}
	return p
}

// ReadGoals reads the objectives and the constraints, and returns their goals.
func ReadGoals(root keys.Reader, p *search.Problem, about *estimate.Subjects) (goals []decomposition.Goal) {
	var names []string
	for i, entry := range root.In("design").Each() {
		v := &p.Variables[i]
		if v.Input = keys.IndexFold(about.Inputs, v.Name); v.Input < 0 {
			entry.In("name").Failf("a design variable is one number, and this input is a vector or a field; " +
				"vary its elements as inputs of their own")
			return nil
		}
		if about.Texts[about.Inputs[v.Input]] != nil {
			entry.In("name").Failf("a design variable is a number, and this input has texts as values; " +
				"rename one, or run a search for each text")
		}
		v.Name, names = about.Inputs[v.Input], append(names, about.Inputs[v.Input])
		root.Out.Header("[[design]]")
		root.Out.Text("name", v.Name)
		writeBounds(root.Out, v.Bounds)
		root.Out.Number("start", v.Start)
	}
	for _, entry := range root.In("objective").Each() {
		goal := readNumber(entry, "[[objective]]", about)
		goals, p.Maximize = append(goals, goal), append(p.Maximize, entry.Bool("maximize", false))
		if !goal.HasTolerance() && !root.In("run").Has("samples", "budget") {
			entry.Missing("tolerance",
				"give every objective one or a relative_tolerance, "+
					"or set the samples or budget of a design under [run]")
		}
	}
	for _, entry := range root.In("constraint").Each() {
		bounds := readBounds(entry)
		if entry.Has("expression") {
			p.Rules = append(p.Rules, search.Rule{Expression: readExpression(entry, names), Bounds: bounds})
		} else {
			goals, p.Limits = append(goals, readNumber(entry, "[[constraint]]", about)), append(p.Limits, bounds)
		}
		writeBounds(root.Out, bounds)
	}
	return goals
}

// readNumber reads a goal that is a single number.
func readNumber(entry keys.Reader, header string, about *estimate.Subjects) decomposition.Goal {
	goal := about.Read(entry, header)
	if !entry.Failed() && estimate.NatureOf(goal.Statistic) >= estimate.Curve {
		entry.In("statistic").Failf("%s is not a single number; choose one that is, "+
			"such as quantile or failure_probability", goal.Statistic.Describe().Name)
	}
	return goal
}

func readBounds(entry keys.Reader) search.Bounds {
	bounds := search.Bounds{
		Min: keys.Optional(entry, "min", math.Inf(-1), keys.Finite),
		Max: keys.Optional(entry, "max", math.Inf(1), keys.Finite),
	}
	if !entry.Has(boundKeys...) {
		entry.Missing("max", "a constraint needs min, max or both")
	} else if bounds.Max <= bounds.Min {
		entry.In("max").Failf("must be above min, since no search hits a value exactly; allow a range")
	}
	return bounds
}

func readExpression(entry keys.Reader, variables []string) search.Expression {
	text := keys.Convert(entry.In("expression"), keys.Text)
	expression, err := search.Compile(text, variables)
	if err != nil {
		entry.In("expression").Failf("cannot be read: %w", err)
	}
	entry.Out.Header("[[constraint]]")
	entry.Out.Text("expression", text)
	return expression
}

func writeBounds(out *keys.Writer, b search.Bounds) {
	for i, bound := range []float64{b.Min, b.Max} {
		if !math.IsInf(bound, 0) {
			out.Number(boundKeys[i], bound)
		}
	}
}

// ReadSearch reads [optimize], for a study with these goals and so many levels.
func ReadSearch(root keys.Reader, p *search.Problem, goals []decomposition.Goal, levels int) {
	// This is CMA-ES's usual 4 + 3 ln n, with four more against the noise of sampling.
	p.Population = 8 + int(3*math.Log(float64(len(p.Variables))))
	if len(p.Maximize) > 1 {
		p.Population, p.Generations = frontPopulation*(len(p.Maximize)-1), frontGenerations
	}
	table := root.In("optimize")
	table.Out.Header("[optimize]")
	if table.Has("method") {
		methods := []string{search.Surrogate, search.Evolution}
		p.Method = methods[table.Choice("method", "method", methods)]
	}
	p.Population = table.Count("population", p.Population, 4, maxPopulation)
	if p.Method == search.Surrogate && !search.SuitsSurrogate(p) {
		table.In("method").Failf("a surrogate takes at most %d design variables and a population of %d; "+
			"use fewer, or remove this key", search.MostModelledVariables, search.MostModelledPopulation)
	}
	if p.Generations > 0 || table.Has("generations") {
		p.Generations = table.Count("generations", p.Generations, 1, maxGenerations)
	}
	p.Step = table.Number("step", usualStep, keys.Fraction)
	p.Resolution = table.Number("resolution", usualResolution, keys.Fraction)
	p.DeterministicLevel = -1
	level := table.In("deterministic_level")
	if level.Node != nil {
		p.DeterministicLevel = table.Count("deterministic_level", 0, 0, levels-1)
	}
	for g, goal := range goals {
		switch name, nature := goal.Statistic.Describe().Name, estimate.NatureOf(goal.Statistic); {
		case nature == estimate.Sensitivity:
			root.In("estimate").Failf("%s would multiply the solves of every design; "+
				"run it on the optimum, in a study of its own", name)
		case level.Node != nil && len(p.Maximize) > 1:
			level.Failf("compares two optima, and several objectives have a front; remove it")
		case level.Node != nil && g < p.Goals() && nature != estimate.Location:
			level.Failf("a single solve has no %s; remove this key, "+
				"or use only statistics such as mean_std and quantile", name)
		}
	}
}
