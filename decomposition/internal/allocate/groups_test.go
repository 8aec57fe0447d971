package allocate_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/mlmc/mlmc/decomposition/internal/allocate"
	"github.com/mlmc/mlmc/decomposition/internal/term"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/test/testmodel"
)

// overPlain is the variance over that of 50 samples of the last model, which cost the budget.
func overPlain(variance float64) float64 { return variance * 50 / testmodel.DragCovariance.At(3, 3) }

// The allocations are those of Table 4 of Ayoul-Guilmard et al. (2020).
func TestControlVariatesGiveEquation56(t *testing.T) {
	f := estimators.NewFidelities(testmodel.DragCovariance, false)
	for _, c := range []struct {
		groups  []estimators.Group
		samples []float64
		want    float64
	}{
		{[]estimators.Group{0b1111, 0b0111, 0b0001}, []float64{43, 1, 312}, 0.728483},
		{[]estimators.Group{0b1011, 0b0011, 0b0001}, []float64{46, 4, 481}, 0.664458},
		{[]estimators.Group{0b1001, 0b0001}, []float64{48, 271}, 0.666011},
	} {
		if got := overPlain(f.Variance(c.groups, c.samples)); math.Abs(got-c.want) > 5e-7 {
			t.Errorf("%v: %.7f, want %.6f", c.samples, got, c.want)
		}
	}
}

func TestTheBudgetOfTheReportDropsTwoModels(t *testing.T) {
	solves, variance := spendOnModels(testmodel.DragCovariance, testmodel.DragCosts, 50*testmodel.DragCosts[3], false)
	if !slices.Equal(solves, []float64{739, 0, 0, 47}) || math.Abs(overPlain(variance)-0.640950) > 5e-7 {
		t.Errorf("solves %v leave %.7f; want 739 and 47, at 0.640950", solves, overPlain(variance))
	}
}

func randomCovariance(rng *rand.Rand, models int) *mat.SymDense {
	loads := mat.NewDense(models, models+1, nil)
	for i := range models {
		scale := math.Exp(4 * rng.NormFloat64())
		for j := range models {
			loads.Set(i, j+1, scale*rng.NormFloat64()*math.Exp2(-float64(i+1)))
		}
		loads.Set(i, 0, scale)
	}
	var covariance mat.SymDense
	covariance.SymOuterK(1, loads)
	return &covariance
}

// The reference is generalised least squares on the means of all the groups.
func TestBestLinearWeightsAreLeastSquares(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		covariance, groups := randomCovariance(rng, 4), []estimators.Group{0b1111, 0b0110, 0b0011, 0b0001}
		samples := []float64{5, 20 + 100*rng.Float64(), 1000 * rng.Float64(), 1e4}
		design, noise, row := mat.NewDense(9, 4, nil), mat.NewDense(9, 9, nil), 0
		for g, group := range groups {
			for i, a := range group.Models() {
				design.Set(row+i, a, 1)
				for j, b := range group.Models() {
					correlation := covariance.At(a, b) / math.Sqrt(covariance.At(a, a)*covariance.At(b, b))
					noise.Set(row+i, row+j, correlation/samples[g])
				}
			}
			row += len(group.Models())
		}
		var whitened, information, inverse mat.Dense
		if err := whitened.Solve(noise, design); err != nil {
			t.Fatal(err)
		}
		information.Mul(design.T(), &whitened)
		if err := inverse.Inverse(&information); err != nil {
			t.Fatal(err)
		}
		want := inverse.At(3, 3) * covariance.At(3, 3)
		best := estimators.NewFidelities(covariance, true).Variance(groups, samples)
		controls := estimators.NewFidelities(covariance, false).Variance(groups, samples)
		if math.Abs(best/want-1) > 1e-6 || controls < best*(1-1e-6) {
			t.Errorf("the best variance is %v, want %v; control variates have %v", best, want, controls)
		}
	}
}

func TestBestLinearAllocationIsNoWorseThanControlVariates(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 10 {
		const budget = 1e7
		covariance, costs := randomCovariance(rng, 5), []float64{1, 3, 20, 100, 1000}
		rng.Shuffle(4, func(i, j int) { costs[i], costs[j] = costs[j], costs[i] })
		_, controls := spendOnModels(covariance, costs, budget, false)
		solves, best := spendOnModels(covariance, costs, budget, true)
		spent := mat.Dot(mat.NewVecDense(5, solves), mat.NewVecDense(5, costs))
		plain := covariance.At(4, 4) * costs[4] / budget
		if best > 1.01*controls || controls > plain || spent > budget || spent < 0.999*budget {
			t.Errorf("variances: best %v, control variates %v, plain %v; spent %v", best, controls, plain, spent)
		}
	}
}

// spendOnModels plans a budget for a known covariance, with no samples yet.
func spendOnModels(covariance *mat.SymDense, costs []float64, budget float64, bestLinear bool) ([]float64, float64) {
	f := estimators.NewFidelities(covariance, bestLinear)
	groups, _ := allocate.BestNesting(f, costs)
	if bestLinear {
		groups = nil
		for group := range estimators.Group(1<<len(costs) - 1) {
			groups = append(groups, group+1)
		}
	}
	cost := func(g estimators.Group) float64 { return term.Costs{Single: costs}.Of(term.OfGroup(g)) }
	slices.SortFunc(groups, func(a, b estimators.Group) int { return cmp.Compare(cost(a), cost(b)) })
	p := allocate.Groups{
		Goals:  []*allocate.Models{{Models: &estimators.Models{Fidelities: f}, Guard: 1}},
		Fewest: func(term.Term) float64 { return 1 },
	}
	for _, group := range groups {
		p.Terms, p.Cost = append(p.Terms, term.OfGroup(group)), append(p.Cost, cost(group))
		p.Have, p.Least = append(p.Have, 0), append(p.Least, 8)
	}
	best := p.Best(budget, []float64{1})
	solves := make([]float64, len(costs))
	for g, t := range best.Terms {
		for _, model := range t.Group.Models() {
			solves[model] += best.Samples[g]
		}
	}
	return solves, best.VarianceOf(0, best.Samples)
}
