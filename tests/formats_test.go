package tests

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// eachFixture gives a copy of every folder in testdata/format-N that matches a pattern.
// Each holds a study, the files that a release left, and the JSON of the whole run.
func eachFixture(t *testing.T, pattern string, test func(t *testing.T, folder string)) {
	t.Helper()
	fixtures, _ := filepath.Glob("testdata/format-*/" + pattern)
	if len(fixtures) == 0 {
		t.Fatal("there are no fixtures")
	}
	for _, fixture := range fixtures {
		t.Run(strings.TrimPrefix(fixture, "testdata/"), func(t *testing.T) {
			t.Parallel()
			folder := t.TempDir()
			if err := os.CopyFS(folder, os.DirFS(fixture)); err != nil {
				t.Fatal(err)
			}
			test(t, folder)
		})
	}
}

// modelled are the keys that the model of the levels gives. A later release that estimates them anew may do better.
const modelled = "bias rmse interval rates fits monte_carlo"

// agreesWithFixture allows further keys, the rounding of another processor, and any value of the free keys.
func (p *process) agreesWithFixture(folder, free string, keys ...string) *process {
	p.t.Helper()
	testenv.Python(p.t, `
import json, math, sys
def compare(got, want, path):
    if isinstance(want, dict):
        for key in want.keys() - {"timing", "message", *sys.argv[3].split()}:
            compare(got[key], want[key], f"{path}.{key}")
    elif isinstance(want, list):
        for g, w in zip(got, want, strict=True):
            compare(g, w, path)
    else:
        assert got == want or math.isclose(got, want, rel_tol=1e-8, abs_tol=1e-12), f"{path}: {got}, not {want}"
got, want = json.loads(sys.argv[1]), json.load(open(sys.argv[2]))
compare(got, {key: want[key] for key in sys.argv[4:] or want}, "")
`, append([]string{p.stdout.String(), filepath.Join(folder, "want.json"), free}, keys...)...)
	return p
}

// archivedSamples counts the pairs of a term and an index, with which each row starts.
func archivedSamples(t *testing.T, folder string) int64 {
	t.Helper()
	rows, err := csv.NewReader(&mlmc(t, 0, 0, "export", folder).stdout).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return int64(len(slices.CompactFunc(rows[1:], func(a, b []string) bool { return slices.Equal(a[:2], b[:2]) })))
}

func TestReleasedCheckpointsContinue(t *testing.T) {
	eachFixture(t, "stopped-*", func(t *testing.T, folder string) {
		_, verb, _ := strings.Cut(t.Name(), "stopped-")
		study := filepath.Join(folder, "study.toml")
		continued := mlmc(t, 0, 0, verb, study, "-o", folder, "--json").agreesWithFixture(folder, modelled)
		anew := []string{verb, study, "-o", t.TempDir(), "--json"}
		if verb == "optimize" { // as the search that was continued
			anew = append(anew, "--set", "optimize.method=evolution")
		}
		fresh := mlmc(t, 0, 0, anew...)
		got, all := continued.result().Timing.NewSamples, fresh.result().Timing.NewSamples
		if verb == "run" { // today's planner may choose other counts from the start
			all = 0
			for _, level := range continued.result().Levels {
				all += level.Samples + level.Failed
			}
		}
		if got == 0 || got >= all {
			t.Errorf("it solved %d of %d samples\n%s", got, all, &continued.stderr)
		}
		if verb == "run" && archivedSamples(t, folder) != all {
			t.Error("the archive lacks samples")
		}
	})
}

func TestReleasedResultsOpen(t *testing.T) {
	eachFixture(t, "finished-*", func(t *testing.T, folder string) {
		study := filepath.Join(folder, "study.toml")
		result := mlmc(t, 0, 0, "analyze", folder, "--json").agreesWithFixture(folder, "").result()
		mlmc(t, 0, 0, "analyze", folder, study, "--json").agreesWithFixture(folder, modelled+" standard_error",
			"estimates")
		mlmc(t, 0, 0, "report", folder)
		if got := archivedSamples(t, folder); got != result.Timing.NewSamples {
			t.Errorf("%d of %d samples are archived", got, result.Timing.NewSamples)
		}
		if again := mlmc(t, 0, 0, "run", study, "-o", folder, "--json").agreesWithFixture(
			folder, ""); again.result().Timing.NewSamples > 0 {
			t.Error("the finished run was sampled again")
		}
	})
}

// These hold a quantile of 0.008 with an error of 0, where exp(1 - 3 * 2.32635) is right. With their archive they are
// rebuilt, and without it their errors cover the cells.
func TestCoarseHistogramsOfFormat1AreCorrected(t *testing.T) {
	eachFixture(t, "coarse-*", func(t *testing.T, folder string) {
		study, rebuilt := filepath.Join(folder, "study.toml"), strings.HasSuffix(t.Name(), "-archived")
		for _, args := range [][]string{
			{"analyze", folder}, {"analyze", folder, study}, {"status", folder}, {"run", study, "-o", folder},
			{"analyze", folder},
		} {
			result := mlmc(t, 0, 0, append(args, "--json")...).result()
			for i, exact := range []float64{2.531e-3, 0.96915} {
				e, samplingError := result.Estimates[i], []float64{6.3e-4, 3.9e-3}[i]
				if miss := math.Abs(float64(e.Value) - exact); !(miss < 3*float64(e.RMSE)) ||
					rebuilt && float64(e.RMSE) > 1.5*samplingError {
					t.Errorf("%v: %+v, not %v", args, e.Figure, exact)
				}
			}
			if args[0] == "run" && result.Timing.NewSamples > 0 {
				t.Error("the finished run was sampled again")
			}
		}
	})
}
