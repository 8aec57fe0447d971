package record

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/solvers"
)

// The names of the settings that describe levels.
const (
	levelPrefix = "level "
	// SearchPrefix comes before a level's name in the identity of an optimisation.
	SearchPrefix     = "the search's "
	highFidelityName = "the high-fidelity model"
	chainName        = "model.chain"
	directionPrefix  = "direction number "
)

// SizePrefix starts the names of the settings that only choose the sizes of a filter's ensembles.
const SizePrefix = "the filter's "

// SeedSeparator joins the seeds in the identity of a merged result.
const SeedSeparator = ", "

// Identify lists what a study's samples depend on.
func Identify(seed uint64, model solvers.Model, options decomposition.Options) []solvers.Setting {
	identity := []solvers.Setting{{Name: "seed", Value: fmt.Sprint(seed)}, {Name: "model", Value: model.Name}}
	add := func(name, value string) { identity = append(identity, solvers.Setting{Name: name, Value: value}) }
	identity = append(identity, estimatorSetting(options.Estimator))
	if (decomposition.Options{Estimator: options.Estimator}).NewLayout(0).Combination == estimators.Groups {
		add(highFidelityName, fmt.Sprint(levelPrefix, len(model.Levels)-1))
	}
	if model.Chain {
		add(chainName, "true")
	}
	for d, direction := range options.Grid {
		add(fmt.Sprint(directionPrefix, d), direction.Name)
	}
	if count := options.Strata.Randomisations; count > 0 {
		add("sampling", fmt.Sprintf("%s with %d randomisations", options.Sampler(), count))
	} else if options.Sampler() != "random" && !options.Takes("strata") {
		add("sampling", options.Sampler())
	}
	for i, input := range options.Strata.Inputs {
		add(fmt.Sprintf("stratification number %d", i),
			fmt.Sprintf("%d strata of %s", options.Strata.Counts[i], model.Inputs[input].Name))
	}
	identity = slices.Concat(identity, IdentifyOutputs(model.Parameters, nil), identifyInputs(model.Inputs),
		IdentifyOutputs(nil, model.Outputs))
	for l := range options.StudyLevels(len(model.Levels)) {
		var settings []string
		for _, s := range model.Levels[options.Grid.Diagonal(l)].Settings {
			settings = append(settings, s.Name+" = "+s.Value)
		}
		add(fmt.Sprint(levelPrefix, l), "{"+strings.Join(settings, ", ")+"}")
	}
	return identity
}

// These start the names of the settings that list the outputs, their expressions, and the derived values.
const (
	OutputPrefix     = "output number "
	expressionPrefix = "parameter expression."
	derivedPrefix    = "parameter derived."
)

// IdentifyOutputs is the part of an identity that lists some parameters and the outputs.
func IdentifyOutputs(parameters []solvers.Setting, outputs []string) (identity []solvers.Setting) {
	for _, p := range parameters {
		identity = append(identity, solvers.Setting{Name: "parameter " + p.Name, Value: p.Value})
	}
	for j, output := range outputs {
		identity = append(identity, solvers.Setting{Name: fmt.Sprint(OutputPrefix, j), Value: output})
	}
	return identity
}

// newExpression names an expression output that is new, if such outputs are all that an identity changes.
func (s *State) newExpression(identity []solvers.Setting) (name string) {
	was := valuesOf(s.Identity)
	rest := slices.DeleteFunc(slices.Clone(identity), func(setting solvers.Setting) bool {
		_, had := was[setting.Name]
		if output, isExpression := strings.CutPrefix(setting.Name, expressionPrefix); isExpression && !had {
			name = cmp.Or(name, output)
			return true
		}
		return strings.HasPrefix(setting.Name, OutputPrefix) || !had && strings.HasPrefix(setting.Name, derivedPrefix)
	})
	now := map[string]bool{}
	for _, setting := range identity {
		now[setting.Value] = now[setting.Value] || strings.HasPrefix(setting.Name, OutputPrefix)
	}
	lost := slices.ContainsFunc(s.Outputs, func(output string) bool { return !now[output] })
	if lost || s.Command() != "run" || s.Differences(append(rest, IdentifyOutputs(nil, s.Outputs)...)) != "" {
		return ""
	}
	return name
}

