package study_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
)

func TestABuiltinHasItsFieldOnlyWhereAnEstimateNamesIt(t *testing.T) {
	toy := builtins[0]
	toy.Field = "map"
	parse := func(overrides ...string) (*study.Study, error) {
		return study.Parse("s.toml", []byte("model.name = 'toy'\nrun.budget = 1e6"), overrides, []solvers.Builtin{toy})
	}
	if s, err := parse(); err != nil || len(s.Model.Outputs) != 1 || s.Model.Levels[0].Batch != 64 {
		t.Fatalf("without it: %+v, %v", s, err)
	}
	s, err := parse("estimate.0.output=MAP")
	if err != nil {
		t.Fatal(err)
	}
	if m := s.Model; !slices.Equal(m.Outputs, []string{"payoff", "map"}) || m.Fields[0].Output != 1 ||
		m.Levels[0].Batch != 1 || m.Levels[0].Throughput != 64 {
		t.Errorf("with it: %+v", m)
	}
	if _, err := parse("estimate.0.output=mapp"); err == nil || !strings.Contains(err.Error(), `mean "map"?`) {
		t.Errorf("misspelt: %v", err)
	}
}
