package mlmc_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

func TestImportanceSamplingIsAdvisedForRareEvents(t *testing.T) {
	const failure, set = `statistic = "failure_probability", `, `Set sampling = "importance"`
	for name, c := range map[string]struct {
		estimate, more, advice string
		check, warns           bool
		solve                  time.Duration
	}{
		"not met": {estimate: failure + "threshold = 4.8, relative_tolerance = 0.1", more: oneNormal, advice: set,
			check: true},
		"seldom met": {estimate: failure + "threshold = 2.6, relative_tolerance = 0.02",
			more: oneNormal + "run.pilot = 2000", advice: "takes some", check: true},
		"loose":  {estimate: failure + "threshold = 4.8, tolerance = 0.01", more: oneNormal, check: true},
		"common": {estimate: failure + "threshold = 0, relative_tolerance = 0.001", more: oneNormal, check: true},
		"no inputs": {estimate: failure + "threshold = 4.8, relative_tolerance = 0.1", check: true,
			advice: "needs uncertain inputs"},
		"endless pilot": {estimate: `statistic = "quantile", probability = 0.9999999, tolerance = 0.1`, more: oneNormal,
			advice: "2e+08 samples", check: true, solve: 20 * time.Millisecond},
		"out of budget": {estimate: failure + "threshold = 4.8, relative_tolerance = 0.1",
			more: oneNormal + "run.budget = 500", advice: set, warns: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			model := mlmc.Model{Name: "m", Outputs: []string{"q"}, Solve: func(s *mlmc.Sample, q []float64) error {
				time.Sleep(c.solve)
				q[0] = s.Rand().NormFloat64()
				if c.more != "" {
					q[0] = s.Float("x")
				}
				return nil
			}}
			builtin, err := model.Builtin()
			if err != nil {
				t.Fatal(err)
			}
			text := "model.name = 'm'\nlevel = [{ cost = 1 }]\nestimate = [{ " + c.estimate + " }]\n" + c.more
			s, err := study.Parse("study.toml", []byte(text), []string{"run.finest_is_exact=true"},
				[]solvers.Builtin{builtin})
			if err != nil {
				t.Fatal(err)
			}
			var notes []string
			result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], mpirun.Job{
				Seed: 1, Model: s.Model, Goals: s.Goals, Options: s.Options, PilotOnly: c.check,
				Notify: func(note string) { notes = append(notes, note) },
			})
			if err != nil {
				t.Fatal(err)
			}
			var advice string
			if i := diagnostic.Find(result.Diagnostics, "importance_sampling_advised"); i >= 0 {
				advice = result.Diagnostics[i].Message
			}
			if (advice == "") != (c.advice == "") || !strings.Contains(advice, c.advice) ||
				(len(notes) == 1) != c.warns {
				t.Errorf("the advice is %q, after the notes %q", advice, notes)
			}
		})
	}
}
