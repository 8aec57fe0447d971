package tests

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/testenv"
)

const (
	observedStudy = `
model.name = "heat"
observation = [{output = "middle", noise = 0.05}]
run = {samples = [300, 40, 9], max_level = 3}
`
	twinStudy = observedStudy + "twin = {times = 6, interval = 0.01}\n"
)

func TestAFilterIsRunShownExportedAndReported(t *testing.T) {
	study, folder := writeStudy(t, twinStudy), t.TempDir()
	twin := mlmc(t, 0, 0, "filter", study, "-o", folder, "--json")
	testenv.Python(t, `
import json, sys, h5py, numpy as np
from numpy.testing import assert_allclose
result = json.loads(sys.argv[2])["filter"]
with h5py.File(sys.argv[1]) as file:
    group, mean, variance = file["filter"], np.zeros(4), np.zeros(4)
    for level, size in enumerate([300, 40, 9]):
        rows, modes = group[f"particles/{level}"][:].reshape(16, size, -1), 2**level
        for sign, states in (1, rows[..., :modes]), (-1, rows[..., modes:]):
            mean[:states.shape[2]] += sign * states.mean((0, 1))
            variance[:states.shape[2]] += sign * states.var(1, ddof=1).mean(0)
    assert_allclose(group["state/mean"][-1], mean, rtol=1e-11)
    assert_allclose(group["state/variance"][-1], variance, rtol=1e-11)
    assert list(group["outputs/name"].asstr()) == ["sum", "middle"] and list(group["time"]) == result["times"]
    assert_allclose(group["outputs/mean"][:, 0], group["state/mean"][:].sum(1), rtol=1e-12)
    assert list(group["outputs/variance"][:, 1]) == [figure["value"] for figure in result["outputs"][1]["variance"]]
`, filepath.Join(folder, "result.h5"), twin.stdout.String())
	mlmc(t, 0, 0, "status", folder).prints("after 6 of 6 observation times", "distance from the truth")
	mlmc(t, 0, 0, "export", folder, "--table", "filtered").prints("time,output,mean,mean_rmse,", "\n0.06,middle,")
	mlmc(t, 0, 0, "export", folder, "--table", "states").prints("time,component,mean,variance,", "\n0.06,3,")
	mlmc(t, 0, 0, "slurm", study, "-o", t.TempDir()).prints(" filter ")
	mlmc(t, 0, 0, "check", study).prints("mlmc filter", "in each ensemble")
	mlmc(t, 0, 0, "report", folder)
	if page := string(readFile(t, filepath.Join(folder, "report.html"))); !strings.Contains(page, "Filtered middle") ||
		!strings.Contains(page, "95% band") {
		t.Error("the report lacks the band")
	}
	mlmc(t, 0, 2, "run", study, "-o", folder).saysOnce(`"mlmc filter"`)
	mlmc(t, 0, 2, "run", gbmExample, "-o", folder).saysOnce("holds a run of mlmc filter")
	mlmc(t, 0, 2, "filter", gbmExample, "-o", t.TempDir()).saysOnce("add an [[observation]]")

	// The twin's observations, as a file that grows.
	study, folder, all := writeStudy(t, observedStudy+"filter.file = 'y.csv'"), t.TempDir(),
		string(readFile(t, filepath.Join(folder, "twin-observations.csv")))
	file := writeFile(t, filepath.Join(filepath.Dir(study), "y.csv"),
		strings.Join(strings.SplitAfter(all, "\n")[:4], ""))
	mlmc(t, 0, 0, "filter", study, "-o", folder).prints("after 3 of 3")
	writeFile(t, file, all+"0.05,1\n")
	mlmc(t, 0, 2, "filter", study, "-o", folder).saysOnce("y.csv:8: the time 0.05 is before")
	writeFile(t, file, all)
	if got, want := mlmc(t, 3, 0, "filter", study, "-o", folder, "--json").result().Estimates,
		twin.result().Estimates; got[0].Figure != want[0].Figure {
		t.Errorf("continued on three ranks: %+v, want %+v", got, want)
	}
}

func TestAKilledFilterContinues(t *testing.T) {
	study, alone, folder := writeStudy(t, twinStudy+"filter.ensembles = 2"), t.TempDir(), t.TempDir()
	args := []string{"filter", study, "--json", "--set", "twin.times=50", "--set", "run.samples=[60000,6000,600]", "-o"}
	want := mlmc(t, 0, 0, append(args, alone)...).withoutTiming()
	mlmc(t, 0, 75, append(args, folder, "--time-limit", "1ms")...).saysOnce("the same command continues")
	work := savedWork(folder)
	p := start(t, command(0, append(args, folder, "--set", "run.checkpoint_interval=1ms")...))
	waitFor(t, "a checkpoint", func() bool { return savedWork(folder) > work })
	p.signal(syscall.SIGKILL).wait(-1)
	if got := mlmc(t, 2, 0, append(args, folder)...).withoutTiming(); got != want {
		t.Error("killed and continued on two ranks, it gives another result")
	}
}

