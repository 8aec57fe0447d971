package external

import (
	"slices"

	"github.com/mlmc/mlmc/solvers"
)

// FindDerived returns the derived value that an argument, a level key or a parameter is, or nil.
func FindDerived(setup *solvers.Setup, name string) *solvers.Derived {
	if i := slices.IndexFunc(setup.Derived, func(d solvers.Derived) bool { return d.Name == name }); i >= 0 {
		return &setup.Derived[i]
	}
	return nil
}

// Inputs are the arguments that are not derived, which come first.
func Inputs(setup *solvers.Setup) []solvers.Argument {
	count := len(setup.Arguments)
	for count > 0 && FindDerived(setup, setup.Arguments[count-1].Name) != nil {
		count--
	}
	return setup.Arguments[:count]
}
