package tests

import (
	"path/filepath"
	"testing"

	"github.com/mlmc/mlmc/internal/test/testenv"
)

// The solver's output is the length of the word that it gets, and a hundred times the whole number.
func TestTextsReachTheSolverAndTheFiles(t *testing.T) {
	t.Parallel()
	folder, _ := runToAnalyse(t, `run.samples = [24]
level = [{ cost = 1 }]
input = [{ name = "m", distribution = "discrete", values = ["=1+1", "a, \"b\"; $(c)", "{n}"] },
  { name = "n", distribution = "discrete", values = [2, 3] }]
[model]
name = "command"
command = ["sh", "-c", 'echo $((${#1} + 100 * $2))', "sh", "{m}", "{n}"]
outputs = ["q"]`)
	table := filepath.Join(t.TempDir(), "samples.csv")
	mlmc(t, 0, 0, "export", folder, "-o", table)
	analyzed(t, table)
	testenv.Python(t, `
import csv, sys, h5py
stored = h5py.File(sys.argv[1])["texts/0"]
texts, rows = list(stored.asstr()), list(csv.DictReader(open(sys.argv[2])))
assert stored.attrs["input"] in ("m", b"m") and texts == ["=1+1", 'a, "b"; $(c)', "{n}"], texts
assert {row["text_m"] for row in rows} == {"'=1+1", *texts[1:]}, rows
for row in rows:
    text = texts[int(row["input_m"])]
    assert row["text_m"].endswith(text) and float(row["fine_q"]) == len(text) + 100 * int(row["input_n"]), row
`, filepath.Join(folder, "result.h5"), table)
}
