package pickfreeze

import (
	"fmt"
	"slices"
	"strconv"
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
	// Directions is set in a multi-index run. For each key that it refines, in lower case, it has the listed level
	// that gives the key's value on each level of the grid.
	Directions map[string][]int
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

// Points lists those at which a run has solved its samples, with A first.
func Points(r Recorded) []Point {
	points := []Point{{}}
	for _, s := range r.Settings {
		label, list, found := strings.CutLast(s.Value, " [")
		if !found || !strings.Contains(s.Name, solveSetting) {
			continue
		}
		p := Point{B: strings.HasPrefix(label, "B")}
		_, label, _ = strings.Cut(label, " with ")
		p.Name, _, _ = strings.CutLast(label, " from ")
		for number := range strings.FieldsSeq(strings.TrimSuffix(list, "]")) {
			input, _ := strconv.Atoi(number) // Design.Model wrote it
			p.Swapped = append(p.Swapped, input)
		}
		points = append(points, p)
	}
	return points
}
