package field

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"github.com/mlmc/mlmc/random"
)

// closedForm is the covariance at a half-integer smoothness.
func closedForm(nu, r float64) float64 {
	z := math.Sqrt(2*nu) * r
	return map[float64]float64{0.5: 1, 1.5: 1 + z, 2.5: 1 + z + z*z/3}[nu] * math.Exp(-z)
}

// between is the covariance of two of a grid's values.
func between(m Matern, g Grid, i, j int) float64 {
	var r float64
	for axis, cells := range g.Cells {
		side := g.side(axis)
		r = math.Hypot(r, float64(i%side-j%side)/float64(cells)/m.Lengths[axis])
		i, j = i/side, j/side
	}
	return closedForm(m.Smoothness, r)
}

func centres(cells ...int) Grid { return Grid{Cells: cells} }
func nodes(cells ...int) Grid   { return Grid{Cells: cells, Nodes: true} }

func newSampler(t testing.TB, m Matern, grids ...Grid) *Sampler {
	t.Helper()
	c, err := NewCirculant(m, grids, 0)
	if err != nil {
		t.Fatal(err)
	}
	return c.NewSampler()
}

func sample(t testing.TB, s *Sampler, index int, levels []int, k int) []float64 {
	values, err := s.Sample(random.Stream{Seed: 5}, int64(index), levels, k)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func TestTransformAgreesWithGonum(t *testing.T) {
	for n := 1; n <= 400; n++ {
		waves := make([]complex128, n)
		for k := range waves {
			waves[k] = complex(math.Sin(float64(k*k)), math.Cos(float64(3*k)))
		}
		want := fourier.NewCmplxFFT(n).Sequence(nil, waves)[:n/2+1]
		if got := newTransform(n).of(waves, len(want)); !cmplxs.EqualApprox(got, want, 1e-10) {
			t.Fatalf("length %d: got %v, want %v", n, got, want)
		}
	}
}

func TestMixtureIsMatern(t *testing.T) {
	check := func(nu, r, want float64) {
		var got float64
		for _, term := range (Matern{Smoothness: nu}).mixture(r) {
			got += term.weight * math.Exp(-term.rate*r*r)
		}
		if math.Abs(got-want) > 1e-12 {
			t.Errorf("smoothness %v at %v: got %v, want %v", nu, r, got, want)
		}
	}
	for _, r := range []float64{1e-8, 1e-3, 0.1, 1, 4, 30} {
		for _, nu := range []float64{0.5, 1.5, 2.5} {
			check(nu, r, closedForm(nu, r))
		}
		check(10, r*1e-9, 1)
	}
	const besselK1At1 = 0.6019072301972346
	check(1, 1/math.Sqrt2, besselK1At1)
}

var pairs = []struct {
	Matern
	coarse, fine Grid
}{
	{Matern{0.5, []float64{0.3}}, centres(8), centres(16)},
	{Matern{2.5, []float64{2}}, nodes(5), nodes(7)},
	{Matern{0.5, []float64{0.01}}, centres(1), centres(3)},
	{Matern{0.5, []float64{0.5, 0.5}}, centres(3, 3), centres(6, 6)},
	{Matern{1.5, []float64{0.6, 0.15}}, nodes(2, 3), nodes(4, 6)},
	{Matern{1.5, []float64{0.2, 0.3, 0.4}}, centres(2, 1, 3), centres(3, 2, 5)},
}

// The covariance at a lag is the cosine sum of the squared amplitudes.
func TestEmbeddingIsExact(t *testing.T) {
	for _, pair := range pairs {
		embeddings, err := newSampler(t, pair.Matern, pair.coarse, pair.fine).embed([]int{1, 0})
		if err != nil {
			t.Fatal(err)
		}
		for _, e := range embeddings {
			for point := range e.grid.points() {
				waves, rest := []float64{1}, point
				for axis, points := range e.torus {
					cosines := make([]float64, e.waves(axis))
					for k := range points {
						cosines[min(k, points-k)] += math.Cos(
							2 * math.Pi * float64(k*(rest%e.grid.side(axis))) / float64(points))
					}
					waves, rest = outer(waves, cosines), rest/e.grid.side(axis)
				}
				floats.Mul(waves, e.amplitudes)
				got, want := floats.Dot(waves, e.amplitudes), between(pair.Matern, e.grid, 0, point)
				if math.Abs(got-want) > 1e-10 {
					t.Fatalf("%v on %v, point %d: got %v, want %v", pair.Matern, e.grid, point, got, want)
				}
			}
		}
	}
}

func TestSamplesHaveTheCovarianceInEveryRole(t *testing.T) {
	for _, pair := range pairs {
		s := newSampler(t, pair.Matern, pair.coarse, pair.fine)
		for _, role := range []struct {
			levels []int
			k      int
		}{{[]int{0}, 0}, {[]int{1, 0}, 1}, {[]int{1, 0}, 0}} {
			checkCovariance(t, s, role.levels, role.k)
		}
	}
}

// The groups skip levels, mix nested grids with others, and have no finest grid.
func TestAnyGroupOfLevelsHasTheCovariance(t *testing.T) {
	line := newSampler(t, Matern{1.5, []float64{0.7}}, nodes(2), nodes(3), nodes(4), centres(5), nodes(8))
	plane := newSampler(t, Matern{0.5, []float64{0.3, 0.3}}, centres(1, 2), centres(4, 1), centres(2, 2), centres(2, 4))
	for s, groups := range map[*Sampler][][]int{line: {{4, 3, 2, 1, 0}, {3, 0}}, plane: {{3, 1, 0}}} {
		for _, levels := range groups {
			first := slices.Clone(sample(t, s, 1, levels, 1))
			for k := range levels {
				checkCovariance(t, s, levels, k)
			}
			if again := sample(t, s, 1, levels, 1); !slices.Equal(again, first) {
				t.Errorf("levels %v: a sample was %v, and is now %v", levels, first, again)
			}
		}
	}
}

// A product of standard normals with correlation c has variance 1 + c². Five
// standard errors leave a chance below 1% that any entry fails.
func checkCovariance(t *testing.T, s *Sampler, levels []int, k int) {
	t.Helper()
	const samples = 6000
	grid := s.grids[levels[k]]
	size := grid.points()
	sums := make([]float64, size*size)
	for index := range samples {
		values := sample(t, s, index, levels, k)
		for i, value := range values {
			floats.AddScaled(sums[i*size:][:size], value/samples, values)
		}
	}
	for entry, got := range sums {
		want := between(s.covariance, grid, entry/size, entry%size)
		if math.Abs(got-want) > 5*math.Sqrt((1+want*want)/samples) {
			t.Fatalf("%v on %v, entry %d: got %v, want %v", s.covariance, grid, entry, got, want)
		}
	}
}

// Cells 1, 4, 7... of a grid have the centres of one a third as fine. A shift of
// one fine cell would give a mean square of 2 - 2C(h), which is 0.006.
func TestCentresAreCoupledInPlace(t *testing.T) {
	const cells, samples = 16, 20
	s := newSampler(t, Matern{2.5, []float64{0.35, 0.35}}, centres(cells, cells), centres(3*cells, 3*cells))
	var meanSquare float64
	for index := range samples {
		fine := slices.Clone(sample(t, s, index, []int{1, 0}, 0))
		for i, value := range sample(t, s, index, []int{1, 0}, 1) {
			difference := value - fine[(3*(i/cells)+1)*3*cells+3*(i%cells)+1]
			meanSquare += difference * difference / (samples * cells * cells)
		}
	}
	if meanSquare > 1e-4 {
		t.Errorf("mean square difference %v", meanSquare)
	}
}

func TestNestedNodesShareValues(t *testing.T) {
	s := newSampler(t, Matern{0.5, []float64{0.2, 0.2}}, nodes(2, 2), nodes(4, 6))
	coarse := slices.Clone(sample(t, s, 3, []int{1, 0}, 1))
	fine := sample(t, s, 3, []int{1, 0}, 0)
	for i, value := range coarse {
		if value != fine[i/3*15+i%3*2] {
			t.Fatalf("coarse %v, fine %v", coarse, fine)
		}
	}
}

func TestOversizedEmbeddingIsRefused(t *testing.T) {
	err := newSampler(t, Matern{0.5, []float64{1, 1, 1}}, centres(300, 300, 300)).Prepare(0)
	if err == nil || !strings.Contains(err.Error(), "300 x 300 x 300 cells needs more than") {
		t.Error(err)
	}
}

// The eigenvalues of exp(-|x-y|/ℓ) are 2ℓ/(1 + ℓ²ω²), where ω + 2 atan(ℓω) = jπ.
func TestExponentialEigenvalues(t *testing.T) {
	const length, terms = 0.3, 20
	e, err := NewExpansion(Matern{0.5, []float64{length}}, nil, terms)
	if err != nil {
		t.Fatal(err)
	}
	for j, got := range e.eigenvalues {
		var omega float64
		for range 200 {
			omega = float64(j+1)*math.Pi - 2*math.Atan(length*omega)
		}
		if want := 2 * length / (1 + length*length*omega*omega); math.Abs(got/want-1) > 0.005 {
			t.Errorf("eigenvalue %d: got %v, want %v", j, got, want)
		}
	}
}

// What a series leaves out is a covariance too, so by Cauchy-Schwarz it is at
// most sqrt(d_i d_j), where d is the variance missing at a point.
func TestSeriesHasTheCovariance(t *testing.T) {
	const terms, quadratureError = 40, 0.004
	identity := make([][]float64, terms)
	for j := range identity {
		identity[j] = make([]float64, terms)
		identity[j][j] = 1
	}
	for _, c := range []struct {
		Matern
		grid Grid
	}{
		{Matern{0.5, []float64{0.3}}, centres(101)},
		{Matern{2.5, []float64{0.3}}, nodes(50)},
		{Matern{1.5, []float64{0.8, 0.3}}, centres(13, 21)},
		{Matern{0.5, []float64{1, 2, 3}}, centres(9, 7, 5)},
	} {
		e, err := NewExpansion(c.Matern, []Grid{c.grid}, terms)
		if err != nil {
			t.Fatal(err)
		}
		series, size := e.NewSeries(), c.grid.points()
		covariance := make([]float64, size*size)
		for j := range terms {
			mode := series.Sum(identity, j, 0)
			for i, value := range mode {
				floats.AddScaled(covariance[i*size:][:size], value, mode)
			}
		}
		absent := func(i int) float64 { return max(1-covariance[i*size+i], 0) }
		var kept float64
		for i := range size {
			kept += covariance[i*size+i] / float64(size)
			for j := range size {
				got, want := covariance[i*size+j], between(c.Matern, c.grid, i, j)
				if math.Abs(got-want) > math.Sqrt(absent(i)*absent(j))+quadratureError {
					t.Fatalf("%v, points %d and %d: got %v, want %v", c.Matern, i, j, got, want)
				}
			}
		}
		if math.Abs(kept-e.VarianceKept()) > quadratureError || kept < 0.9 {
			t.Errorf("%v keeps %v, but reports %v", c.Matern, kept, e.VarianceKept())
		}
	}
}

func BenchmarkCirculant(b *testing.B) {
	for _, cells := range []int{8, 64, 512} {
		b.Run(fmt.Sprint(cells), func(b *testing.B) {
			s, levels := newSampler(b, Matern{0.5, []float64{0.1, 0.1}}, centres(cells, cells)), []int{0}
			sample(b, s, 0, levels, 0)
			for b.Loop() {
				sample(b, s, 1, levels, 0)
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*cells*cells), "ns/cell")
		})
	}
}
