package tests

import (
	"encoding/csv"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// xfoilRun runs the XFOIL example for the mean lift on its two coarsest levels.
func xfoilRun(t *testing.T, code int, out string, settings ...string) *process {
	t.Helper()
	study, _, _ := strings.Cut(string(readFile(t, "../examples/xfoil/study.toml")), "[[estimate]]")
	path := writeStudy(t, study+"[[estimate]]\nstatistic = 'mean'\noutput = 'CL'\n[run]\nsamples = [2, 2]\n")
	writeFile(t, filepath.Join(filepath.Dir(path), "solve.py"), string(readFile(t, "../examples/xfoil/solve.py")))
	args := []string{"run", path, "-o", out, "--json", "--workers", "1"}
	for _, setting := range settings {
		args = append(args, "--set", setting)
	}
	return mlmc(t, 0, code, args...)
}

// exportedRows gives each row of a run's table by its columns' names.
func exportedRows(t *testing.T, out, table string) (rows []map[string]string) {
	t.Helper()
	lines, err := csv.NewReader(&mlmc(t, 0, 0, "export", out, "--table", table).stdout).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, name := range lines[0] {
			row[name] = line[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func decimal(t *testing.T, text string) float64 {
	t.Helper()
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return value
}

// parsecOutline is a sample's airfoil in XFOIL's format, from Table 6 of Pisaroni,
// Krumscheid and Nobile (2017).
func parsecOutline(t *testing.T, sample map[string]string, nodes int) string {
	t.Helper()
	shape := []float64{8.36101985e-3, 0.431244633, 6.30175650e-2, -0.430110180, -11.5335351, 8.60311920e-3,
		0.344224863, -5.88259641e-2, 0.703608884, -2.06545825}
	for i := range shape {
		shape[i] *= decimal(t, sample[fmt.Sprintf("input_shape[%d]", i)])
	}
	powers := func(x float64, derivative int) (row []float64) {
		for p := 0.5; p < 6; p++ {
			row = append(row, []float64{1, p, p * (p - 1)}[derivative]*math.Pow(x, p-float64(derivative)))
		}
		return row
	}
	outline := "PARSEC\n"
	for i := range nodes {
		side, sign := shape[:5], 1.0
		if i > nodes/2 {
			side, sign = shape[5:], -1
		}
		conditions := mat.NewDense(6, 6, nil)
		for r, row := range [][]float64{{1, 0, 0, 0, 0, 0}, powers(side[1], 0), powers(side[1], 1), powers(side[1], 2),
			powers(1, 0), powers(1, 1)} {
			conditions.SetRow(r, row)
		}
		var a mat.VecDense
		targets := []float64{sign * math.Sqrt(2*side[0]), side[2], 0, side[3], 0, math.Tan(side[4] * math.Pi / 180)}
		if err := a.SolveVec(conditions, mat.NewVecDense(6, targets)); err != nil {
			t.Fatal(err)
		}
		x := (1 + math.Cos(2*math.Pi*float64(i)/float64(nodes-1))) / 2
		outline += fmt.Sprintf("%.12f %.12f\n", x, mat.Dot(&a, mat.NewVecDense(6, powers(x, 0))))
	}
	return outline
}

var xfoilIteration = regexp.MustCompile(`CL = *(\S+)\s+Cm = *(\S+)\s+CD = *(\S+)`)

// directXfoil returns a function that gives the forces on XFOIL's screen for a
// sample, or nil where XFOIL says that it did not converge.
func directXfoil(t *testing.T) func(sample map[string]string, nodes int) map[string]float64 {
	t.Helper()
	folder := t.TempDir()
	run := func(stdin string, args ...string) string {
		cmd := exec.Command(args[0], args[1:]...)
		cmd.Dir, cmd.Stdin = folder, strings.NewReader(stdin)
		return start(t, cmd).wait(0).stdout.String()
	}
	run("void _gfortran_set_fpe(int traps) {}", "cc", "-shared", "-fPIC", "-xc", "-", "-o", "quiet.so")
	return func(sample map[string]string, nodes int) map[string]float64 {
		writeFile(t, filepath.Join(folder, "foil"), parsecOutline(t, sample, nodes))
		script := fmt.Sprintf("plop\ng\n\nload foil\noper\nvpar\nxtr .03 .03\n\nvisc 6.5e6\nmach %s\niter 30\n"+
			"alfa %s\n\nquit\n", sample["input_mach"], sample["input_alpha"])
		screen := run(script, "env", "LD_PRELOAD=./quiet.so", "xfoil")
		iterations := xfoilIteration.FindAllStringSubmatch(screen, -1)
		if strings.Contains(screen, "VISCAL:  Convergence failed") {
			return nil
		}
		last := iterations[len(iterations)-1]
		return map[string]float64{"CL": decimal(t, last[1]), "CM": decimal(t, last[2]), "CD": decimal(t, last[3])}
	}
}

func TestXfoilExampleAgreesWithXfoilRunDirectly(t *testing.T) {
	direct, out := directXfoil(t), t.TempDir()
	// On 61 nodes, XFOIL fails for about one sample in three.
	nodes := []int{61, 107}
	result := xfoilRun(t, 0, out, "level.0.nodes=61", "run.samples=[4,2]", "model.max_failure_rate=0.9").result()
	samples, failures := exportedRows(t, out, "samples"), exportedRows(t, out, "failures")
	if len(samples)+len(failures) != 6 || len(samples) == 0 || len(failures) == 0 || int64(
		len(failures)) != result.Levels[0].Failed+result.Levels[1].Failed || finding(result, "samples_skipped") == "" {
		t.Fatalf("got %d samples and %d failures in %+v", len(samples), len(failures), result)
	}
	for _, sample := range samples {
		want := direct(sample, nodes[int(decimal(t, sample["level"]))])
		for name, lastDigit := range map[string]float64{"CL": 1e-4, "CM": 1e-4, "CD": 1e-5} {
			if got := decimal(t, sample["fine_"+name]); math.Abs(got-want[name]) > 0.51*lastDigit || got == want[name] {
				t.Errorf("%s is %v, want %v with more digits", name, got, want[name])
			}
		}
	}
	for _, failure := range failures {
		if !strings.Contains(failure["reason"], "XFOIL did not converge") || direct(failure, nodes[0]) != nil {
			t.Errorf("%v should not have failed so", failure)
		}
	}
}

func TestXfoilExampleWithOtherBuilds(t *testing.T) {
	out := t.TempDir()
	t.Setenv("XFOIL", "no-such-xfoil")
	xfoilRun(t, 1, out).saysOnce("cannot start no-such-xfoil", "install it")

	// This stands in for a single-precision build with no traps, which needs no library.
	t.Setenv("XFOIL", writeFile(t, filepath.Join(t.TempDir(), "xfoil"), `#!/usr/bin/env python3
import os, struct
assert "no_traps" not in os.environ.get("LD_PRELOAD", "")
open("polar.txt", "w").write("alpha CL CD CDp CM\n----- ---\n2.310 0.5312 0.00781 0.002 -0.0625\n")
record = lambda *values: struct.pack("i7fi", 28, *values, 28)
open("polar.dump", "wb").write(record(*range(7)) + record(2.31, 0.53125, 0.0078125, 0, -0.0625, 0, 0))
`))
	if result := xfoilRun(t, 0, out).result(); result.Estimates[0].Value != 0.53125 ||
		result.Levels[0].Failed+result.Levels[1].Failed > 0 {
		t.Errorf("got %+v", result)
	}
}