// checkRing compares a run of the ring's examples with the Kalman filter of its exact
// solution, in which north + i east turns once in a unit of time.
func checkRing(t *testing.T, f *record.Filtering) {
	t.Helper()
	mean, covariance, now, squares := complex(0, 0), [2][2]float64{{1, 0}, {0, 1}}, 0.0, 0.0
	for n, time := range f.Times {
		// A covariance turns as the complex number of its traceless part does, twice as fast.
		turn, c := cmplx.Rect(1, 2*math.Pi*(time-now)), covariance
		round, skew := (c[0][0]+c[1][1])/2+0.25*(time-now), complex((c[0][0]-c[1][1])/2, c[0][1])*turn*turn
		mean, covariance, now = mean*turn, [2][2]float64{{round + real(skew), imag(skew)},
			{imag(skew), round - real(skew)}}, time
		for k, sensor := range f.Sensors {
			if y, cross := sensor.Values[n], covariance[k]; y.Known() {
				total := cross[k] + 0.04
				mean += complex(cross[0], cross[1]) * complex((float64(y)-[]float64{real(mean), imag(mean)}[k])/total,
					0)
				for i := range 4 {
					covariance[i/2][i%2] -= cross[i/2] * cross[i%2] / total
				}
			}
		}
		squares += math.Pow(float64(f.Outputs[0].Mean[n].Value)+real(mean), 2)
	}
	if got, claimed := math.Sqrt(squares/float64(len(f.Times))),
		float64(f.Errors[0].RMSE); !(got < 2*claimed && claimed < 0.05) {
		t.Errorf("the error is %v, and is claimed to be %v", got, claimed)
	}
}

func TestAFiltersWorkerThatFailsIsExplained(t *testing.T) {
	t.Parallel()
	runs := map[string]*process{}
	for says, result := range map[string]string{
		"it gave state[1] = NaN":                             "heights[:1] + [math.nan] + heights[2:]",
		"a state of 7 numbers, but those of this level have": "heights[1:]",
		"ZeroDivisionError":                                  "1 / 0",
	} {
		folder := t.TempDir()
		mlmc(t, 0, 0, "init", "filter-worker", "-o", folder)
		script := string(readFile(t, filepath.Join(folder, "ring.py")))
		writeFile(t, filepath.Join(folder, "ring.py"),
			strings.Replace(script, "add_wave(heights, seed, gusts * math.sqrt(interval))", result, 1))
		runs[says] = start(t, command(0, "filter", filepath.Join(folder, "study.toml"), "-o", t.TempDir(),
			"--workers", "1", "--set", "run={samples=[4], max_level=0, finest_is_exact=true}"))
	}
	for says, run := range runs {
		run.wait(1).saysOnce(says, "at time 0.1 (gauges.csv:3): advancing particle 0 of level 0", "Replay it with")
	}
}

func TestAWorkerGivesThePositionsOfItsState(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	mlmc(t, 0, 0, "init", "filter-worker", "-o", folder)
	script := filepath.Join(folder, "ring.py")
	writeFile(t, script,
		strings.Replace(string(readFile(t, script)), "node / cells", "node / cells if node != 5 else None", 1))
	writeFile(t, filepath.Join(folder, "gauges.csv"), "time,north\n0,1000\n")
	mlmc(t, 0, 0, "filter", filepath.Join(folder, "study.toml"), "-o", folder+"/out", "--workers", "1",
		"--set", "run={samples=[40], max_level=0, finest_is_exact=true}", "--set", "estimate.tolerance=1e6",
		"--set", "observation=[{output='north', noise=0.001, at=0}]", "--set", "filter.period=1",
		"--set", "filter.localisation_radius=0.25")
	// The correlation of two nodes is the cosine of the angle between them. Node 5 has no position, and so no taper.
	testenv.Python(t, `
import sys, h5py, numpy as np
with h5py.File(sys.argv[1]) as file:
    got = file["filter/state/mean"][0] / 1000
want = np.cos(np.arange(8) * np.pi / 4) * [1, 5 / 24, 0, 0, 0, 1, 0, 5 / 24]
assert (abs(got - want) < 0.15 * abs(want) + 1e-3).all(), got
`, filepath.Join(folder, "out", "result.h5"))
}
