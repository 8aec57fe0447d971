package tests

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/test/casetest"
)

// checkRealCase compares each solve of the examples for OpenFOAM and CalculiX with the exact solution. The bounds are
// those of the coarsest mesh, and each finer one must be at least three times as close.
func checkRealCase(t *testing.T, name, out string) {
	t.Helper()
	bound, isReal := map[string]float64{"openfoam": 0.1, "calculix": 0.002}[name]
	if !isReal {
		return
	}
	rows := exportedRows(t, out, "samples")
	if len(rows) < 4 {
		t.Fatalf("the run has the samples %v", rows)
	}
	for _, row := range rows {
		number := func(column string) float64 { return decimal(t, row[column]) }
		var ratio float64
		if name == "openfoam" {
			ratio = number("fine_litres_a_minute") / number("input_pressure_drop") /
				casetest.DuctFlow(number("input_viscosity"))
		} else {
			ratio = number("fine_hoop_strain") / number("input_pressure") /
				casetest.PipeStrain(number("input_modulus"), number("input_wall"))
		}
		if !(math.Abs(ratio-1) < bound/math.Pow(3, number("level"))) {
			t.Errorf("%v is %v times the exact solution", row, ratio)
		}
	}
}

func TestAnErrorOfCalculiXFailsTheSolveAlthoughItExitsWithZero(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	mlmc(t, 0, 0, "init", "calculix", "-o", folder)
	deck := filepath.Join(folder, "pipe", "pipe.inp")
	writeFile(t, deck, strings.Replace(string(readFile(t, deck)), "x0.nam", "absent.nam", 1))
	failed := mlmc(t, 0, 1, "run", filepath.Join(folder, "study.toml"), "-o", t.TempDir(), "--workers", "1")
	failed.saysOnce("cannot open file absent.nam")
	if strings.Contains(failed.stderr.String(), "{study_dir}/pipe") {
		t.Errorf("the job was taken for the case's folder: %s", &failed.stderr)
	}
}
