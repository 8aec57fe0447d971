package costly

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/mlmc/mlmc/bench/internal/cluster"
	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/advice"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers"
)

// firstCells are those of a study's first mesh, and each refinement doubles them.
const firstCells = 1024

// A solve on that mesh takes a minute.
const secondsPerWork = 6

// meshed is a study on meshes of one's own choice, by their cells.
type meshed struct {
	*Study
	cells []float64
	// startUp is the least cost of a solve.
	startUp float64
}

func (s *Study) on(steps ...float64) meshed {
	m := meshed{Study: s, startUp: 1}
	for _, step := range steps {
		m.cells = append(m.cells, math.Round(firstCells*math.Exp2(step)))
	}
	return m
}

func (m meshed) job(t *testing.T) mpirun.Job {
	s, levels := *m.Study, []string{}
	s.meshes, s.Costs = nil, nil
	for _, cells := range m.cells {
		mesh, cost := s.refined(math.Log2(cells / firstCells))
		cost = max(cost, m.startUp)
		s.meshes, s.Costs = append(s.meshes, mesh), append(s.Costs, cost)
		levels = append(levels, fmt.Sprintf("{cells=%.0f,cost=%.0f}", cells, cost))
	}
	builtin, err := s.Model().Builtin()
	if err != nil {
		t.Fatal(err)
	}
	parsed, err := study.Parse("costly", s.Text(), []string{"level=[" + strings.Join(levels, ",") + "]"},
		[]solvers.Builtin{builtin})
	if err != nil {
		t.Fatal(err)
	}
	return mpirun.Job{Seed: parsed.Seed, Model: parsed.Model, Goals: parsed.Goals, Options: parsed.Options, Workers: 1}
}

// run carries out the study or its pilot, and takes each unit of work to have lasted secondsPerWork.
func (m meshed) run(t *testing.T, pilot bool) (*record.Result, advice.Advice) {
	job := m.job(t)
	job.PilotOnly = pilot
	result, err := mpirun.Run(t.Context(), mpi.InProcess(1)[0], job)
	if err != nil {
		t.Fatal(err)
	}
	for i, l := range result.Timing.ByLevel {
		result.Timing.ByLevel[i].SolveSeconds = secondsPerWork * job.Model.Levels[l.Level].Cost
	}
	return result, advice.AfterPilot(result, job.Model, job.Options)
}

// following makes a change as a user would, from its level and its keys.
func (m meshed) following(t *testing.T, change advice.Change) meshed {
	m.cells = slices.Clone(m.cells)
	if change.Action == advice.Drop {
		m.cells = slices.Delete(m.cells, *change.Level, *change.Level+1)
	}
	for i, added := range change.Add {
		cells, err := strconv.ParseFloat(regexp.MustCompile(`\d+`).FindString(added.Keys), 64)
		if err != nil {
			t.Fatal(err)
		}
		m.cells = slices.Insert(m.cells, *change.Level+i, cells)
	}
	return m
}

// Each family starts from meshes with a fault. The gain is that of real runs before and after the advice.
func TestFollowingTheAdviceOnMeshesLowersTheWork(t *testing.T) {
	const leastGain, mostOff = 1.2, 2.0
	for name, steps := range map[string][]float64{
		"as drawn": {0, 1, 2, 3, 4}, "too fine": {2, 3, 4, 5}, "gap": {0, 2, 4},
		"too coarse": {-1, 0, 1, 2, 3, 4},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var gains, off []float64
			for number := sweep.Choose(19, 0); number < sweep.Choose(20, 24); number++ {
				m := Draw(number, Statistics[number%2], false).on(steps...)
				if steps[0] < 0 {
					m.startUp = 10
				}
				_, advised := m.run(t, true)
				i := slices.IndexFunc(advised.Changes, func(c advice.Change) bool { return c.Gain > 0 })
				if i < 0 {
					continue
				}
				before, _ := m.run(t, false)
				after, _ := m.following(t, advised.Changes[i]).run(t, false)
				gain := float64(before.Work / after.Work)
				gains, off = append(gains, gain), append(off, gain/advised.Changes[i].Gain)
				t.Logf("study %d: %s gains %.2f, and %.2f was predicted", number, advised.Changes[i].Action, gain,
					advised.Changes[i].Gain)
			}
			gain, ratio := stat.GeometricMean(gains, nil), stat.GeometricMean(off, nil)
			t.Logf("%d changes gain %.2f, which is %.2f of the prediction", len(gains), gain, ratio)
			// The prediction for one study is rough, so only a sweep judges it.
			farOff := sweep.All() && (ratio < 1/mostOff || ratio > mostOff)
			if len(gains) == 0 && name != "as drawn" || gain < leastGain || farOff {
				t.Error("that is too little, or too far off")
			}
		})
	}
}

