package input

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

const twoGridLevels = "level = [{nx = 2, ny = 1}, {nx = 4, ny = 3}]\n"

// freeInputs are those of a user's solver, with the model that they have been given to.
type freeInputs struct {
	*assemble.Inputs
	model solvers.Model
}

func parseFreeInputs(folder, text string) (inputs freeInputs, resolved string, err error) {
	tree, err := document.Parse("s.toml", []byte(twoGridLevels+text))
	if err != nil {
		return inputs, "", err
	}
	root := keys.NewReader(tree)
	root.Folder = folder
	Sections.CheckTables(Sections, root)
	inputs.Inputs = ReadAll(root, root.Get("level").Items())
	inputs.Attach(&inputs.model)
	return inputs, root.Out.String(), root.Err()
}

func folderWithCSV(t testing.TB, text string) string {
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "e.csv"), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return folder
}

// drawArguments returns each argument of one sample, fine and then coarse.
func drawArguments(inputs freeInputs, first int64, n int) (values [][]float64) {
	batch := &solvers.Batch{Levels: []int{1, 0}, First: first, Size: n + 1, Noise: random.Stream{Seed: 2}}
	for i := range inputs.Variables {
		batch.Inputs = append(batch.Inputs, make([]float64, batch.Size))
		batch.Noise.Inputs(batch.Inputs[i], first, i)
	}
	if inputs.model.Couple != nil {
		inputs.model.Couple(batch.Inputs)
	}
	for i, variable := range inputs.Variables {
		variable.Distribution.Quantiles(batch.Inputs[i])
	}
	for _, argument := range inputs.Arguments {
		read := argument.NewReader()
		values = append(values, slices.Clone(read(batch, 0, n)), slices.Clone(read(batch, 1, n)))
	}
	return values
}

const (
	measuredCSV    = "Tests\nid;E;gaps\n1;2,5;\n2;3,5;1\n3;9;1"
	lognormalField = `distribution = "lognormal", mu = 0, sigma = 1, covariance = "exponential", ` +
		`correlation_length = [1, 0.5], extent = 2, grid = ["nx", "ny"]`
	everyInputKind = `input = [
  {name = "Re", distribution = "constant", value = 2},
  {name = "v", size = 3, distribution = "uniform", min = [0, 10, 20], max = 30},
  {name = "E", distribution = "empirical", file = "e.csv", column = "e", truncate = [0, 5]},
  {name = "k", ` + lognormalField + `},
  {name = "twin", ` + lognormalField + `},
  {name = "h", distribution = "normal", mean = 5, std = 0.1, covariance = "Matérn", smoothness = 2.5, ` +
		`correlation_length = 1, grid = "nx", at = "nodes", method = "Karhunen-Loève", terms = 2},
  {name = "w", size = 2, distribution = "normal", mean = 0, std = 1},
]
correlation = [
  {inputs = ["e", "v[2]"], coefficient = 0.5, measure = "kendall"},
  {inputs = ["v[0]", "v[1]", "v[2]"], matrix = [[1, 0, 0.1], [0, 1, 0], [0.1, 0, 1]]},
  {inputs = ["w"], coefficient = -0.5, measure = "spearman"},
]`
)

func TestEveryKindOfInput(t *testing.T) {
	inputs, resolved, err := parseFreeInputs(folderWithCSV(t, measuredCSV), everyInputKind)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, variable := range inputs.Variables {
		names = append(names, variable.Name)
	}
	values := drawArguments(inputs, 0, 6)
	var sizes []int
	for _, argument := range values {
		sizes = append(sizes, len(argument))
	}
	want := "[Re v[0] v[1] v[2] E h.xi[0] h.xi[1] w[0] w[1]] [[1 3 4] [7 8]] [1 1 3 3 1 1 12 2 12 2 5 3 2 2]"
	if got := fmt.Sprint(names, inputs.model.Dependent, sizes); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
	if v, e, k, twin, h := values[2], values[4], values[6], values[8], values[10]; v[2] < 20 ||
		e[0] != 2.5 && e[0] != 3.5 ||
		slices.Min(k) <= 0 || k[0] == twin[0] || math.Abs(h[2]-5) > 0.5 || h[2] != values[11][1] {
		t.Error(values)
	}
	if got := fmt.Sprint(inputs.Settings[3:]); !strings.Contains(got, "[0.1, 0, 0.70710678118654") ||
		!strings.Contains(got, "[-0.51763809020504") {
		t.Error(got)
	}
	again, resolvedAgain, err := parseFreeInputs("elsewhere", resolved)
	if err != nil || resolvedAgain != resolved ||
		fmt.Sprint(again.Variables, again.Settings) != fmt.Sprint(inputs.Variables, inputs.Settings) {
		t.Fatalf("%v\n%s\n%s", err, resolved, resolvedAgain)
	}
	if alone := drawArguments(again, 6, 0); fmt.Sprint(alone) != fmt.Sprint(values) {
		t.Errorf("a sample alone is %v, but in a batch %v", alone, values)
	}
}

