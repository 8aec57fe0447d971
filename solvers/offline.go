package solvers

// Offline stands between a run and the solves that are done outside it. The model's solvers only look up the answers.
type Offline interface {
	// Open takes in the answers that a run's folder holds. With replace, one may correct an earlier one that no
	// estimate rests on yet.
	Open(folder string, replace bool) error
	// Request asks for the solves of a plan that have no answer, and counts them. To find them it calls solvePlan,
	// which passes all the plan's samples to a solver of the model and drops their outputs.
	Request(solvePlan func() error) (missing int, err error)
}
