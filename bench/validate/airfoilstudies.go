package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
)

// airfoilStudy runs the example on one core. Its folder stays, for the report and so that a stopped run continues.
func airfoilStudy(name string, overrides ...string) (result record.Result) {
	args := []string{"run", "examples/airfoil/study.toml", "-o", filepath.Join("bin", "airfoil", name), "--json",
		"--workers", "1", "--set", "model.on_failure=skip"}
	for _, override := range overrides {
		args = append(args, "--set", override)
	}
	printed, err := exec.Command("bin/mlmc", args...).Output()
	if json.Unmarshal(printed, &result) != nil || !result.Ended() {
		suite.Must(fmt.Errorf("bin/mlmc %v: %w: %s", args, err, result.Error))
	}
	return result
}

func withError(e record.Estimate) string { return fmt.Sprintf("%.4g ± %.2g", e.Value, e.RMSE) }

// failures counts a run's failed samples, which must be under 1% on every level.
func failures(r record.Result) string {
	var failed, all int64
	rare := true
	for _, level := range r.Levels {
		failed, all, rare = failed+level.Failed, all+level.Samples, rare && 100*level.Failed < level.Samples
	}
	return suite.Check(rare, "%d of %d", failed, all+failed)
}

// airfoilStudies makes the nine studies of Pisaroni, Krumscheid and Nobile (2017), each on few samples.
func airfoilStudies() {
	var fixedShape []string
	for _, name := range shapeParameters() {
		fixedShape = append(fixedShape, "input."+name+"=")
	}
	suite.Header("Study", "Mean L/D", "Std", "Skewness", "Kurtosis", "Mean C_D", "Std", "Mean C_L", "Std", "Failed")
	for _, c := range []struct {
		name           string
		mach, reynolds float64
	}{{"6", 0.729, 6.5e6}, {"S", 0.6, 6.5e6}, {"R", 0.729, 1e7}} {
		flight := fmt.Sprintf("input.mach.loc=%.3f", c.mach-0.037)
		for _, u := range []struct {
			name      string
			overrides []string
		}{
			{"O", append([]string{flight}, fixedShape...)},
			{"G", []string{"input.mach=", "input.alpha=", fmt.Sprint("model.parameters.mach=", c.mach)}},
			{"OG", []string{flight}},
		} {
			r := airfoilStudy(c.name+"-"+u.name, append(u.overrides,
				fmt.Sprint("model.parameters.reynolds=", c.reynolds),
				"estimate.0.relative_tolerance=", "estimate.1.relative_tolerance=", "run.control_variates=true",
				"level=[{cells=48}, {cells=96}, {cells=192}]", "run.samples=[64, 12, 8]")...)
			row := []string{"CASE-" + c.name + " " + u.name}
			for _, i := range []int{0, 4, 5, 6, 8, 9, 12, 13} {
				row = append(row, withError(r.Estimates[i]))
			}
			suite.Row(append(row, failures(r))...)
		}
	}
}

// airfoilMoments is the paper's run: four moments of L/D in CASE-6 OG, to 1% or until the budget is spent.
func airfoilMoments() {
	const moments, papersSaving = 4, 99
	header := []string{"Mean", "Variance", "Third moment", "Fourth moment"}
	row := func(name string, r record.Result, more ...string) {
		cells := []string{name}
		for _, e := range r.Estimates[:moments] {
			cells = append(cells, fmt.Sprintf("%s (%.1f%%)", withError(e), 100*math.Abs(float64(e.RMSE/e.Value))))
		}
		suite.Row(append(cells, more...)...)
	}
	asked := []string{"run.max_level=3"}
	for i := range moments {
		asked = append(asked, fmt.Sprintf("estimate.%d.relative_tolerance=0.01", i))
	}
	suite.Header(slices.Concat([]string{"Run"}, header, []string{"Work", "Saving", "Failed"})...)
	controlled := airfoilStudy("moments", append(asked, fmt.Sprint("run.budget=", setting("BUDGET", 9e6)))...)
	saving := controlled.MonteCarlo.Work / controlled.Work
	row("With control variates", controlled, fmt.Sprintf("%.2g", controlled.Work),
		suite.Check(saving >= papersSaving, "%.0f", saving), failures(controlled))
	bare := airfoilStudy("bare", append(asked, "run.budget=2e6", "run.control_variates=false")...)
	row("Without", bare, fmt.Sprintf("%.2g", bare.Work), fmt.Sprintf("%.0f", bare.MonteCarlo.Work/bare.Work),
		failures(bare))

	fmt.Println()
	suite.Header(append([]string{"On 128 cells"}, header...)...)
	middle := []string{"estimate.0.relative_tolerance=", "estimate.1.relative_tolerance=", "run.finest_is_exact=true"}
	multilevel := airfoilStudy("middle", append(middle, "run.max_level=1", "run.samples=[300, 80]",
		"run.control_variates=true")...)
	plain := airfoilStudy("plain", append(middle, "seed=2", "level=[{cells=128}]", "run.samples=[400]")...)
	row("Multilevel, with control variates", multilevel)
	row("Plain Monte Carlo", plain)
	apart := []string{"Their distance over its RMSE"}
	for i, e := range multilevel.Estimates[:moments] {
		other := plain.Estimates[i]
		distance := math.Abs(float64(e.Value-other.Value)) / math.Hypot(float64(e.RMSE), float64(other.RMSE))
		apart = append(apart, suite.AtMost(worstCaseError, distance))
	}
	suite.Row(apart...)
}