func TestInputMistakes(t *testing.T) {
	const (
		vector    = "[[input]]\nname = 'v'\ndistribution = 'normal'\nmean = 0\n"
		empirical = "[[input]]\nname = 'E'\ndistribution = 'empirical'\nfile = 'e.csv'\n"
		three     = vector + "std = 1\nsize = 3\n[[correlation]]\n"
		field     = vector + "std = 1\ncovariance = 'exponential'\ncorrelation_length = 0.1\n"
	)
	folder := folderWithCSV(t, measuredCSV)
	for text, want := range map[string]string{
		vector + "std = 1\n" + vector:         "s.toml:8: input[1].name: v is already an input at s.toml:2",
		vector + "std = [1, 2]":               "with size = 2",
		vector + "std = [1, 2]\nsize = 3":     "input[0].std: has 2 values; give a list of 3",
		vector + "std = [0,5, 1,5]\nsize = 2": "with a point",
		vector + "std = [1, 0]\nsize = 2":     "above 0, not 0 (for v[1])",
		vector + "std = 1\nsize = 1e9":        "from 1 to 10000",
		vector + "std = 1\ngrid = 'nx'":       "is for a random field",

		empirical:                                   "has 3 columns",
		empirical + "column = 4":                    "has no column 4",
		empirical + "column = 'gaps'":               "e.csv:3: column 3 has no value; fill it in, or set skip_missing",
		empirical + "column = 2\ndecimal = ';'":     "input[0].decimal: cannot be",
		empirical + "column = 2\nfingerprint = 'a'": "the values in e.csv have changed",
		strings.Replace(empirical, "e.csv", "f", 1): "starts from the study's folder",

		three + "inputs = ['v']\ncoefficient = -0.6": "s.toml:8: correlation[0]: for v[0], v[1], v[2], " +
			"the correlation matrix is not positive definite",
		three + "inputs = ['v']\ncoefficient = 1": "above -1 and below 1",
		three + "inputs = ['v', 'v[1]']":          "v[1] is listed twice",
		three + "inputs = ['v[0]', 'v[3]']":       `"v[3]" is not an uncertain input`,
		three + "inputs = ['v[0]', 'v[1]']\n" +
			"matrix = [[1, 0.2], [0, 1]]": "make the matrix symmetric",
		three + "inputs = ['v[0]', 'v[1]']\nmatrix = [[4, 0], [0, 1]]": "not covariances",
		three + "inputs = ['v']\nmatrix = [[1, 0], [0, 1]]":            "a list of 3 rows",
		three + "inputs = ['v']\ncoefficient = 0\n" +
			"[[correlation]]\nr = 1": "correlation[1].r: unknown key",
		three + "inputs = 'v'\ncoefficient = 0\n[[correlation]]\ninputs = 'v'\n" +
			"coefficient = 0": "already have a correlation at s.toml:8",

		field:                                                           "grid is missing",
		field + "grid = 'cells'":                                        "level[0]: cells is missing",
		field + "grid = 16":                                             "the name of a level key",
		field + "grid = 'nx'\nsmoothness = 1":                           "is 0.5 for an exponential",
		field + "grid = 'nx'\nsize = 2":                                 "has no meaning for a normal field",
		field + "grid = 'nx'\nterms = 5":                                "which is exact",
		field + "grid = 'nx'\nextent = 1e-9":                            "input[0].correlation_length: must be between",
		field + "grid = 'nx'\n[[correlation]]\ninputs = ['v']":          "is a random field",
		field + "grid = 'nx'\nmethod = 'karhunen-loeve'\nterms = 5":     "5 terms keep 62.",
		field + "grid = 'nx'\nmethod = 'karhunen-loeve'\nterms = 10000": "between 1 and 300",
	} {
		if _, _, err := parseFreeInputs(folder, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v\nwant %s", text, err, want)
		}
	}
}
