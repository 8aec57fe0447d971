package flow

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// randomFlow has a grid of any shape, and a rough velocity that crosses neither end.
func randomFlow(r *rand.Rand, viscosity float64) *Flow {
	faces := func(cells int) []float64 {
		all := []float64{0}
		for i := range cells {
			all = append(all, all[i]+0.1+0.3*r.Float64())
		}
		return all
	}
	g := Grid{Front: 2 + r.IntN(4), Top: 1 + r.IntN(4)}
	g.Back = g.Front + 1 + r.IntN(6)
	g.X, g.Y = faces(g.Back+2+r.IntN(9)), faces(g.Top+2+r.IntN(9))
	f := New(g)
	f.Start(viscosity, 0, func(x, _ float64) Vector {
		if x == 0 || x == g.X[len(g.X)-1] {
			return Vector{}
		}
		return Vector{r.NormFloat64(), r.NormFloat64()}
	})
	return f
}

func (f *Flow) energy() (sum float64) {
	for i := 1; i <= f.x.n; i++ {
		for j := 1; j <= f.y.n; j++ {
			sum += math.Pow(f.u.column(i)[j], 2)*f.x.gap[i]*f.y.width[j] + math.Pow(f.v.column(i)[j],
				2)*f.x.width[i]*f.y.gap[j]
		}
	}
	return sum / 2
}

func TestNoCellGainsMassAndTheBlockStaysAtRest(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		f := randomFlow(r, 0.01)
		f.Step(0.01)
		for i := 1; i <= f.x.n; i++ {
			for j := 1; j <= f.y.n; j++ {
				east, west, north, south := f.u.column(i)[j], f.u.column(i - 1)[j], f.v.column(i)[j], f.v.column(i)[j-1]
				if divergence := (east-west)/f.x.width[i] +
					(north-south)/f.y.width[j]; !(math.Abs(divergence) < 1e-12) {
					t.Fatalf("cell (%d, %d) has the divergence %v", i, j, divergence)
				}
				if f.front < i && i <= f.back && f.bottom < j && j <= f.top &&
					[4]float64{east, west, north, south} != [4]float64{} {
					t.Fatalf("cell (%d, %d) of the block moves", i, j)
				}
			}
		}
	}
}

func TestOnlyViscosityTakesEnergy(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		for _, viscosity := range []float64{0, 0.01} {
			f := randomFlow(r, viscosity)
			before := f.energy()
			f.Step(1e-3)
			if loss := 1 - f.energy()/before; viscosity == 0 && !(math.Abs(loss) < 1e-12) ||
				viscosity > 0 && !(loss > 1e-4) {
				t.Fatalf("a viscosity of %v takes %v of the energy", viscosity, loss)
			}
		}
	}
}

func TestStepsAreOfTheFourthOrder(t *testing.T) {
	after := func(steps int) (results [3]float64) {
		f := randomFlow(rand.New(rand.NewPCG(5, 6)), 0.02)
		for range steps {
			force := f.Step(0.2 / float64(steps))
			results[0], results[1] = results[0]+force.X/float64(steps), results[1]+force.Y/float64(steps)
		}
		results[2] = f.energy()
		return results
	}
	coarse, middle, fine := after(32), after(64), after(128)
	for i, name := range []string{"drag", "lift", "energy"} {
		if order := math.Log2((coarse[i] - middle[i]) / (middle[i] - fine[i])); !(math.Abs(order-4) < 0.3) {
			t.Errorf("the %s has the order %v", name, order)
		}
	}
}

// An ideal flow with the circulation G has the lift -U G (Kutta and Joukowski). Its speed
// is infinite at the corners, so grids converge slowly, and are extrapolated by Aitken's rule.
func TestCirculationGivesTheLiftOfKuttaAndJoukowski(t *testing.T) {
	const speed, circulation, far, outer = 1.5, 0.8, 200, 80
	lift := func(half int) float64 {
		g := Grid{Top: half, Front: outer, Back: outer + 2*half}
		g.Y = Stretch(Stretch([]float64{0}, 0.5, 100, half), far, 4/float64(half), outer)
		g.X = mirrored(g.Y)
		f := New(g)
		f.Start(0, 0, func(x, y float64) Vector {
			if math.Abs(x) == far {
				return Vector{X: speed}
			}
			swirl := circulation / (2 * math.Pi * (x*x + y*y))
			return Vector{speed - swirl*y, swirl * x}
		})
		return f.Step(1e-6).Y
	}
	coarse, middle, fine := lift(4), lift(8), lift(16)
	if got := fine - (fine-middle)*(fine-middle)/(fine-2*middle+
		coarse); !(math.Abs(got/(-speed*circulation)-1) < 0.005) {
		t.Errorf("lifts of %v, %v and %v lead to %v, want %v", coarse, middle, fine, got, -speed*circulation)
	}
}

func TestVectorKernelsGiveTheScalarBits(t *testing.T) {
	r := rand.New(rand.NewPCG(7, 8))
	random := func(columns, height int) field {
		f := newField(columns, height)
		for i := range f.all {
			f.all[i] = r.NormFloat64()
		}
		return f
	}
	for terms := 1; terms < 30; terms++ {
		columns, height := blockColumns*(1+terms%3), roundUp(terms, blockHeight)
		in, basis := random(columns, height), random(terms, height)
		got, want := random(columns, height), random(columns, height)
		multiply(got, in, basis)
		multiplyScalar(want, in, basis)
		other := random(columns, height)
		addProduct(got.all, in.all, other.all)
		addProductScalar(want.all, in.all, other.all)
		if !slices.Equal(got.all, want.all) {
			t.Errorf("%d terms give other bits", terms)
		}
	}
}
