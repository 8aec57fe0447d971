// Package advectiontest is the exact Kalman filter of the model "advection", for tests and validation.
package advectiontest

import (
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/heattest"
)

// Ring has the model's parameters, and the covariance of the errors of two sensors.
type Ring struct {
	Length int
	Memory float64
	Noise  func(i, j int) float64
}

// weights gives an output in terms of the bumps, which move with the flow and so need no grid and no steps.
func (r Ring) weights(output string, time float64) []float64 {
	x, h := 1.0, make([]float64, r.Length)
	if _, err := fmt.Sscanf(output, "gauge[%g]", &x); err == nil {
		x *= 2
	}
	for k := range h {
		d := math.Remainder(x-time-float64(k), float64(r.Length))
		h[k] = math.Exp(-d*d/2) / math.Pow(math.Pi, 0.25)
		if output == "average" {
			h[k] = math.Sqrt(2*math.Pi) / float64(r.Length) / math.Pow(math.Pi, 0.25)
		}
	}
	return h
}

// Exact holds the mean and the variance of each of a result's outputs, by time.
type Exact struct{ Means, Variances [][]float64 }

// Kalman filters a result's observations.
func (r Ring) Kalman(f *record.Filtering) (exact Exact) {
	mean, covariance, now := mat.NewVecDense(r.Length, nil), mat.NewDense(r.Length, r.Length, nil), math.Inf(-1)
	for n, time := range f.Times {
		decay := math.Exp((now - time) / r.Memory)
		mean.ScaleVec(decay, mean)
		covariance.Scale(decay*decay, covariance)
		for k := range r.Length {
			covariance.Set(k, k, covariance.At(k, k)+1-decay*decay)
		}
		r.update(mean, covariance, f, n)
		var rows, means, variances []float64
		for _, o := range f.Outputs {
			rows = append(rows, r.weights(o.Name, time)...)
		}
		var cross mat.Dense
		h := mat.NewDense(len(f.Outputs), r.Length, rows)
		cross.Mul(h, covariance)
		for j := range f.Outputs {
			means = append(means, mat.Dot(h.RowView(j), mean))
			variances = append(variances, mat.Dot(h.RowView(j), cross.RowView(j)))
		}
		exact.Means, exact.Variances, now = append(exact.Means, means), append(exact.Variances, variances), time
	}
	return exact
}

func (r Ring) update(mean *mat.VecDense, covariance *mat.Dense, f *record.Filtering, n int) {
	var present []int
	var rows, values []float64
	for i, sensor := range f.Sensors {
		if y := sensor.Values[n]; y.Known() {
			present, values = append(present, i), append(values, float64(y))
			rows = append(rows, r.weights(sensor.Output, f.Times[n])...)
		}
	}
	if present == nil {
		return
	}
	var cross, total, gain, loss mat.Dense
	var innovation, increment mat.VecDense
	h := mat.NewDense(len(present), r.Length, rows)
	cross.Mul(h, covariance)
	total.Mul(&cross, h.T())
	total.Apply(func(i, j int, c float64) float64 { return c + r.Noise(present[i], present[j]) }, &total)
	if err := gain.Solve(&total, &cross); err != nil {
		panic(err) // the noise keeps it regular
	}
	innovation.MulVec(h, mean)
	innovation.SubVec(mat.NewVecDense(len(values), values), &innovation)
	increment.MulVec(gain.T(), &innovation)
	mean.AddVec(mean, &increment)
	loss.Mul(gain.T(), &cross)
	covariance.Sub(covariance, &loss)
}

// Judge scores all the outputs of some results that have the same observations, and whose names have a prefix.
func (e Exact) Judge(results []*record.Result, prefix string) (means, variances heattest.Score) {
	for _, r := range results {
		for j, o := range r.Filtering.Outputs {
			for n := 0; n < len(o.Mean) && strings.HasPrefix(o.Name, prefix); n++ {
				means.Add(o.Mean[n], e.Means[n][j])
				variances.Add(o.Variance[n], e.Variances[n][j])
			}
		}
	}
	return means, variances
}
