// Package offline attaches a solver that mlmc does not start. The run's folder gets a table of the solves that are
// needed, and the user leaves a table of their outputs there. docs/reference/protocols.md describes both.
package offline

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// The user's files in a run's folder.
const (
	RequestsName = "requests.csv"
	ResultsName  = "results.csv"
)

// A round has at most so many solves, and so many cells in all. They are held in memory.
const maxSolves, maxCells = 500_000, 10_000_000

const maxResultsBytes = 1 << 30

// exchange is the solvers.Offline of a model.
type exchange struct {
	setup  *solvers.Setup
	format table.Options
	// skips is set where a failed sample is dropped.
	skips bool
	// columns are those of the requests after the id, and outputs those of the results.
	columns, outputs []string

	folder string
	ledger *ledger
	// round is set only while a plan is gone through, when no other solver runs.
	round *round
}

// round is what a plan needs.
type round struct {
	needed, missing []*solve
}

// Attach makes a model wait for its solves. The format is that of the results.
func Attach(model *solvers.Model, setup *solvers.Setup, format table.Options) error {
	e := &exchange{setup: setup, format: format, skips: model.SkipFailures, outputs: setup.OutputNames()}
	e.format.Names = []string{idColumn}
	model.Offline, model.Check = e, func() error { return nil }
	// Only rank 0 has the answers, so it gets all the workers.
	model.ServerSlots = 1
	model.NewSolver = func() (solvers.Solver, error) { return &solver{e, setup.NewReaders()}, nil }
	return e.nameColumns()
}

func (e *exchange) file(name string) string { return filepath.Join(e.folder, name) }

func (e *exchange) Open(folder string, replace bool) (err error) {
	e.folder = folder
	if e.ledger, err = readLedger(folder); err != nil {
		return err
	}
	if err := e.readResults(replace); err != nil {
		return err
	}
	return e.ledger.save(folder)
}

func (e *exchange) Request(solvePlan func() error) (missing int, err error) {
	if e.ledger == nil {
		return 0, errors.New("an offline model needs the run's folder; call its Offline.Open first")
	}
	plan := &round{}
	e.round = plan
	err = solvePlan()
	e.round = nil
	if err != nil {
		return 0, err
	}
	// The longest solves are best started first.
	slices.SortStableFunc(plan.missing, func(a, b *solve) int { return b.Level - a.Level })
	e.ledger.await(plan, e.columns)
	// The ledger comes first, so that no id is ever asked for that it does not know.
	if err := e.ledger.save(e.folder); err != nil {
		return 0, err
	}
	if err := e.writeRequests(plan.missing); err != nil {
		return 0, err
	}
	return len(plan.missing), e.failure(plan.missing)
}

// failure is that of a run which does not skip failed solves.
func (e *exchange) failure(missing []*solve) error {
	var ids []string
	for _, s := range missing {
		if s.Failure != "" {
			ids = append(ids, s.ID)
		}
	}
	if len(ids) == 0 {
		return nil
	}
	const shown = 5
	which := strings.Join(ids[:min(shown, len(ids))], ", ")
	if len(ids) > shown {
		which += fmt.Sprintf(" and %d more", len(ids)-shown)
	}
	return fmt.Errorf(`the solve of %s failed; %s still asks for it, so give its outputs in %s, or set `+
		`on_failure = "skip" in [model], and run again`, which, e.file(RequestsName), ResultsName)
}

// solver looks up the answers.
type solver struct {
	*exchange
	readers []solvers.Reader
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return external.SolveEach(ctx, s.setup, batch, s.lookUp)
}

func (s *solver) lookUp(_ context.Context, a external.Attempt) error {
	if s.ledger == nil {
		return external.Fatal{Err: errors.New("an offline model solves nothing without the run's folder")}
	}
	asked := s.describe(a)
	known := s.ledger.find(asked.ID)
	if known == nil {
		known = asked
	}
	values, complete := known.values(s.outputs, s.setup.Unused)
	skipped := known.Failure != "" && s.skips
	if plan := s.round; plan != nil {
		if len(plan.needed) >= min(maxSolves, maxCells/len(s.columns)) {
			return external.Fatal{Err: fmt.Errorf("the next round has more than %d solves, which is the most for %s; "+
				"loosen the tolerance, or set a budget or fewer samples in [run]", len(plan.needed), RequestsName)}
		}
		known.row, plan.needed = asked.row, append(plan.needed, known)
		if !skipped && (!complete || known.Failure != "") {
			plan.missing = append(plan.missing, known)
			return nil
		}
	}
	switch {
	case skipped:
		return fmt.Errorf("%s %s", known.ID, known.Failure)
	case !complete:
		return external.Fatal{Err: fmt.Errorf("%s has no answer", known.ID)}
	}
	return a.Store(values, s.outputs)
}
