package model

import (
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

const (
	maxSteps  = 100
	stepsMend = `list each program with its arguments, as in steps = [["blockMesh"], ["icoFoam"]]`
)

// isUsersOwn reports whether a level's steps or case is a value for the solver, such as a number of time steps. The
// first replaces the model's if it is a list, and the second if [model] has either.
func (m ownModel) isUsersOwn(n *node) bool {
	return strings.EqualFold(n.Key, "steps") && !isSteps(n) ||
		strings.EqualFold(n.Key, "case") && m.table.Get("case") == nil && m.table.Get("steps") == nil
}

func isSteps(n *node) bool { return n != nil && n.Kind == document.List }

// hasSteps reports whether the level being read runs steps. Its own command replaces those of the model.
func (r *ownReader) hasSteps() bool {
	return len(r.value("steps").Values()) > 0 && (r.replaces("steps") || !r.replaces("command"))
}

// readSteps returns nil where there is a command instead.
func (r *ownReader) readSteps() (steps [][]string) {
	list := r.value("steps")
	switch {
	case !r.hasSteps():
		return nil
	case !isSteps(list.Node):
		list.Failf("cannot be %s; %s, or put a value for the solver under parameters", list.Node, stepsMend)
	case len(r.value("command").Values()) > 0 && r.replaces("command") == r.replaces("steps"):
		list.Failf("there is also a command; make it one of the steps, or remove them")
	case list.Len() > maxSteps:
		list.Failf("has more than %d steps; put them in a script", maxSteps)
	}
	var written []string
	for _, step := range list.Each() {
		// A flat list could be several programs, or one with its arguments.
		if !isSteps(step.Node) || step.Len() == 0 || slices.ContainsFunc(step.Items(), isSteps) {
			step.Failf("a step cannot be %s; %s", step.Node, stepsMend)
		} else if step.Len() > maxProgramEntries {
			step.Failf("has more than %d entries; put them in a file", maxProgramEntries)
		}
		words := keys.Convert(step, commandWords)
		steps, written = append(steps, words), append(written, keys.QuoteAll(words))
	}
	r.record("steps", keys.List(written), len(written))
	return steps
}

// readChain makes the cost of each level that of solving all up to it.
func (r *ownReader) readChain() {
	if !keys.Optional(r.reader, "chain", false, keys.Boolean) {
		return
	}
	r.Out.Value("chain", true)
	r.model.Chain, r.setup.Chain = true, true
	for l := 1; l < len(r.model.Levels); l++ {
		r.model.Levels[l].Cost += r.model.Levels[l-1].Cost
	}
}

// checkChain refuses the estimators whose levels do not follow each other.
func checkChain(root reader, o decomposition.Options) {
	if o.Takes("directions") || o.Takes("weights") {
		root.In("model").In("chain").Failf("starts each level from the one before, but the levels of the estimator %q "+
			`are in no such order; remove it, or set estimator = "auto" or "multilevel" in [run]`,
			decomposition.EstimatorNames[o.Estimator])
	}
}
