package optimize

import (
	"errors"
	"fmt"

	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/mpirun"
)

// validate refuses a job that mpirun would, and a problem that does not fit the job.
func validate(job mpirun.Job, p *search.Problem) error {
	if err := job.Validate(); err != nil {
		return err
	}
	levels := job.Options.StudyLevels(len(job.Model.Levels))
	switch {
	case p == nil || len(p.Variables) == 0 || len(p.Maximize) == 0:
		return errors.New("nothing can be varied; pass the Problem of a study with a [[design]] and an [[objective]]")
	case len(job.Candidates) > 0:
		return errors.New("the job has Candidates, which the search chooses itself; remove them")
	case len(job.Goals) < p.Goals():
		return fmt.Errorf("the objectives and constraints need %d goals, and the job has %d; pass the study's Goals",
			p.Goals(), len(job.Goals))
	case p.DeterministicLevel >= levels:
		return fmt.Errorf("optimize.deterministic_level: there is no level %d among the model's %d; count them from 0",
			p.DeterministicLevel, levels)
	case p.Method != "" && p.Method != search.Surrogate && p.Method != search.Evolution:
		return fmt.Errorf("optimize.method: there is no method %q; keep that of the study", p.Method)
	case p.Population < 2 || p.Generations < 0 || !(p.Step > 0) || !(p.Resolution >= 0):
		return fmt.Errorf("optimize: cannot search with a population of %d, %d generations, a step of %v and a "+
			"resolution of %v; keep those of the study", p.Population, p.Generations, p.Step, p.Resolution)
	}
	for _, v := range p.Variables {
		if v.Input < 0 || v.Input >= len(job.Model.Inputs) {
			return fmt.Errorf("the design variable %q is input %d, and the model has %d; pass the study's Model",
				v.Name, v.Input, len(job.Model.Inputs))
		}
		if !(v.Min < v.Max && v.Min <= v.Start && v.Start <= v.Max) {
			return fmt.Errorf("the design variable %q cannot start at %v between %v and %v; mend its bounds",
				v.Name, v.Start, v.Min, v.Max)
		}
	}
	return nil
}
