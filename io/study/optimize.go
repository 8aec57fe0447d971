package study

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

const maxPopulation, maxGenerations = 1000, 100_000

var (
	optimizeKeys   = []string{"population", "generations", "step", "resolution", "deterministic_level"}
	designKeys     = []string{"name", "min", "max", "start"}
	objectiveKeys  = []string{"maximize"}
	boundKeys      = []string{"min", "max"}
	expressionKeys = []string{"expression", "min", "max"}
	// locations are the statistics that a single solve can stand in for.
	locations = []string{"mean", "mean_std", "mean_std_skewness", "quantile", "cvar"}
)

func (l layout) checkOptimization(root *node) error {
	err := l.check(root.Get("optimize"), "key", optimizeKeys)
	for _, entry := range root.Get("design").Items() {
		err = cmp.Or(err, l.check(entry, "key", designKeys))
	}
	for _, entry := range root.Get("objective").Items() {
		err = cmp.Or(err, l.checkEstimate(entry, objectiveKeys...))
	}
	for _, entry := range root.Get("constraint").Items() {
		if entry.Get("expression") != nil {
			err = cmp.Or(err, l.checkSelected(entry, "an expression", expressionKeys, anyEstimateKeys))
		} else {
			err = cmp.Or(err, l.checkEstimate(entry, expressionKeys...))
		}
	}
	return err
}

// readDesigns makes every design variable an input, which is constant at its start unless
// the study gives it a distribution.
func (s *Study) readDesigns(root *node) error {
	designs, objectives := root.Get("design"), root.Get("objective")
	switch other := cmp.Or(objectives, root.Get("constraint"), root.Get("optimize")); {
	case len(designs.Items()) == 0 && other == nil:
		return nil
	case len(designs.Items()) == 0:
		return other.Errorf("nothing can be varied; add a [[design]] with a name, min and max")
	case len(objectives.Items()) == 0:
		return designs.Errorf(`nothing says which design is best; add an [[objective]], such as statistic = "mean_std"`)
	}
	s.Problem = &search.Problem{}
	var names []string
	for _, entry := range designs.Items() {
		const mend = "a design variable needs a name, min and max"
		name, nameErr := required(entry, "name", mend, word)
		low, lowErr := required(entry, "min", mend, finite)
		high, highErr := required(entry, "max", mend, finite)
		v := search.Variable{Name: name, Bounds: search.Bounds{Min: low, Max: high}, Start: low/2 + high/2}
		switch err := cmp.Or(nameErr, lowErr, highErr, optional(entry, "start", &v.Start, finite)); {
		case err != nil:
			return err
		case !(high-low > 0 && high-low < 1e300):
			return entry.Get("max").Errorf("must be above min, by less than 1e300; to fix a value, set it under [model.parameters]")
		case v.Excess(v.Start) > 0:
			return entry.Get("start").Errorf("must lie between min and max; widen them, or remove it to start in the middle")
		case indexFold(names, name) >= 0:
			return cmp.Or(caseClash(entry.Get("name"), name, "design variable", names[indexFold(names, name)]),
				entry.Get("name").Errorf("%s is already a design variable; keep one", document.Excerpt(name)))
		}
		if fixed := root.Get("model").Get("parameters").Get(name); fixed != nil {
			return cmp.Or(caseClash(entry.Get("name"), name, "parameter", fixed.Key),
				fixed.Errorf("is both fixed here and a [[design]] at %s; make its value the start there", entry.Place))
		}
		names, s.Problem.Variables = append(names, name), append(s.Problem.Variables, v)
		if !slices.ContainsFunc(root.Get("input").Items(), func(input *node) bool {
			return input.Get("name") != nil && indexFold([]string{input.Get("name").Text}, name) == 0
		}) {
			input := root.Get("input").Append(&node{Place: entry.Place})
			input.Set("name", entry.Get("name").Copy())
			setScalar(input, "distribution", document.String, "constant")
			setScalar(input, "value", document.Float, strconv.FormatFloat(v.Start, 'e', -1, 64))
		}
	}
	return nil
}

