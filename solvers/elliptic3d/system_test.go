package elliptic3d

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
)

type field func(p [3]float64) float64

// documented are the coefficient and the forcing as the package's comment gives them.
func documented(in inputs) (a, f field) {
	cosines := func(p [3]float64) (x, y, z float64) {
		return math.Cos(math.Pi * p[0]), math.Cos(math.Pi * p[1]), math.Cos(math.Pi * p[2])
	}
	a = func(p [3]float64) float64 {
		x, y, z := cosines(p)
		return math.Exp((in[0]*(1+x)*(1+y) + in[1]*(1-y)*(1+z) + in[2]*(1-x)*(1-z)) / 4)
	}
	f = func(p [3]float64) float64 {
		x, y, z := cosines(p)
		return 15 * math.Sqrt((1-x*x)*(1-y*y)*(1-z*z)) * (1 + in[3]*(1+x)*(1-y)*(1+z)/5)
	}
	return a, f
}

// denseEnergy assembles the finite volumes face by face, and solves by Cholesky.
func denseEnergy(t *testing.T, sizes [3]int, a, f field) float64 {
	cells, strides := cellCount(sizes[:]), [3]int{1, sizes[0], sizes[0] * sizes[1]}
	centre := func(c int) (p [3]float64) {
		for d, n := range sizes {
			p[d] = (float64(c/strides[d]%n) + 0.5) / float64(n)
		}
		return p
	}
	matrix, load := mat.NewSymDense(cells, nil), mat.NewVecDense(cells, nil)
	for c := range cells {
		load.SetVec(c, f(centre(c)))
		var diagonal float64
		for d, n := range sizes {
			for _, side := range []int{-1, 1} {
				if next := c/strides[d]%n + side; next < 0 || next == n {
					diagonal += 2 * a(centre(c)) * float64(n*n)
					continue
				}
				neighbour := c + side*strides[d]
				face := math.Sqrt(a(centre(c))*a(centre(neighbour))) * float64(n*n)
				matrix.SetSym(c, neighbour, -face)
				diagonal += face
			}
		}
		matrix.SetSym(c, c, diagonal)
	}
	var cholesky mat.Cholesky
	var u mat.VecDense
	if !cholesky.Factorize(matrix) || cholesky.SolveVecTo(&u, load) != nil {
		t.Fatal("the matrix is not positive definite")
	}
	return mat.Dot(load, &u) / float64(cells)
}

func randomInputs(count int, amplitude float64) []inputs {
	rng, samples := rand.New(rand.NewPCG(1, 2)), make([]inputs, count)
	for n := range samples {
		for m := range samples[n] {
			samples[n][m] = amplitude * (2*rng.Float64() - 1)
		}
	}
	return samples
}

// corners are the 16 samples whose inputs are all ±amplitude.
func corners(amplitude float64) []inputs {
	samples := make([]inputs, 16)
	for n := range samples {
		for m := range samples[n] {
			samples[n][m] = amplitude * float64(1-2*(n>>m&1))
		}
	}
	return samples
}

func TestEnergyMatchesDenseSolve(t *testing.T) {
	for _, sizes := range [][3]int{{2, 2, 2}, {4, 4, 4}, {2, 4, 8}, {2, 8, 4}, {4, 2, 8}, {4, 8, 2}, {8, 2, 4},
		{8, 4, 2}, {32, 2, 2}, {8, 2, 8}} {
		for bound, samples := range map[float64][]inputs{1e-12: append(randomInputs(8, 1), corners(1)...),
			1e-9: corners(maxInput)} {
			for n, got := range energies(t, sizes, samples...) {
				a, f := documented(samples[n])
				if want := denseEnergy(t, sizes, a, f); !(math.Abs(got/want-1) <= bound) {
					t.Errorf("%v, inputs %v: %v, want %v", sizes, samples[n], got, want)
				}
			}
		}
	}
}