func estimatorSetting(e decomposition.Estimator) solvers.Setting {
	return solvers.Setting{Name: "estimator", Value: decomposition.EstimatorNames[e]}
}

// StoredName spells a statistic of an output in an identity or a digest. Stored runs hold the text, so every k reads as
// in "mean + 2 std" and every threshold as in "above 2" or "below 2", whatever the statistic's label says.
func StoredName(statistic estimators.Statistic, output string) string {
	d := statistic.Describe()
	switch {
	case d.Order > 0 || d.Probability > 0:
	case d.K != nil:
		d.Name = "mean_std"
	case d.Threshold != nil:
		d.Name, d.Threshold = fmt.Sprint(d.Name, " ", cmp.Or(d.Side, "above"), " ", *d.Threshold), nil
	}
	return d.Of(output)
}

// PrefixLevels renames the settings of the levels, in place.
func PrefixLevels(identity []solvers.Setting, prefix string) []solvers.Setting {
	for i, s := range identity {
		if strings.HasPrefix(s.Name, levelPrefix) {
			identity[i].Name = prefix + s.Name
		}
	}
	return identity
}

// CommandSetting names the command in the identity of any but "run".
const CommandSetting = "command"

func commandOf(identity []solvers.Setting) string {
	return cmp.Or(valuesOf(identity)[CommandSetting], "run")
}

// Command is the one that made the state.
func (s *State) Command() string { return commandOf(s.Identity) }

// Continues refuses an identity that would change the samples already drawn.
func (s *State) Continues(identity []solvers.Setting) error {
	if was := s.Command(); was != commandOf(identity) {
		return fmt.Errorf("the folder holds a run of mlmc %s; continue it with that command, or choose another folder",
			was)
	}
	// The estimator "auto" starts from the terms of "multilevel", so it can take over a run of those.
	if i := slices.Index(identity, estimatorSetting(decomposition.Auto)); i >= 0 &&
		slices.Contains(s.Identity, estimatorSetting(decomposition.Multilevel)) {
		identity = slices.Clone(identity)
		identity[i] = estimatorSetting(decomposition.Multilevel)
	}
	if name := s.newExpression(identity); name != "" {
		return fmt.Errorf("the run in this folder lacks the output %s; `mlmc analyze FOLDER STUDY -o NEW` computes it "+
			"from the run's samples, and the study then goes on in the folder NEW", name)
	}
	if differences := s.Differences(identity); differences != "" {
		return fmt.Errorf("the folder holds a run of a different study: %s; undo the change to continue that run, "+
			"or choose another folder", differences)
	}
	return nil
}

// Differences says how another identity would change the samples already drawn.
// Levels that have none may come and go, and a filter that has only a pilot may change its sizes.
func (s *State) Differences(identity []solvers.Setting) string {
	const shown = 8
	was, now, sampled := valuesOf(s.Identity), valuesOf(identity), s.sampledLevels()
	if was["model"] != now["model"] {
		return fmt.Sprintf("model was %s and is now %s", was["model"], now["model"])
	}
	onlyPilot := s.Assimilation != nil && !Begun(s.Assimilation)
	var differences []string
	seen := map[string]bool{}
	for _, setting := range slices.Concat(s.Identity, identity) {
		name := setting.Name
		level, isLevel := levelOf(name)
		if name == highFidelityName {
			level, isLevel = levelOf(was[name])
		}
		if seen[name] || isLevel && !sampled[level] || onlyPilot && strings.HasPrefix(name, SizePrefix) {
			continue
		}
		seen[name] = true
		before, hadIt := was[name]
		after, hasIt := now[name]
		switch {
		case !hasIt:
			differences = append(differences, fmt.Sprintf("%s was %s and is now gone", name, before))
		case !hadIt:
			differences = append(differences, fmt.Sprintf("%s is new: %s", name, after))
		case before != after:
			differences = append(differences, fmt.Sprintf("%s was %s and is now %s", name, before, after))
		}
	}
	if more := len(differences) - shown; more > 0 {
		differences = append(differences[:shown], fmt.Sprintf("and %d more", more))
	}
	return strings.Join(differences, "; ")
}

