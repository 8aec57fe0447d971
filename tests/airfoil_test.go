package tests

import (
	"math"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers/builtin"
)

// The shell reads the overrides that the example's comments give for the paper's other studies.
func TestTheAirfoilsOverridesGiveThePapersInputs(t *testing.T) {
	const path = "../examples/airfoil/study.toml"
	text := readFile(t, path)
	for name, want := range map[string]struct {
		inputs int
		first  string
	}{
		"CASE-R": {12, "loc=0.692"}, "CASE-S": {12, "loc=0.563"},
		"O, operating": {2, "loc=0.692"}, "G, geometric": {10, "uniform"},
	} {
		flags := regexp.MustCompile(name + ` +(--set[^(\n]*)`).FindSubmatch(text)[1]
		words, err := exec.CommandContext(t.Context(), "bash", "-c", "echo "+string(flags)).Output()
		if err != nil {
			t.Fatal(err)
		}
		overrides := strings.Fields(strings.NewReplacer("--set=", "", "--set", "").Replace(string(words)))
		s, err := study.Parse(path, text, overrides, builtin.Models())
		if err != nil {
			t.Fatal(err)
		}
		if inputs := s.Model.Inputs; len(inputs) != want.inputs ||
			!strings.Contains(inputs[0].Distribution.String(), want.first) {
			t.Errorf("%s has the inputs %v", name, inputs)
		}
	}
}

// The surfaces cross where angle_upper is above angle_lower, which is in a fifth of these samples.
const crossingAirfoil = `model = { name = "airfoil", parameters = { lift = 0.5, angle_lower = -4 } }
input = [{ name = "angle_upper", distribution = "uniform", min = -12, max = -2 }]
level = [{ cells = 32 }, { cells = 48 }]
estimate = [{ statistic = "mean", output = "cl" }, { statistic = "mean", output = "cp_upper" }]
run.samples = [40, 6]
`

func TestABuiltInModelMaySkipFailedSamples(t *testing.T) {
	t.Parallel()
	file := writeStudy(t, crossingAirfoil)
	mlmc(t, 0, 1, "run", file, "-o", t.TempDir()).saysOnce("the surfaces cross")
	mlmc(t, 0, 2, "run", file, "-o", t.TempDir(), "--set", "model.on_failure=skp").saysOnce(`did you mean "skip"?`)
	skipping := func(ranks, code int, folder, rate string) *process {
		return mlmc(t, ranks, code, "run", file, "-o", folder, "--json", "--set", "model.on_failure=skip", "--set",
			"model.max_failure_rate="+rate)
	}
	skipping(0, 1, t.TempDir(), "0").saysOnce("max_failure_rate")
	one, two := t.TempDir(), t.TempDir()
	result := skipping(0, 0, one, "0.5").result()
	if result.Levels[0].Failed == 0 || math.Abs(float64(result.Estimates[0].Value)-0.5) > 1e-5 ||
		len(result.Estimates) != 33 {
		t.Errorf("got %+v", result)
	}
	skipping(2, 0, two, "0.5")
	if both := digests(t, one, two); both[0] != both[1] {
		t.Error("two ranks gave other bits than one")
	}
}

// A run is continued only with the same parameters, and those of the first release had neither of these.
func TestLaterParametersAreNoPartOfARunThatLacksThem(t *testing.T) {
	for model, later := range map[string]string{"airfoil": "reynolds", "darcy": "terms"} {
		keys := []string{"model.name=" + model, "run.samples=[4]", "model.parameters." + later + "=0"}
		s, err := study.Parse(model, nil, keys, builtin.Models())
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range s.Model.Parameters {
			if p.Name == later {
				t.Errorf("%s has the parameter %v", model, p)
			}
		}
	}
}
