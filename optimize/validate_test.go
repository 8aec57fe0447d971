package optimize

import (
	"errors"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
	"github.com/mlmc/mlmc/solvers/builtin"
)

func TestAGoProgramIsHeldToTheRulesOfAStudyFile(t *testing.T) {
	const text = `
model.name = "decay"
design = [{name = "u0", min = 8, max = 12}]
objective = [{statistic = "mean", tolerance = 0.1}]`
	for want, spoil := range map[string]func(*study.Study){
		"run.confidence: must be above 0": func(s *study.Study) { s.Options.Confidence = 0 },
		"the model has no NewSolver":      func(s *study.Study) { s.Model.NewSolver = nil },
		"nothing can be varied":           func(s *study.Study) { s.Problem = nil },
		"there is no level 99":            func(s *study.Study) { s.Problem.DeterministicLevel = 99 },
		"a population of 0":               func(s *study.Study) { s.Problem.Population = 0 },
		"cannot start at 13":              func(s *study.Study) { s.Problem.Variables[0].Start = 13 },
	} {
		s, err := study.Parse("s.toml", []byte(text), nil, builtin.Models())
		if err != nil {
			t.Fatal(err)
		}
		spoil(s)
		job := mpirun.Job{Model: s.Model, Goals: s.Goals, Options: s.Options}
		_, err = Run(t.Context(), mpi.InProcess(1)[0], job, s.Problem)
		if !errors.Is(err, mpirun.ErrRefused) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// The digest is that of json.Marshal of the first release's order, followed by the goals.
func TestAnOrdersDigestIsThatOfStoredSearches(t *testing.T) {
	const want = "441c6b497a9ffd0e38b0847ca29dba10cc7b5352383a63e0935cb605cc26f081"
	if got := (order{
		Designs: [][]float64{{0.5, -1}}, Seed: 7, Deterministic: true,
	}).digest([]string{"a", "b"}); got != want {
		t.Errorf("got %s", got)
	}
}
