package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
)

const distributionSeeds = 100

// reference holds a model's exact values.
type reference struct {
	Quantile, CVaR map[string]float64
	First          map[string]float64 `json:"sobol_first"`
	Total          map[string]float64 `json:"sobol_total"`
	Second         map[string]float64 `json:"sobol_second"`
}

func referenceOf(model string) reference {
	text, err := os.ReadFile("testdata/models.json")
	suite.Must(err)
	var models map[string]reference
	suite.Must(json.Unmarshal(text, &models))
	return models[model]
}

// law is a model with the exact CDF of its output, and a range that holds it.
type law struct {
	model, span string
	cdf         func(x float64) float64
}

var laws = []law{
	{"gbm", "[0, 8]", func(x float64) float64 {
		return distuv.LogNormal{Mu: math.Log(10) + 0.03, Sigma: 0.2}.CDF(10 + x*math.Exp(0.05))
	}},
	{"poisson", "[0, 5]", func(x float64) float64 { return distuv.Beta{Alpha: 2, Beta: 6}.CDF(x / 6) }},
	{"diffusion", "[15, 26]", func(x float64) float64 {
		// The energy falls with the diffusivity.
		low, high := 1.0, 4.0
		for range 50 {
			if middle := (low + high) / 2; diffusionEnergy(middle) > x {
				low = middle
			} else {
				high = middle
			}
		}
		d := distuv.LogNormal{Mu: 3, Sigma: 3}
		return (d.CDF(4) - d.CDF(low)) / (d.CDF(4) - d.CDF(1))
	}},
	{"burgers", "[20, 60]", func(x float64) float64 {
		u := distuv.LogNormal{Mu: 1.5, Sigma: 1}
		return min(1, u.CDF(max(0, math.Sqrt(x/5-3)-1))/u.CDF(2))
	}},
}

// diffusionEnergy sums the Fourier series of u = y/2 + sum b_k sin(k pi y/2) on
// y = x - 2 in (0, 2). The sine transform of tanh(20 y) - 1 has a closed form.
func diffusionEnergy(diffusivity float64) float64 {
	energy := 2.0 / 3
	for k := 1.0; k < 30; k++ {
		w := k * math.Pi / 2
		b := math.Pi / 40 / math.Sinh(math.Pi*w/40) * math.Exp(-diffusivity*w*w*0.2)
		energy += b*b - 2*b*math.Cos(k*math.Pi)/w
	}
	return 20 * energy
}

func estimateKey(format string, args ...any) string {
	return "estimate=[{" + fmt.Sprintf(format, args...) + "}]"
}

func riskMeasures() {
	fmt.Print(cellLegend)
	suite.Header("Model", "Relative tolerance", "Quantile 0.9", "Quantile 0.99", "CVaR 0.9", "CVaR 0.99")
	for i, l := range laws {
		// The last two outputs vary little about their size.
		ref, tolerance := referenceOf(l.model), []float64{0.02, 0.01, 0.002, 0.002}[i]
		row := []string{l.model, fmt.Sprint(tolerance)}
		for k, truths := range []map[string]float64{ref.Quantile, ref.CVaR} {
			for _, p := range []string{"0.9", "0.99"} {
				job := studyJob(l.model, estimateKey("statistic=%q, probability=%s, relative_tolerance=%g",
					[]string{"quantile", "cvar"}[k], p, tolerance))
				s := scoreOf(repeat(job, distributionSeeds), truths[p])
				if l.model == "burgers" && k == 1 && p == "0.99" {
					s.known = unreachedTail
				}
				row = append(row, s.cell(tolerance*truths[p]))
			}
		}
		suite.Row(row...)
	}
}

// curveScore scores each point of a curve.
func curveScore(results []*record.Result, exact func(float64) float64) score {
	var truths []float64
	for _, x := range results[0].Estimates[0].X {
		truths = append(truths, exact(x))
	}
	return scoreOf(results, truths...)
}

// distributions compares the ways to a CDF, as Taverniers and Tartakovsky (2019) do.
func distributions() {
	const single, stratified = "run.estimator=single-level", "run.sampling=stratified"
	ways := []struct{ name, method, keys string }{
		{"MC", "indicator", single}, {"MLMC", "indicator", ""}, {"Spline", "spline", ""},
		{"Polynomial", "polynomial", ""}, {"Gaussian", "gaussian", ""},
		{"Stratified", "indicator", stratified}, {"Stratified spline", "spline", stratified},
		{"The same, optimal", "spline", stratified + " run.allocation=optimal"},
	}
	columns := []string{"Model", "Tolerance"}
	for _, way := range ways {
		columns = append(columns, way.name)
	}
	fmt.Print(cellLegend)
	suite.Header(append(columns, "MC over the best")...)
	for _, l := range laws {
		for _, tolerance := range []float64{0.01, 0.005} {
			row := []string{l.model, fmt.Sprint(tolerance)}
			var works []suite.Average
			for _, way := range ways {
				// The paper compares them all on its own two problems.
				if papers := l.model == "diffusion" || l.model == "burgers"; !papers && way.name != "Spline" {
					row = append(row, "")
					continue
				}
				keys := []string{estimateKey("statistic='cdf', method=%q, range=%s, points=21, tolerance=%g",
					way.method, l.span, tolerance)}
				job := studyJob(l.model, append(keys, strings.Fields(way.keys)...)...)
				s := curveScore(repeat(job, distributionSeeds), l.cdf)
				row, works = append(row, s.cell(tolerance)), append(works, s.work())
			}
			row = append(row, "")
			if len(works) > 1 {
				gain := works[0].Over(slices.MinFunc(works, func(a, b suite.Average) int {
					return cmp.Compare(a.Value, b.Value)
				}))
				row[len(row)-1] = suite.Check(gain.AtLeast(10) || tolerance > 0.005, "%v", gain)
			}
			suite.Row(row...)
		}
	}
}