func valuesOf(settings []solvers.Setting) map[string]string {
	values := make(map[string]string, len(settings))
	for _, setting := range settings {
		values[setting.Name] = setting.Value
	}
	return values
}

// levelOf returns the number of the study's level that a setting describes, if it does.
func levelOf(name string) (level int, isLevel bool) {
	number, isLevel := strings.CutPrefix(strings.TrimPrefix(name, SearchPrefix), levelPrefix)
	level, err := strconv.Atoi(number)
	return level, isLevel && err == nil
}

// studyLevels lists the levels of the study that a term's solves depend on. An index takes
// each direction's size from another level, so all up to its highest count.
func studyLevels(term decomposition.Term) (levels []int) {
	if term.Role != decomposition.Mixed {
		return decomposition.Grid(nil).Levels(term)
	}
	for l := range term.Level + 1 {
		levels = append(levels, l)
	}
	return levels
}

// sampledLevels marks the levels of the study that have samples behind them.
func (s *State) sampledLevels() map[int]bool {
	sampled := map[int]bool{}
	chained := valuesOf(s.Identity)[chainName] != ""
	mark := func(term decomposition.Term) {
		for _, level := range studyLevels(term) {
			sampled[level] = true
		}
		for level := 0; chained && level < term.Level; level++ {
			sampled[level] = true
		}
	}
	for _, t := range s.Terms {
		if HasSamples(t) {
			mark(t.Term)
		}
	}
	if s.Solver != nil {
		for _, reference := range s.Solver.References {
			mark(reference.Term)
		}
	}
	if s.Search == nil {
		return sampled
	}
	_, onGrid := valuesOf(s.Identity)[directionPrefix+"0"]
	for _, g := range s.Search.Generations {
		count := len(g.Samples)
		if onGrid {
			count = len(s.Identity) // every level, since one more would renumber the grid
		}
		for level := range count {
			sampled[level] = true
		}
	}
	return sampled
}

// ForgetChangedLevels prepares the state for an identity that it Continues. Terms on the
// levels that differ have no samples, but may have a plan and failures. They lose the
// failures, and are dropped where the study has their level no more.
func ForgetChangedLevels(s *State, identity []solvers.Setting, grid decomposition.Grid) {
	levelsOf := func(settings []solvers.Setting) map[int]string {
		levels := map[int]string{}
		for _, setting := range settings {
			if level, isLevel := levelOf(setting.Name); isLevel {
				levels[level] = setting.Value
			}
		}
		return levels
	}
	was, now := levelsOf(s.Identity), levelsOf(identity)
	otherTruth := valuesOf(s.Identity)[highFidelityName] != valuesOf(identity)[highFidelityName]
	for i, t := range slices.Backward(s.Terms) {
		if HasSamples(t) {
			continue
		}
		// The groups of models that are worth sampling depend on which one is the truth.
		gone, changed := otherTruth, false
		for _, level := range studyLevels(t.Term) {
			gone, changed = gone || now[level] == "", changed || now[level] != was[level]
		}
		for d, k := range t.Index.Numbers() {
			gone = gone || k >= grid[d].Sizes
		}
		if gone {
			s.dropTerm(i)
		} else if changed {
			s.Terms[i] = NewTerm(t.Term, len(t.Head.Inputs), s.Layout)
			s.Terms[i].Planned = t.Planned
		}
	}
}

func (s *State) dropTerm(i int) {
	s.Terms = slices.Delete(s.Terms, i, i+1)
	for k, iteration := range s.History {
		if i < len(iteration.Samples) {
			s.History[k].Samples = slices.Delete(iteration.Samples, i, i+1)
		}
	}
}
