package search

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/expression"
)

// Expression is arithmetic on the variables of a design.
type Expression struct {
	Text string
	At   func(design []float64) float64
}

// Compile reads an expression of some variables, whose names may be in any letter case.
func Compile(text string, names []string) (Expression, error) {
	at, err := expression.Compile(text, func(name expression.Name) ([]int, error) {
		switch i := slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(other, name.Text) }); {
		case i < 0:
			return nil, fmt.Errorf("%.80s %w, since it is no [[design]] variable; those are %.200s",
				name.Text, expression.ErrUnknown, strings.Join(names, ", "))
		case name.Element != expression.Whole:
			return nil, fmt.Errorf("%s is one number; remove its brackets", names[i])
		default:
			return []int{i}, nil
		}
	})
	return Expression{text, at}, err
}
