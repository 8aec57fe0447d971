package mlmc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/pairings"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testmodel"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// unit turns a value of order 1 into an output.
type unit struct{ factor, offset float64 }

func (u unit) of(x float64) float64 { return u.offset + u.factor*x }

func (u unit) curve() string {
	return fmt.Sprintf(", range = [%.17e, %.17e], points = 3", u.of(-0.5), u.of(0.5))
}

// question is an estimate, the power of the unit that it is in, and whether an offset moves it.
type question struct {
	keys      string
	dimension int
	moves     bool
}

func momentQuestions(unit) []question {
	return []question{
		{`statistic = "mean"`, 1, true}, {`statistic = "variance"`, 2, false}, {`statistic = "std"`, 1, false},
		{`statistic = "skewness"`, 0, false}, {`statistic = "kurtosis"`, 0, false},
		{`statistic = "moment", order = 3`, 3, false},
		{`statistic = "moment", order = 8`, 8, false}, {`statistic = "mean_std", k = 2`, 1, true},
	}
}

func distributionQuestions(u unit) []question {
	threshold := fmt.Sprintf(`statistic = "failure_probability", threshold = %.17e`, u.of(1))
	return append(momentQuestions(u), []question{
		{`statistic = "quantile", probability = 0.1`, 1, true}, {`statistic = "cvar", probability = 0.9`, 1, true},
		{threshold, 0, false}, {threshold + `, method = "indicator"`, 0, false},
		{`statistic = "cdf"` + u.curve(), 0, false}, {`statistic = "pdf"` + u.curve(), -1, false},
	}...)
}

func allQuestions(u unit) []question {
	return append(distributionQuestions(u), question{`statistic = "covariance", outputs = ["q", "r"]`, 2, false},
		question{`statistic = "correlation", outputs = ["x", "q"]`, 0, false},
		question{`statistic = "sobol"`, 0, false},
		question{`statistic = "pdf", method = "gram-charlier"` + u.curve(), -1, false})
}

func seriesQuestions(unit) []question {
	return []question{
		{`statistic = "mean", output = "s"`, 1, true}, {`statistic = "std", output = "s"`, 1, false},
		{`statistic = "std", output = "s", combined = true`, 1, false},
	}
}

// inUnit runs a skewed output of either sign, on two directions of mesh.
func inUnit(t *testing.T, u unit, settings string, questions []question, tolerance string) *record.Result {
	t.Helper()
	model := mlmc.Model{Name: "units", Outputs: []string{"q", "r"}, Batch: 64}
	if strings.Contains(questions[0].keys, `"s"`) {
		model.Series = []string{"s"}
	}
	model.Solve = func(s *mlmc.Sample, outputs []float64) error {
		x, y, h, k := s.Float("x"), s.Float("y"), 1/s.Float("nx"), 1/s.Float("ny")
		q := (math.Exp(0.4*x) + 0.5*y) * (1 + h*h*math.Cos(y)) * (1 + k*k*math.Cos(x))
		outputs[0], outputs[1] = u.of(q-1), u.of(q*y)
		if model.Series != nil {
			values := make([]float64, 64)
			for i := range values {
				values[i] = u.of(q + s.Rand().NormFloat64())
			}
			s.Record("s", nil, values)
		}
		return nil
	}
	text := `model.name = "units"
input = [{ name = "x", distribution = "normal", mean = 0, std = 1 },
  { name = "y", distribution = "normal", mean = 0, std = 1 }]
level = [{ nx = 2, ny = 2, cost = 1 }, { nx = 4, ny = 4, cost = 4 },
  { nx = 8, ny = 8, cost = 16 }, { nx = 16, ny = 16, cost = 64 }]
estimate = [`
	for _, q := range questions {
		if !strings.Contains(q.keys, "output") {
			q.keys += `, output = "q"`
		}
		text += "{" + q.keys + tolerance + "},\n"
	}
	result, err := runStudy(t, model, text+"]\n[run]\n"+settings)
	if err != nil {
		t.Fatalf("%+v: %v", u, err)
	}
	return result
}

