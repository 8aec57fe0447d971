package optimize

import (
	"sync"

	"github.com/mlmc/mlmc/internal/mpirun/caller"
	"github.com/mlmc/mlmc/solvers"
)

// pool keeps solvers from one job to the next, so that a worker process starts once.
type pool struct {
	newSolver func() (solvers.Solver, error)
	lock      sync.Mutex
	idle      []caller.Caller
}

// lent is a solver whose Close returns it to the pool.
type lent struct {
	solvers.Solver
	from *pool
}

func (l lent) Close() error {
	l.from.lock.Lock()
	defer l.from.lock.Unlock()
	l.from.idle = append(l.from.idle, caller.Caller{Solver: l.Solver})
	return nil
}

func (p *pool) lend() (solvers.Solver, error) {
	p.lock.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		defer p.lock.Unlock()
		solver := p.idle[last].Solver
		p.idle = p.idle[:last]
		return lent{solver, p}, nil
	}
	p.lock.Unlock()
	solver, err := p.newSolver()
	if err != nil {
		return nil, err
	}
	return lent{solver, p}, nil
}

func (p *pool) close() {
	p.lock.Lock()
	defer p.lock.Unlock()
	var closing sync.WaitGroup
	for _, solver := range p.idle {
		closing.Go(solver.Close)
	}
	closing.Wait()
}
