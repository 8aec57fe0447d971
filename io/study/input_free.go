package study

import (
	"cmp"
	"strings"

	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const maxVariables = 100_000

// freeInputs are the inputs of a user's own solver, which may have any names.
type freeInputs struct {
	Variables []random.Variable
	// Couple and Dependent are those of the Model.
	Couple    func(uniforms [][]float64)
	Dependent [][]int
	Arguments []solvers.Argument
	// Settings are whatever else the samples depend on.
	Settings []solvers.Setting
}

// readFreeInputs reads every [[input]], in the file's order, and every
// [[correlation]]. The levels are the [[level]] tables in use.
func readFreeInputs(root *node, studyDir string, levels []*node, out *writer) (freeInputs, error) {
	var inputs freeInputs
	if err := checkFieldSizes(root.Get("input"), levels); err != nil {
		return inputs, err
	}
	var named []namedInput
	seen := map[string]*node{}
	for number, entry := range root.Get("input").Items() {
		name, err := readInputName(entry, seen)
		if err != nil {
			return inputs, err
		}
		first := len(inputs.Variables)
		switch {
		case entry.Get("covariance") != nil:
			err = inputs.addField(entry, name, number, levels, out)
			named = append(named, namedInput{name: name})
		case entry.Get("size") != nil:
			err = inputs.addVector(entry, name, studyDir, out)
			named = append(named, inputs.since(first, name))
		default:
			err = inputs.addScalar(entry, name, studyDir, out)
			named = append(named, inputs.since(first, name))
		}
		if err != nil {
			return inputs, err
		}
		if len(inputs.Variables) > maxVariables {
			return inputs, entry.Errorf("the inputs have more than %d values in all; use fewer, or a random field", maxVariables)
		}
	}
	joint, err := readCorrelations(root.Get("correlation"), named, out)
	inputs.Couple, inputs.Dependent, inputs.Settings = joint.couple, joint.groups, append(inputs.Settings, joint.settings...)
	return inputs, err
}

// readInputName also enters the name into seen.
func readInputName(entry *node, seen map[string]*node) (string, error) {
	n := entry.Get("name")
	if n == nil {
		return "", missing(entry, "name", "give every input one")
	}
	name := strings.TrimSpace(n.Text)
	switch other := seen[strings.ToLower(name)]; {
	case n.Kind != document.String || name == "":
		return "", n.Errorf("must be a name in quotes, not %s", n)
	case strings.ContainsAny(name, "[]"):
		return "", n.Errorf("%s has brackets, which are for the values of a vector; remove them, and give a vector a size", n)
	case other != nil:
		return "", cmp.Or(caseClash(n, name, "input", strings.TrimSpace(other.Get("name").Text)),
			n.Errorf("%s is already an input at %s; keep one", document.Excerpt(name), other.Place))
	}
	seen[strings.ToLower(name)] = entry
	return name, nil
}

// since names the variables from first on.
func (f *freeInputs) since(first int, name string) namedInput {
	input := namedInput{name: name}
	for i := first; i < len(f.Variables); i++ {
		input.variables = append(input.variables, i)
	}
	return input
}

func (f *freeInputs) addScalar(entry *node, name, studyDir string, out *writer) error {
	distribution, err := readInput(entry, name, studyDir, nil, out)
	if err != nil {
		return err
	}
	index := len(f.Variables)
	read := func(batch *solvers.Batch, _, n int) []float64 { return batch.Inputs[index][n : n+1] }
	f.Variables = append(f.Variables, random.Variable{Name: name, Distribution: distribution})
	f.Arguments = append(f.Arguments, solvers.Argument{Name: name, NewReader: func() solvers.Reader { return read }})
	return nil
}
