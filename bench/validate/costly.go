package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/bench/internal/costly"
	"github.com/mlmc/mlmc/bench/internal/suite"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

const (
	costlyStudies = 300
	// A tolerance is within easy reach where the finest mesh's bias is at most easyBias of it, and futile above
	// futileBias.
	easyBias, futileBias = 0.4, 1.5
	mostFutileWork       = 0.5
	knownSmoothWork      = 0.65
)

// costlyRow is a kind of study with its targets. The work is in units of the oracle's.
type costlyRow struct {
	name, statistic                           string
	mostRefused                               float64
	mostWorkOnNoise, mostWorkOnSmoothFunction float64
}

func costlyRows() []costlyRow {
	return slices.DeleteFunc([]costlyRow{
		{"mean", "mean", 0.06, 1.4, 0.5},
		{"std", "std", 0.06, 2, 1},
		{"quantile", "quantile", 0.06, 2, 1},
		{"cvar", "cvar", 0.06, 2, 1},
		{"irregular", "mean", 0.15, 1.4, 0.5},
	}, func(row costlyRow) bool { return !isListed(row.name) })
}

// isListed reports whether the environment's ROWS names a row, or is empty.
func isListed(name string) bool {
	return os.Getenv("ROWS") == "" || slices.Contains(strings.Split(os.Getenv("ROWS"), ","), name)
}

func (row costlyRow) draw(number uint64) *costly.Study {
	return costly.Draw(int(number), row.statistic, row.name == "irregular")
}

// modelJob is the study of a model. The environment's SET adds keys to it, as "key=value key=value".
func modelJob(model mlmc.Model, text []byte, keys ...string) mpirun.Job {
	builtin, err := model.Builtin()
	suite.Must(err)
	keys = append(keys, strings.Fields(os.Getenv("SET"))...)
	s, err := study.Parse(model.Name, text, keys, []solvers.Builtin{builtin})
	suite.Must(err)
	return mpirun.Job{Seed: s.Seed, Model: s.Model, Goals: s.Goals, Options: s.Options, Workers: 1}
}

// trial is a study and what came of it.
type trial struct {
	*costly.Study
	costly.Outcome
	covered bool
	result  *record.Result
}

func try(s *costly.Study, job mpirun.Job) (trial, error) {
	result, err := mpirun.Run(context.Background(), mpi.InProcess(1)[0], job)
	if err != nil {
		return trial{}, fmt.Errorf("the %s of study %d: %w", s.Statistic, s.Number, err)
	}
	e := result.Estimates[0]
	outcome := costly.Outcome{Value: float64(e.Value), Work: float64(result.Work), Converged: converges(result)}
	return trial{s, outcome, float64(e.Interval[0]) <= s.Truth && s.Truth <= float64(e.Interval[1]), result}, nil
}

func (t trial) error() float64 { return (t.Value - t.Truth) / t.Tolerance }
func (t trial) easy() bool     { return t.FinestBias() <= easyBias }

// overOracle is the work in units of the oracle's.
func (t trial) overOracle() float64 { return t.Work / t.WorkOf(t.Oracle(t.Tolerance)) }

// costlyFigures sum up some trials. Errors are in tolerances, and each work is a geometric mean.
type costlyFigures struct {
	score
	// Of the easy studies, that many were answered.
	easy, answered         int
	work, highWork, saving float64
	noise, smooth, futile  suite.Average
}

func (f costlyFigures) refused() float64 { return 1 - float64(f.answered)/float64(f.easy) }

func (f costlyFigures) checkRefused(most float64) string {
	return suite.Check(suite.Often(1-most, f.answered, f.easy), "%s", suite.Percent(f.refused()))
}

func sumUp(trials []trial) costlyFigures {
	var s score
	var answered int
	var work, noise, smooth, futile, saving []float64
	for _, t := range trials {
		s.add(t.Converged, t.Work, figure{off: t.error(), covered: indicator(t.covered)})
		ratio := t.overOracle()
		if t.easy() {
			saving = append(saving, t.PlainWork()/t.Work)
			answered += int(indicator(t.Converged))
		}
		switch {
		case t.FinestBias() > futileBias:
			futile = append(futile, ratio)
		case t.easy() && t.Hidden:
			noise = append(noise, ratio)
		case t.easy():
			smooth = append(smooth, ratio)
		}
	}
	work = slices.Sorted(slices.Values(slices.Concat(noise, smooth)))
	f := costlyFigures{
		score: s, easy: len(work), answered: answered,
		work: stat.GeometricMean(work, nil), saving: stat.GeometricMean(saving, nil),
		noise: suite.GeometricMean(noise), smooth: suite.GeometricMean(smooth), futile: suite.GeometricMean(futile),
	}
	if len(work) > 0 {
		f.highWork = stat.Quantile(0.9, stat.Empirical, work, nil)
	}
	return f
}

func decimal(figure float64) string { return fmt.Sprintf("%.2f", figure) }

// costlySolvers runs each random study once. With LIST=1 in the environment, it also prints a line for each.
func costlySolvers() {
	fmt.Print("The work is over that of plain multilevel Monte Carlo that knows every variance and bias.\n\n")
	suite.Header("Study", "RMSE / tolerance", "Coverage", "Refused", "Work", "9 in 10 below", "Work, noise",
		"Work, smooth", "Work, futile", "Saving over plain")
	for _, row := range costlyRows() {
		trials := forSeeds(setting("SEEDS", costlyStudies), func(number uint64) (trial, error) {
			s := row.draw(number)
			return try(s, modelJob(s.Model(), s.Text()))
		})
		if os.Getenv("LIST") != "" {
			list(trials)
		}
		f := sumUp(trials)
		verdict := f.verdict(1)
		suite.Row(row.name, verdict[0], verdict[1], f.checkRefused(row.mostRefused), decimal(f.work),
			decimal(f.highWork), suite.MeanAtMost(row.mostWorkOnNoise, f.noise),
			suite.MeanLimit(row.mostWorkOnSmoothFunction, f.smooth, f.smooth.Value <= knownSmoothWork, costOfLearning),
			suite.MeanAtMost(mostFutileWork, f.futile), decimal(f.saving))
		if row.statistic != "mean" {
			continue
		}
		for i, t := range trials {
			trials[i].Outcome = t.Textbook()
		}
		f = sumUp(trials)
		suite.Row(row.name+", Giles (2015)", decimal(f.rmse()), "", suite.Percent(f.refused()), decimal(f.work),
			decimal(f.highWork), f.noise.String(), f.smooth.String(), f.futile.String(), decimal(f.saving))
	}
}

func list(trials []trial) {
	for _, t := range trials {
		var samples []int64
		for _, level := range t.result.Levels {
			samples = append(samples, level.Samples)
		}
		var biases []float64
		for _, bias := range t.Biases[0] {
			biases = append(biases, bias/t.Tolerance)
		}
		e := t.result.Estimates[0]
		fmt.Printf("%d %s, hidden %t: %s, error %.2f, covered %t, work %.2f, bias %.2f of %.2f, samples %d for %.0f\n",
			t.Number, t.Shape(), t.Hidden, t.result.Status, t.error(), t.covered, t.overOracle(),
			float64(e.Bias)/t.Tolerance, biases, samples, t.Oracle(t.Tolerance))
	}
}
