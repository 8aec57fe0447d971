package pickfreeze

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/solvers"
)

const solveSetting = "pick-and-freeze solve "

// Recorded is a design as the columns and settings of a run show it.
type Recorded struct {
	Inputs, Outputs []string
	Settings        []solvers.Setting
	// Fields are the positions of the outputs that are fields.
	Fields []int
	// Texts holds the values of the inputs of texts, by name.
	Texts map[string][]string
}

// Own returns the inputs and outputs of the model before it was extended.
func (r Recorded) Own() (inputs, outputs []string) {
	own := func(names []string) []string {
		for i, name := range names {
			if stem, added := strings.CutSuffix(name, " at B"); added && slices.Contains(names[:i], stem) {
				return names[:i]
			}
		}
		return names
	}
	return own(r.Inputs), own(r.Outputs)
}

// Output returns the column of an output at a point, or -1. A point is known by
// its inputs, whatever their group was called; without settings, by its name.
func (r Recorded) Output(output int, at Point) int {
	label := at.String()
	for _, s := range r.Settings {
		if !strings.Contains(s.Name, solveSetting) {
			continue
		}
		name, same := strings.CutSuffix(s.Value, fmt.Sprint(" ", at.Swapped))
		if same && strings.HasPrefix(name, "B") == at.B {
			label = name
			break
		}
		label = ""
	}
	return slices.Index(r.Outputs, r.Outputs[output]+" at "+label)
}