// readProblem reads the objectives and the constraints, whose goals come first.
func (s *Study) readProblem(root *node, about *subjects, out *writer) error {
	p := s.Problem
	var names []string
	for i, entry := range root.Get("design").Items() {
		v := &p.Variables[i]
		if v.Input = indexFold(about.inputs, v.Name); v.Input < 0 {
			return entry.Get("name").Errorf("a design variable is one number, and this input is a vector or a field; vary its elements as inputs of their own")
		}
		v.Name, names = about.inputs[v.Input], append(names, about.inputs[v.Input])
		out.header("[[design]]")
		out.text("name", v.Name)
		writeBounds(v.Bounds, out)
		out.number("start", v.Start)
	}
	for _, entry := range root.Get("objective").Items() {
		var maximize bool
		if err := cmp.Or(s.readNumber(entry, "[[objective]]", about, out), optional(entry, "maximize", &maximize, boolean)); err != nil {
			return err
		}
		if run := root.Get("run"); !s.Goals[len(s.Goals)-1].HasTolerance() && cmp.Or(run.Get("samples"), run.Get("budget")) == nil {
			return missing(entry, "tolerance", "give every objective one or a relative_tolerance, or set the samples or budget of a design under [run]")
		}
		p.Maximize = append(p.Maximize, maximize)
		out.literal("maximize", strconv.FormatBool(maximize))
	}
	for _, entry := range root.Get("constraint").Items() {
		if err := s.readConstraint(entry, names, about, out); err != nil {
			return err
		}
	}
	return nil
}

// readNumber reads a goal that is a single number.
func (s *Study) readNumber(entry *node, header string, about *subjects, out *writer) error {
	goal, err := readGoal(&estimateEntry{node: entry, subjects: about, out: out}, header)
	if err != nil {
		return err
	}
	if name := goal.Statistic.Describe().Name; name == "cdf" || name == "pdf" || name == "sobol" {
		return entry.Get("statistic").Errorf("%s is not a single number; choose one that is, such as quantile or failure_probability", name)
	}
	s.Goals = append(s.Goals, goal)
	return nil
}

func (s *Study) readConstraint(entry *node, names []string, about *subjects, out *writer) error {
	bounds := search.Bounds{Min: math.Inf(-1), Max: math.Inf(1)}
	switch err := cmp.Or(optional(entry, "min", &bounds.Min, finite), optional(entry, "max", &bounds.Max, finite)); {
	case err != nil:
		return err
	case entry.Get("min") == nil && entry.Get("max") == nil:
		return missing(entry, "max", "a constraint needs min, max or both")
	case bounds.Max <= bounds.Min:
		return entry.Get("max").Errorf("must be above min, since no search hits a value exactly; allow a range")
	}
	defer writeBounds(bounds, out)
	n := entry.Get("expression")
	if n == nil {
		s.Problem.Limits = append(s.Problem.Limits, bounds)
		return s.readNumber(entry, "[[constraint]]", about, out)
	}
	text, err := word(n)
	if err != nil {
		return err
	}
	expression, err := search.Compile(text, names)
	if err != nil {
		return n.Errorf("cannot be read: %w", err)
	}
	s.Problem.Rules = append(s.Problem.Rules, search.Rule{Expression: expression, Bounds: bounds})
	out.header("[[constraint]]")
	out.text("expression", text)
	return nil
}

func writeBounds(b search.Bounds, out *writer) {
	for i, bound := range []float64{b.Min, b.Max} {
		if !math.IsInf(bound, 0) {
			out.number(boundKeys[i], bound)
		}
	}
}

// readSearch reads [optimize].
func (s *Study) readSearch(root *node, out *writer) error {
	const frontPopulation, frontGenerations = 24, 40
	p, table := s.Problem, root.Get("optimize")
	if p == nil {
		return nil
	}
	population, generations, level := 8+int64(3*math.Log(float64(len(p.Variables)))), int64(0), int64(-1)
	if len(p.Maximize) > 1 {
		population, generations = frontPopulation*int64(len(p.Maximize)-1), frontGenerations
	}
	p.Step, p.Resolution = 0.2, 1e-3
	if err := cmp.Or(
		optional(table, "population", &population, wholeNumber(4, maxPopulation)),
		optional(table, "generations", &generations, wholeNumber(1, maxGenerations)),
		optional(table, "step", &p.Step, fraction), optional(table, "resolution", &p.Resolution, fraction),
		optional(table, "deterministic_level", &level, wholeNumber(0, int64(s.levels()-1))),
	); err != nil {
		return err
	}
	p.Population, p.Generations, p.DeterministicLevel = int(population), int(generations), int(level)
	for g, goal := range s.Goals {
		switch name := goal.Statistic.Describe().Name; {
		case name == "sobol":
			return root.Get("estimate").Errorf("sobol would multiply the solves of every design; run it on the optimum, in a study of its own")
		case level >= 0 && len(p.Maximize) > 1:
			return table.Get("deterministic_level").Errorf("compares two optima, and several objectives have a front; remove it")
		case level >= 0 && g < p.Goals() && !slices.Contains(locations, name):
			return table.Get("deterministic_level").Errorf("a single solve has no %s; remove this key, or use only statistics such as mean_std and quantile", name)
		}
	}
	out.header("[optimize]")
	out.integer("population", population)
	if generations > 0 {
		out.integer("generations", generations)
	}
	out.number("step", p.Step)
	if out.number("resolution", p.Resolution); level >= 0 {
		out.integer("deterministic_level", level)
	}
	return nil
}
