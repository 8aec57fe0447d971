package main

import (
	"fmt"
	"math"
	"os"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
)

// The options run for a year, on a share that starts at 1, which is also their strike.
const interest, volatility, barrier = 0.05, 0.2, 0.9

// option is a payoff of the share's last and lowest prices.
type option struct {
	name       string
	payoff     func(last, lowest float64) float64
	price      float64
	tolerances []float64
}

// exoticOptions have the prices of Black and Scholes (1973), Merton (1973), and Goldman, Sosin and Gatto (1979).
func exoticOptions() []option {
	cdf, discount := distuv.UnitNormal.CDF, math.Exp(-interest)
	const d, power = interest/volatility + volatility/2, 2 * interest / (volatility * volatility)
	call := func(spot float64) float64 {
		up := d + math.Log(spot)/volatility
		return spot*cdf(up) - discount*cdf(up-volatility)
	}
	return []option{
		{"barrier", func(last, lowest float64) float64 { return max(0, last-1) * indicator(lowest > barrier) },
			call(1) - math.Pow(barrier, power-1)*call(barrier*barrier), []float64{0.014, 0.007, 0.005}},
		{"digital", func(last, _ float64) float64 { return indicator(last > 1) },
			discount * cdf(d-volatility), []float64{0.04, 0.02}},
		{"lookback", func(last, lowest float64) float64 { return last - lowest },
			call(1) + (discount*cdf(d-volatility)-cdf(-d))/power, []float64{0.02, 0.01}},
	}
}

// solve takes Euler steps, and looks for the lowest price only at their ends. Each halving of the steps takes further
// normals for a Brownian bridge, so the levels share their path.
func (o option) solve(s *mlmc.Sample, outputs []float64) error {
	rng, moves := s.Rand(), make([]float64, s.Int("steps"))
	step := 1 / float64(len(moves))
	moves[0] = rng.NormFloat64()
	for span := len(moves); span > 1; span /= 2 {
		std := math.Sqrt(float64(span)*step) / 2
		for i := 0; i < len(moves); i += span {
			half, detail := moves[i]/2, std*rng.NormFloat64()
			moves[i], moves[i+span/2] = half+detail, half-detail
		}
	}
	price, lowest := 1.0, 1.0
	for _, move := range moves {
		price *= 1 + interest*step + volatility*move
		lowest = min(lowest, price)
	}
	outputs[0] = math.Exp(-interest) * o.payoff(price, lowest)
	return nil
}

// options have differences that are mostly zero, change sign or fall slowly. A run may fail to converge on them, but
// must then say so.
func options() {
	const seeds, mostSteps = 100, 4096
	suite.Header("Option", "Tolerance", "RMSE / tolerance", "Coverage", "Converged", "Work")
	for _, o := range exoticOptions() {
		if !isListed(o.name) {
			continue
		}
		for _, tolerance := range o.tolerances {
			text := fmt.Appendf(nil, "model.name = %q\nestimate = [{ statistic = 'mean', tolerance = %v }]\n",
				o.name, tolerance)
			for steps := 1; steps <= mostSteps; steps *= 2 {
				text = fmt.Appendf(text, "[[level]]\nsteps = %d\ncost = %[1]d\n", steps)
			}
			results := repeat(modelJob(mlmc.Model{Name: o.name, Outputs: []string{"q"}, Solve: o.solve}, text), seeds)
			if os.Getenv("LIST") != "" {
				listRuns(results, o.price, tolerance)
			}
			s := scoreOf(results, o.price)
			verdict := s.verdict(tolerance)
			suite.Row(o.name, fmt.Sprint(tolerance), verdict[0], verdict[1],
				suite.Percent(float64(s.succeeded)/float64(s.runs)), fmt.Sprintf("%.1e", s.work().Value))
		}
	}
}

// listRuns prints a line for each run, in units of the tolerance.
func listRuns(results []*record.Result, truth, tolerance float64) {
	for _, r := range results {
		e := r.Estimates[0]
		fmt.Printf("%s, error %.2f, bias %.2f, work %.1e:", r.Status, (float64(e.Value)-truth)/tolerance,
			float64(e.Bias)/tolerance, float64(r.Work))
		for _, l := range r.Levels {
			fmt.Printf(" %d (%.2f ± %.2f)", l.Samples, float64(l.Mean)/tolerance,
				math.Sqrt(float64(l.Variance)/float64(l.Samples))/tolerance)
		}
		fmt.Println()
	}
}