func TestSineTransformMatchesItsDefinition(t *testing.T) {
	for n := minSide; n <= maxSide; n *= 2 {
		transform := axisOf(n).transform
		modes := make([]float64, n*n)
		for c := range modes {
			j, k := c/n, transform.modes[c%n]
			modes[c] = math.Sqrt(2/float64(n)) * math.Sin(math.Pi*float64(k*(2*j+1)%(4*n))/float64(2*n))
			if k == n {
				modes[c] /= math.Sqrt2
			}
		}
		rotate(transform.forward, modes, n, n)
		for c, got := range modes {
			if c/n == c%n {
				got = math.Abs(got) - 1
			}
			if !(math.Abs(got) < 1e-14) {
				t.Fatalf("n = %d: row %d of mode %d is off by %g", n, c/n, transform.modes[c%n], got)
			}
		}
	}
}

// The solution is Π p(1-p) e^p, under a coefficient with no symmetry at the boundary.
func TestManufacturedSolutionIsOfSecondOrderInEachDirection(t *testing.T) {
	a := func(p [3]float64) float64 { return math.Exp(p[0] * p[1] * p[2]) }
	u := func(p [3]float64) float64 {
		return p[0] * (1 - p[0]) * p[1] * (1 - p[1]) * p[2] * (1 - p[2]) * math.Exp(p[0]+p[1]+p[2])
	}
	f := func(p [3]float64) (sum float64) {
		for d, x := range p {
			// These are the derivatives of u over u, and the derivative of log a.
			slope, curvature, drift := (1-x-x*x)/(x*(1-x)), -(3+x)/(1-x), p[(d+1)%3]*p[(d+2)%3]
			sum -= curvature + drift*slope
		}
		return a(p) * u(p) * sum
	}
	integral := func(g func(float64) float64) float64 { return quad.Fixed(g, 0, 1, 12, nil, 0) }
	exact := integral(func(x float64) float64 {
		return integral(func(y float64) float64 {
			return integral(func(z float64) float64 { return f([3]float64{x, y, z}) * u([3]float64{x, y, z}) })
		})
	})
	solve := func(sizes [3]int) float64 {
		var s system
		s.reshape(sizes[:])
		for c := range s.root {
			var p [3]float64
			for rest, k := c, 2; k >= 0; k-- {
				n := sizes[s.directions[k]]
				p[s.directions[k]], rest = (float64(rest%n)+0.5)/float64(n), rest/n
			}
			s.root[c], s.load[c] = math.Sqrt(a(p)), f(p)
		}
		energy, err := s.energy(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return energy
	}
	base := solve([3]int{16, 16, 16})
	extrapolated := base
	for d := range 3 {
		fine, finer := [3]int{16, 16, 16}, [3]int{16, 16, 16}
		fine[d], finer[d] = 32, 64
		first, second := solve(fine)-base, solve(finer)-solve(fine)
		if order := math.Log2(first / second); !(math.Abs(order-2) < 0.05) {
			t.Errorf("direction %d: order %.3f", d, order)
		}
		extrapolated += first * 4 / 3
	}
	if before, after := math.Abs(base-exact), math.Abs(extrapolated-exact); !(after < before/30) {
		t.Errorf("extrapolation takes the error from %g to %g", before, after)
	}
}

func TestIterationsDoNotDependOnTheGrid(t *testing.T) {
	var s system
	for _, sizes := range [][]int{{4, 4, 4}, {32, 32, 32}, {256, 4, 4}, {4, 256, 4}, {4, 4, 256}, {128, 128, 4},
		{2, 1024, 2}, {1024, 2, 16}} {
		s.reshape(sizes)
		for amplitude, most := range map[float64]int{1: 5, maxInput: 25} {
			for _, in := range corners(amplitude)[:8] {
				s.assemble(in)
				if _, err := s.energy(t.Context()); err != nil || s.iterations > most {
					t.Errorf("%v, inputs %v: %d iterations, error %v", sizes, in, s.iterations, err)
				}
			}
		}
	}
}