// The same samples in another unit, or on an offset, give the same estimates and errors. Histogram cells and with them
// bandwidths fall differently, so a value may move by a third of its error, and the error by as much.
// In a short run the methods take the extreme units in turn.
func TestEveryStatisticIsRightInAnyUnit(t *testing.T) {
	for i, c := range []struct {
		settings  string
		questions func(unit) []question
	}{
		{``, allQuestions}, {`estimator = "single-level"`, allQuestions}, {``, seriesQuestions},
		{`sampling = "stratified"`, allQuestions}, {`sampling = "qmc"`, distributionQuestions},
		{`estimator = "multi-index"`, allQuestions}, {`estimator = "multi-fidelity"`, allQuestions},
		{`estimator = "multi-index"`, seriesQuestions},
		{"estimator = \"multi-index\"\nsampling = \"qmc\"", momentQuestions},
	} {
		t.Run(c.settings, func(t *testing.T) {
			t.Parallel()
			random, one := rand.New(rand.NewPCG(1, uint64(i))), unit{1, 0}
			samples := "\nsamples = [2048, 512, 256]"
			if strings.Contains(c.settings, "single") {
				samples = "\nsamples = [2048]\nfinest_is_exact = true"
			} else if strings.Contains(c.settings, "fidelity") {
				samples = "\nsamples = [2048, 512, 256, 128]"
			}
			units := []unit{
				{1e-100, 0}, {1e100, 0}, {math.Pow(10, -38*random.Float64()), 0},
				{math.Pow(10, 38*random.Float64()), 0},
				{math.Pow(10, 200*random.Float64()-100), 0}, {1, -math.Pow(10, 6+3*random.Float64())},
			}
			extremes := []unit{units[0], units[1], units[5]}
			want := inUnit(t, one, c.settings+samples, c.questions(one), "")
			planned := inUnit(t, one, c.settings, c.questions(one)[2:3], ", relative_tolerance = 0.03")
			for _, u := range sweep.Choose([]unit{extremes[i%len(extremes)]}, units) {
				questions := c.questions(u)
				for k, e := range inUnit(t, u, c.settings+samples, questions, "").Estimates {
					questions[k].compare(t, u, pairings.Figures(e), pairings.Figures(want.Estimates[k]))
				}
				got := inUnit(t, u, c.settings, questions[2:3], ", relative_tolerance = 0.03")
				if ratio := float64(got.Work / planned.Work); got.Status != planned.Status || math.Abs(ratio-1) > 0.05 {
					t.Errorf("%+v: %s with %v times the work, not %s", u, got.Status, ratio, planned.Status)
				}
			}
		})
	}
}

func (q question) compare(t *testing.T, u unit, got, want []record.Figure) {
	t.Helper()
	scale := math.Pow(u.factor, float64(q.dimension))
	for i := 0; i < len(want) && 1e-300 < scale && scale < 1e300; i++ {
		value, rmse := float64(got[i].Value), float64(want[i].RMSE)
		if q.moves {
			value -= u.offset
		}
		if !(rmse > 0 && math.Abs(value/scale-float64(want[i].Value)) < rmse/3 &&
			math.Abs(float64(got[i].RMSE)/scale-rmse) < rmse/3) {
			t.Errorf("%+v, %s: %v ± %v, not %v ± %v", u, q.keys, value/scale, float64(got[i].RMSE)/scale,
				want[i].Value, rmse)
		}
	}
}

// Of these 63 figures, one lies beyond 4 errors in 1 of 250 seeds.
func TestDistributionsAreRightOverManyDecades(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	for _, law := range testmodel.WideLaws() {
		factor := math.Pow(10, 200*random.Float64()-100)
		law.Factor, law.Offset = factor*law.Factor, factor*law.Offset
		t.Run(law.Name, func(t *testing.T) {
			t.Parallel()
			job := mpirun.Job{
				Seed: 1, Model: law.Model(5),
				Options: decomposition.Options{Confidence: 0.95, Samples: []int64{60000, 30000, 8000, 2000, 500}},
			}
			questions := law.Questions()
			for _, q := range questions {
				job.Goals = append(job.Goals, decomposition.Goal{Statistic: q.Statistic, Tolerance: q.Tolerance})
			}
			result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
			if err != nil {
				t.Fatal(err)
			}
			for i, q := range questions {
				for k, f := range pairings.Figures(result.Estimates[i]) {
					if !(math.Abs(float64(f.Value)-q.Exact[k]) < 4*float64(f.RMSE) &&
						float64(f.RMSE) < 10*q.Tolerance) {
						t.Errorf("%s: %v ± %v, not %v within about %v", q.Name, f.Value, f.RMSE, q.Exact[k],
							q.Tolerance)
					}
				}
			}
		})
	}
}

// With these seeds the few samples of a fine level do not show the narrow part of the law, and leave it in wide cells.
func TestADensityNeedsNoNarrowCellsOnLevelsWithFewSamples(t *testing.T) {
	t.Parallel()
	laws := testmodel.WideLaws()
	for _, c := range []struct {
		law  testmodel.Law
		seed uint64
	}{{laws[3], 36}, {laws[4], 70}, {laws[5], 26}, {laws[5], 70}} {
		questions := c.law.Questions()
		q := questions[slices.IndexFunc(questions, func(q testmodel.Question) bool { return q.Name == "pdf" })]
		result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], mpirun.Job{
			Seed: c.seed, Model: c.law.Model(6), Options: decomposition.Options{Confidence: 0.95},
			Goals: []decomposition.Goal{{Statistic: q.Statistic, Tolerance: q.Tolerance}},
		})
		if err != nil {
			t.Fatal(err)
		}
		for k, f := range pairings.Figures(result.Estimates[0]) {
			if !(math.Abs(float64(f.Value)-q.Exact[k]) < 4*q.Tolerance) {
				t.Errorf("%s, seed %d: %v, not %v to %v", c.law.Name, c.seed, f.Value, q.Exact[k], q.Tolerance)
			}
		}
	}
}