func TestTheAdvisedFinerMeshesReachTheTolerance(t *testing.T) {
	t.Parallel()
	var advised, reached int
	for number := range sweep.Choose(2, 16) {
		m := Draw(number, "mean", false).on(-1, -0.5, 0)
		result, after := m.run(t, false)
		i := slices.IndexFunc(after.Changes, func(c advice.Change) bool { return c.Action == advice.AddFiner })
		if result.Status != decomposition.NotConverged || i < 0 {
			continue
		}
		advised++
		if result, _ = m.following(t, after.Changes[i]).run(t, false); result.Status == decomposition.Converged {
			reached++
		}
	}
	t.Logf("%d of %d", reached, advised)
	if advised == 0 || 4*reached < 3*advised {
		t.Errorf("%d of %d studies converge on the advised meshes", reached, advised)
	}
}

// The wall time is that of the real scheduler with a simulated clock.
func TestPredictedTimesAndNextDigitsAreNearThoseOfTheRun(t *testing.T) {
	t.Parallel()
	const mostSolves = 2000 // more would make the test slow
	// The prediction for one study is rough, so only a sweep has the studies for a close bound.
	mostOff := sweep.Choose(3, 1.5)
	ratios := map[string][]float64{}
	for number := range sweep.Choose(6, 40) {
		s := Draw(number, Statistics[number%4], false)
		m := s.on(0, 1, 2, 3, 4, 5)
		pilot, advised := m.run(t, true)
		if advised.Load == nil || advised.Levels[0].Solves > mostSolves {
			continue
		}
		result, _ := m.run(t, false)
		cores := advised.Load.Cores(1024)
		simulated, err := cluster.Cluster{Cores: cores, SecondsPerWork: secondsPerWork, Spread: 0.2}.Run(m.job(t))
		if err != nil {
			t.Fatal(err)
		}
		wall := simulated.Seconds
		whole := *advised.Load
		whole.CoreSeconds += secondsPerWork * float64(pilot.Work)
		ratios["core time"] = append(ratios["core time"], secondsPerWork*float64(result.Work)/whole.CoreSeconds)
		ratios["wall time"] = append(ratios["wall time"], wall/whole.WallSeconds(cores))
		busy := secondsPerWork * float64(result.Work) / float64(cores)
		ratios["idle cores"] = append(ratios["idle cores"], wall/busy)
		half := advice.Prices(result)[0]
		s.Tolerance = half.Error
		tighter, _ := m.run(t, false)
		t.Logf("study %d: work %.3g for %.3g, and then %.3g for %.3g", number, result.Work, pilot.PredictedWork,
			tighter.Work, half.Work)
		ratios["half the error"] = append(ratios["half the error"], float64(tighter.Work)/half.Work)
	}
	for name, all := range ratios {
		slices.Sort(all)
		mean := stat.GeometricMean(all, nil)
		t.Logf("%s: %.2f of the prediction in %d studies, with deciles of %.2f and %.2f", name, mean, len(all),
			all[len(all)/10], all[len(all)*9/10])
		if mean < 1/mostOff || mean > mostOff {
			t.Errorf("%s is too far off", name)
		}
	}
	if len(ratios) == 0 {
		t.Error("no study was predicted")
	}
}
