// Package assemble builds a solvers.Model from the plain data of a study: its inputs and random fields, the levels of
// a built-in model, and a user's model in Go. It knows nothing of TOML.
package assemble

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// Inputs collects the uncertain inputs of a model.
type Inputs struct {
	Variables []random.Variable
	// Arguments has an entry for each input, whether it is a number, a vector or a field.
	Arguments []solvers.Argument
	// Settings are whatever else the samples depend on.
	Settings []solvers.Setting

	dependent [][]int
	copulas   []*random.GaussianCopula
}

// AddScalar adds an input of one number.
func (in *Inputs) AddScalar(name string, distribution random.Distribution) {
	index := len(in.Variables)
	read := func(batch *solvers.Batch, _, n int) []float64 { return batch.Inputs[index][n : n+1] }
	in.Variables = append(in.Variables, random.Variable{Name: name, Distribution: distribution})
	in.Arguments = append(in.Arguments, solvers.Argument{
		Name: name, Texts: random.Texts(distribution), Whole: random.IsWhole(distribution),
		NewReader: func() solvers.Reader { return read },
	})
}

// AddVector adds an input with a distribution for each of its values.
func (in *Inputs) AddVector(name string, distributions []random.Distribution) {
	first := in.addElements(name, distributions)
	argument := solvers.Argument{Name: name, Vector: true, Whole: len(distributions) > 0}
	for _, d := range distributions {
		argument.Texts, argument.Whole = random.Texts(d), argument.Whole && random.IsWhole(d)
	}
	argument.NewReader = func() solvers.Reader {
		values := make([]float64, len(distributions))
		return func(batch *solvers.Batch, _, n int) []float64 {
			for i := range values {
				values[i] = batch.Inputs[first+i][n]
			}
			return values
		}
	}
	in.Arguments = append(in.Arguments, argument)
}

// AddNormals adds the standard normal variables name[i], and returns the index of the first.
func (in *Inputs) AddNormals(name string, count int) int {
	standard, _ := random.Normal(0, 1) // it fails only for other arguments
	return in.addElements(name, slices.Repeat([]random.Distribution{standard}, count))
}

// addElements adds the variables name[i], and returns the index of the first.
func (in *Inputs) addElements(name string, distributions []random.Distribution) int {
	for i, d := range distributions {
		in.Variables = append(in.Variables, random.Variable{Name: fmt.Sprintf("%s[%d]", name, i), Distribution: d})
	}
	return len(in.Variables) - len(distributions)
}

// Correlate joins a group of variables by a Gaussian copula. The correlations are the matrix below its diagonal, row
// by row.
func (in *Inputs) Correlate(group []int, correlations []float64) error {
	matrix := mat.NewSymDense(len(group), nil)
	for i := range group {
		for j := range i {
			matrix.SetSym(i, j, correlations[i*(i-1)/2+j])
		}
		matrix.SetSym(i, i, 1)
	}
	copula, err := random.NewGaussianCopula(group, matrix)
	in.dependent, in.copulas = append(in.dependent, group), append(in.copulas, copula)
	return err
}

// Attach gives a model the inputs.
func (in *Inputs) Attach(model *solvers.Model) {
	model.Inputs, model.Dependent = in.Variables, in.dependent
	model.Parameters = append(model.Parameters, in.Settings...)
	if len(in.copulas) > 0 {
		model.Couple = func(uniforms [][]float64) {
			for _, copula := range in.copulas {
				copula.Couple(uniforms)
			}
		}
	}
}

// InputNames are the names of a model's variables.
func InputNames(model solvers.Model) (names []string) {
	for _, input := range model.Inputs {
		names = append(names, input.Name)
	}
	return names
}

// InputTexts are the values of a model's variables of texts, by name.
func InputTexts(model solvers.Model) map[string][]string {
	all := map[string][]string{}
	for _, input := range model.Inputs {
		if texts := random.Texts(input.Distribution); texts != nil {
			all[input.Name] = texts
		}
	}
	return all
}
