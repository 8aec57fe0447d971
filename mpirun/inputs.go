package mpirun

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/internal/kernel"
)

// couple makes the probabilities behind the inputs dependent, if the model's are.
func (j *Job) couple(uniforms [][]float64) {
	if j.Model.Couple != nil {
		j.Model.Couple(uniforms)
	}
}

// quantiles replaces those probabilities by the inputs' values.
func (j *Job) quantiles(uniforms [][]float64) {
	for i, input := range j.Model.Inputs {
		input.Distribution.Quantiles(uniforms[i])
	}
}

// place is the planner's Place.
func (j *Job) place(z []float64) (scores, values []float64) {
	var uniforms [][]float64
	for _, score := range z {
		uniforms = append(uniforms, []float64{kernel.NormalProbability(score)})
	}
	j.couple(uniforms)
	for _, u := range uniforms {
		scores = append(scores, mathext.NormalQuantile(u[0]))
	}
	j.quantiles(uniforms)
	for _, x := range uniforms {
		values = append(values, min(max(x[0], -math.MaxFloat64), math.MaxFloat64))
	}
	return scores, values
}
