// Package heattest is the exact Kalman filter of the model "heat", for tests and validation.
package heattest

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/internal/record"
)

// Law is the normal law of the modes at a time.
type Law struct {
	Mean       *mat.VecDense
	Covariance *mat.Dense
}

func weights(output string, modes int) *mat.VecDense {
	h := mat.NewVecDense(modes, nil)
	for j := range modes {
		h.SetVec(j, 1)
		if output == "middle" {
			h.SetVec(j, math.Sqrt2*math.Sin(float64(j+1)*math.Pi/2))
		}
	}
	return h
}

// Of returns the mean and the variance of an output.
func (l Law) Of(output string) (mean, variance float64) {
	h := weights(output, l.Mean.Len())
	return mat.Dot(h, l.Mean), mat.Inner(h, l.Covariance, h)
}

// Kalman filters a result's observations, with some modes and no time steps.
func Kalman(f *record.Filtering, modes int) (laws []Law) {
	mean, covariance, now := mat.NewVecDense(modes, nil), mat.NewDense(modes, modes, nil), 0.0
	for j := range modes {
		mean.SetVec(j, math.Pow(float64(j+1), -1.999))
	}
	for n, time := range f.Times {
		decay := make([]float64, modes)
		for j := range decay {
			decay[j] = math.Exp(-math.Pow(float64(j+1)*math.Pi, 2) * (time - now))
		}
		covariance.Apply(func(i, j int, c float64) float64 { return decay[i] * c * decay[j] }, covariance)
		for j, d := range decay {
			mean.SetVec(j, d*mean.AtVec(j))
			covariance.Set(j, j, covariance.At(j, j)+math.Pow(float64(j+1)*math.Pi, -4.004)*(1-d*d)/2)
		}
		for _, sensor := range f.Sensors {
			if y := sensor.Values[n]; y.Known() {
				h, cross := weights(sensor.Output, modes), &mat.VecDense{}
				cross.MulVec(covariance, h)
				total := mat.Dot(h, cross) + sensor.Noise*sensor.Noise
				mean.AddScaledVec(mean, (float64(y)-mat.Dot(h, mean))/total, cross)
				covariance.RankOne(covariance, -1/total, cross, cross)
			}
		}
		laws, now = append(laws, Law{mat.VecDenseCopyOf(mean), mat.DenseCopyOf(covariance)}), time
	}
	return laws
}

// Score sums up figures against their exact values.
type Score struct{ count, squares, claimed, covered float64 }

// Add counts one figure.
func (s *Score) Add(f record.Figure, exact float64) {
	s.count++
	s.squares += math.Pow(float64(f.Value)-exact, 2)
	s.claimed += float64(f.RMSE * f.RMSE)
	if float64(f.Interval[0]) <= exact && exact <= float64(f.Interval[1]) {
		s.covered++
	}
}

// RMSE is the true root mean square error.
func (s Score) RMSE() float64 { return math.Sqrt(s.squares / s.count) }

// Ratio is the true error over the claimed one.
func (s Score) Ratio() float64 { return math.Sqrt(s.squares / s.claimed) }

// Coverage is the fraction of the intervals that hold the exact value.
func (s Score) Coverage() float64 { return s.covered / s.count }

// Judge scores the means and the variances of the first output of some results, which have
// the same observations.
func Judge(results []*record.Result) (means, variances Score) {
	const modes = 128
	for n, law := range Kalman(results[0].Filtering, modes) {
		mean, variance := law.Of(results[0].Filtering.Outputs[0].Name)
		for _, r := range results {
			means.Add(r.Filtering.Outputs[0].Mean[n], mean)
			variances.Add(r.Filtering.Outputs[0].Variance[n], variance)
		}
	}
	return means, variances
}
