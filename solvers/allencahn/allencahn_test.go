package allencahn

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const viscosity = 0.02

// middles returns u(1/2) at a time, on a grid and on one with half its cells.
func middles(t *testing.T, cells, size int, end, sigma, amplitude, spread float64) (fine, coarse []float64) {
	s := Builtin().NewSolver([]solvers.Value{{Fixed: viscosity}, {Fixed: sigma}, {Fixed: amplitude}, {Fixed: spread}},
		[]int{cells / 2, cells})
	batch := &solvers.Batch{Levels: []int{1, 0}, Size: size, Noise: random.Stream{Seed: 1},
		Outputs: make([][][]float64, 2)}
	for i := range 8 {
		batch.Outputs[i%2] = append(batch.Outputs[i%2], make([]float64, size))
	}
	if err := dynamics.Forecast(t.Context(), s.(*solver), batch, func(level int) int {
		return cells/2<<level - 1
	}, end); err != nil {
		t.Fatal(err)
	}
	return batch.Outputs[0][2], batch.Outputs[1][2]
}

// The steady state with the height a has the length 2 K(m) sqrt(viscosity / (1 - a^2 / 2)),
// for m = a^2 / (2 - a^2).
func TestItSettlesInTheExactSteadyState(t *testing.T) {
	fine, coarse := middles(t, 256, 1, 12, 0, 0.3, 0)
	a := 2*fine[0] - coarse[0]
	if length := 2 * mathext.CompleteK(a*a/(2-a*a)) * math.Sqrt(viscosity/(1-a*a/2)); math.Abs(length-1) > 1e-3 {
		t.Errorf("the height %v is that of the length %v", a, length)
	}
}

// While u is small, its waves are Ornstein-Uhlenbeck processes.
func TestSmallNoiseHasTheVarianceOfTheLinearEquation(t *testing.T) {
	const size, small, end = 8000, 1e-3, 0.5
	var want float64
	for k := 1.0; k <= waves; k += 2 {
		rate := 2 * (1 - viscosity*k*k*math.Pi*math.Pi)
		want += small * small / (k * k) * (math.Exp(rate*end)/4 + math.Expm1(rate*end)/rate)
	}
	fine, coarse := middles(t, 32, size, end, small, 0, small/2)
	if got := 2*stat.Variance(fine, nil) - stat.Variance(coarse, nil); math.Abs(got/want-1) > 4*math.Sqrt(2.0/size) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPairsConvergeAtTheFirstOrder(t *testing.T) {
	distance := func(cells int) (sum float64) {
		fine, coarse := middles(t, cells, 300, 0.5, 0.4, 0, 0.5)
		for n := range fine {
			sum += math.Pow(fine[n]-coarse[n], 2)
		}
		return math.Sqrt(sum)
	}
	if order := math.Log2(distance(32)/distance(128)) / 2; order < 0.85 || order > 1.4 {
		t.Errorf("the order is %v", order)
	}
}

func TestProjectionsInterpolate(t *testing.T) {
	project := func(from []float64, length int) [7]float64 {
		var to [7]float64
		if err := new(solver).Project(t.Context(),
			&dynamics.Block{Size: 1, States: [][]float64{to[:length]}}, from); err != nil {
			t.Fatal(err)
		}
		return to
	}
	up := project([]float64{2, 6, 4}, 7)
	if down := project(up[:], 3); up != [7]float64{1, 2, 4, 6, 5, 4, 2} || down != [7]float64{2, 6, 4} {
		t.Errorf("got %v and %v", up, down)
	}
}
