package dynamics

import "github.com/mlmc/mlmc/random"

// Problem is what a study with [[observation]]s adds to a job.
type Problem struct {
	// Start is the time of the initial states.
	Start   float64
	Sensors []Sensor
	// Correlation is that of the sensors' errors, row by row, or nil where those are independent.
	Correlation []float64
	// Radius, if set, localises the filter: along each axis, it is the distance at which a sensor's weight ends.
	// Positions then has the coordinates of each sensor, and Period may have each axis's, or 0.
	Radius, Period []float64
	Positions      [][]float64
	// Either Load reads the observations, on rank 0 alone, or they are a Twin's.
	Load func() (*Observations, error)
	Twin *Twin
	// Ensembles is the number of independent filters whose estimates are averaged. A tolerance may add more.
	Ensembles int
	// Budget is the work for each observation time, or 0.
	Budget float64
	// PilotTimes is the number of first observation times from which the sizes follow.
	PilotTimes int
	// KeepStates keeps the state's mean and variance at every time, and not only the last.
	KeepStates bool
}

// Sensor observes an output of the model, with normal noise.
type Sensor struct {
	Output int
	Column string
	// Noise is a standard deviation.
	Noise float64
}

// Twin draws the observations from one run of the model's finest level.
type Twin struct {
	Times    int
	Interval float64
	Seed     uint64
}

// Observations are what the sensors gave at rising times.
type Observations struct {
	Times []float64
	// Values[n] follows the sensors, with NaN for a missing value.
	Values [][]float64
	// File and Lines say where they were read.
	File  string
	Lines []int
}

// Noise is a stream's own for the interval that ends at observation n, counting from 1.
// The start has n = 0.
func Noise(stream random.Stream, n int) random.Stream {
	const golden = 0x9e3779b97f4a7c15
	stream.Seed += uint64(n) * golden
	return stream
}
