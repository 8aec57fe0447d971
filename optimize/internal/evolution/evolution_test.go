package evolution

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/internal/optimize/search"
)

func box(dimensions, objectives int, low, high float64) *search.Problem {
	p := &search.Problem{Maximize: make([]bool, objectives), Population: 12, Step: 0.2}
	for i := range dimensions {
		p.Variables = append(p.Variables, search.Variable{
			Name: fmt.Sprint("x", i), Min: low, Max: high, Start: 0.9*low + 0.1*high,
		})
	}
	return p
}

func solve(t *testing.T, p *search.Problem, seed uint64, generations int,
	values func(x []float64) []float64) []search.Trial {
	t.Helper()
	space, err := NewSpace(p, seed)
	if err != nil {
		t.Fatal(err)
	}
	strategy := space.NewStrategy()
	for range generations {
		var trials []search.Trial
		for _, point := range strategy.Ask(false) {
			design, _ := space.Design(point)
			if !p.Allows(design) {
				t.Fatalf("%v breaks a rule", design)
			}
			trials = append(trials, search.Trial{
				Point: point, Design: design, Values: values(design), Errors: make([]float64, p.Goals()),
			})
		}
		strategy.Tell(trials, false)
	}
	return strategy.Best()
}

func near(t *testing.T, name string, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("%s: got %.6v, want %.6v", name, got, want)
	}
}

func TestKnownOptima(t *testing.T) {
	rosenbrock := func(x []float64) []float64 {
		return []float64{
			100*math.Pow(x[1]-x[0]*x[0], 2) + math.Pow(1-x[0], 2) + 100*math.Pow(x[2]-x[1]*x[1], 2) + math.Pow(1-x[1],
				2),
		}
	}
	// On the unit ball, c'x is least at -c/|c|.
	linear := func(x []float64) float64 { return 1e-3 * (x[0] + 2*x[1] + 2*x[2] + 4*x[3]) }
	ball, _ := search.Compile("x0*x0 + x1*x1 + pow(X2, 2) + x3*x3", []string{"x0", "x1", "x2", "x3"})
	for seed := range uint64(5) {
		near(t, "valley", solve(t, box(3, 1, -2, 3), seed, 200, rosenbrock)[0].Design, 1e-4, 1, 1, 1)

		p := box(2, 1, -1, 2)
		p.Maximize[0] = true
		near(t, "bound", solve(t, p, seed, 60, func(x []float64) []float64 {
			return []float64{x[0] - x[1]*x[1]}
		})[0].Design, 1e-4, 2, 0)

		p = box(4, 1, -3, 3)
		p.Rules = []search.Rule{{Expression: ball, Min: math.Inf(-1), Max: 1}}
		near(t, "rule", solve(t, p, seed, 100, func(x []float64) []float64 { return []float64{linear(x)} })[0].Design,
			2e-3, -0.2, -0.4, -0.4, -0.8)

		p.Rules, p.Limits = nil, []search.Bounds{{Min: math.Inf(-1), Max: 1e6}, {Min: -5, Max: math.Inf(1)}}
		limited := solve(t, p, seed, 150, func(x []float64) []float64 {
			return []float64{linear(x), 1e6 * ball.At(x), x[0]}
		})
		near(t, "limit", limited[0].Design, 5e-3, -0.2, -0.4, -0.4, -0.8)

		failing := func(x []float64) []float64 {
			if x[0] > 1.2 {
				return []float64{math.NaN()}
			}
			return []float64{math.Hypot(x[0]-1, x[1])}
		}
		near(t, "failures", solve(t, box(2, 1, -1, 2), seed, 80, failing)[0].Design, 1e-4, 1, 0)
	}
}

// The front of Zitzler, Deb and Thiele's second problem is 1 - f^2, which no weighted sum finds.
func TestAConcaveFront(t *testing.T) {
	p := box(4, 2, 0, 1)
	p.Population = 24
	front := solve(t, p, 1, 80, func(x []float64) []float64 {
		g := 1 + 3*(x[1]+x[2]+x[3])
		return []float64{x[0], g * (1 - math.Pow(x[0]/g, 2))}
	})
	last := 0.0
	for _, trial := range append(front, search.Trial{Values: []float64{1, 0}}) {
		if f := trial.Values; f[1] > 1-f[0]*f[0]+0.01 || f[0] > last+0.2 {
			t.Errorf("%.4v follows %.4v", f, last)
		}
		last = trial.Values[0]
	}
}

func TestRulesThatNoDesignKeepsAreRefused(t *testing.T) {
	p := box(2, 1, 0, 1)
	sum, _ := search.Compile("x0 + x1", []string{"x0", "x1"})
	for least, allowed := range map[float64]bool{1.9999: true, 2.1: false} {
		p.Rules = []search.Rule{{Expression: sum, Min: least, Max: math.Inf(1)}}
		if _, err := NewSpace(p, 1); (err == nil) != allowed {
			t.Errorf("a sum of %v: %v", least, err)
		}
	}
}
