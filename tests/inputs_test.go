package tests

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// The solver prints its arguments' count and a few of them.
const richInputs = `
[model]
name = "command"
command = ["sh", "-c", 'echo $# $1 $3 $6 $7 $8', "sh", "{E}", "{load}", "{h}", "{k}"]
outputs = ["count", "modulus", "load1", "h_end", "k0", "k1"]

[[input]]
name = "E"
distribution = "empirical"
file = "tests.csv"
column = "Größe"

[[input]]
name = "load"
size = 2
distribution = "normal"
mean = [10, 20]
std = 2

[[correlation]]
inputs = ["load"]
coefficient = 0.8

[[input]]
name = "h"
distribution = "normal"
mean = 3
std = 1
covariance = "matern"
smoothness = 2.5
correlation_length = 1
grid = "spans"
at = "nodes"
method = "karhunen-loeve"
terms = 5

[[input]]
name = "k"
distribution = "lognormal"
mu = 1
sigma = 0.5
covariance = "exponential"
correlation_length = 0.5
grid = "cells"
dimensions = 2
at = "nodes"

[[level]]
spans = 2
cells = 2
cost = 1

[[level]]
spans = 2
cells = 4
cost = 4

[run]
samples = [16, 160]
`

// Bounds are 4 standard errors: (1 - ρ²)/sqrt(n) for a correlation ρ.
const checkRichInputs = `
import sys, h5py, numpy as np
with h5py.File(sys.argv[1] + "/result.h5") as file:
    level = file["levels/1"]
    inputs, fine, coarse = (level[name][()] for name in ("inputs", "fine", "coarse"))
    names = [name if isinstance(name, str) else name.decode() for name in level["inputs"].attrs["columns"]]
error = 4 / np.sqrt(len(inputs))
def correlated(a, b, rho):
    assert abs(np.corrcoef(a, b)[0, 1] - rho) < error * (1 - rho**2), (np.corrcoef(a, b), rho)

assert names == ["E", "load[0]", "load[1]"] + [f"h.xi[{j}]" for j in range(5)], names
assert set(inputs[:, 0]) == {1.5, 2.25, 1000.5}
assert (fine[:, 1:3] == inputs[:, [0, 2]]).all()
assert abs(inputs[:, 2].mean() - 20) < 2 * error
correlated(inputs[:, 1], inputs[:, 2], 0.8)

assert (fine[:, 0] == 6 + 25).all() and (coarse[:, 0] == 6 + 9).all()
assert (fine[:, 1:5] == coarse[:, 1:5]).all()
modes = np.linalg.lstsq(inputs[:, 3:], fine[:, 3] - 3, rcond=None)[0]
assert np.allclose(inputs[:, 3:] @ modes, fine[:, 3] - 3) and 0.98 < modes @ modes <= 1, modes
for outputs, spacing in (fine, 0.25), (coarse, 0.5):
    logs = np.log(outputs[:, 4:])
    assert abs(logs[:, 1].mean() - 1) < 0.5 * error and abs(logs[:, 1].std() - 0.5) < 0.5 * error / np.sqrt(2)
    correlated(logs[:, 0], logs[:, 1], np.exp(-spacing / 0.5))
`

func TestRichInputsReachACommand(t *testing.T) {
	t.Parallel()
	study := writeStudy(t, richInputs)
	csv := filepath.Join(filepath.Dir(study), "tests.csv")
	writeFile(t, csv, "Versuche;\r\n\r\nNr;GR\xd6\xdfE\r\n1;1,5\r\n2;2,25\r\n3;1.000,5\r\n")
	alone, ranks := filepath.Join(t.TempDir(), "alone"), filepath.Join(t.TempDir(), "ranks")
	mlmc(t, 0, 0, "run", study, "-o", alone)
	testenv.Python(t, checkRichInputs, alone)
	mlmc(t, 2, 0, "run", study, "-o", ranks)
	if got := digests(t, alone, ranks); len(slices.Compact(got)) != 1 {
		t.Errorf("the results depend on the ranks: %v", got)
	}

	mlmc(t, 0, 2, "run", study, "-o", alone, "--set", "correlation.coefficient=0.7", "--set",
		"input.k.correlation_length=0.4").
		saysOnce("correlation of load[0], load[1]", "field k")
	writeFile(t, csv, "Größe\n1.5\n2.25\n1000\n")
	mlmc(t, 0, 2, "run", study, "-o", alone).saysOnce("input E")
}
