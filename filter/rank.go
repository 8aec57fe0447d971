package filter

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mlmc/mlmc/internal/estimators/exact"
	"github.com/mlmc/mlmc/internal/filter/symmetric"
	"github.com/mlmc/mlmc/internal/mpirun/runner"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/mpirun"
	"github.com/mlmc/mlmc/mpirun/mpi"
)

// rank is the part that every rank plays: it holds some blocks, and carries out orders.
type rank struct {
	comm    mpi.Comm
	orders  *runner.Orders[order]
	job     *mpirun.Job
	problem *dynamics.Problem
	// tracked lists the outputs that are estimated or observed, and sensed gives each
	// sensor's place among them.
	tracked, sensed []int
	threads         []*thread
	// threadsOf is the number of threads of each rank.
	threadsOf []int
	// factor is Cholesky's of the correlation of the noise, if it has one.
	factor []float64
	// A localised filter has the sensors' weights for each other, and for the state on each term's level.
	sensorTaper sparse
	tapers      []sparse

	plan record.EnsemblePlan
	// blocks are those of all ranks, held those of this one, and mine the held ones of the ensembles at work.
	blocks, held, mine []block
	// cohorts are the bounds of the runs of ensembles that were shared out together.
	cohorts []int
	sums    []exact.Sum
	// onTick, if set, is told the fraction of an interval's work that is done.
	onTick func(fraction float64)
}

func newRank(comm mpi.Comm, job *mpirun.Job, problem *dynamics.Problem) (*rank, error) {
	workers, err := job.ShareCores(comm)
	if err != nil {
		return nil, err
	}
	r := &rank{comm: comm, orders: runner.NewOrders[order](comm), job: job, problem: problem, threadsOf: workers}
	cpus := 1
	for _, level := range job.Model.Levels {
		cpus = max(cpus, level.CPUs)
	}
	for i := range workers {
		workers[i] = max(1, workers[i]/cpus)
	}
	for range workers[comm.Rank()] {
		r.threads = append(r.threads, &thread{model: &job.Model, evidence: job.Evidence})
	}
	track := func(output int) int {
		if !slices.Contains(r.tracked, output) {
			r.tracked = append(r.tracked, output)
		}
		return slices.Index(r.tracked, output)
	}
	for _, goal := range job.Goals {
		track(goal.Output)
	}
	for _, sensor := range problem.Sensors {
		r.sensed = append(r.sensed, track(sensor.Output))
	}
	if problem.Correlation != nil {
		r.factor, _ = symmetric.Factor(problem.Correlation, len(problem.Sensors)) // the rules have checked it
	}
	if r.localised() {
		r.sensorTaper = taper(problem, slices.Concat(problem.Positions...))
	}
	return r, nil
}

func (r *rank) close() {
	var closing sync.WaitGroup
	for _, t := range r.threads {
		closing.Go(t.solver.Close)
	}
	closing.Wait()
}

// together runs work on up to some threads, and waits for them.
func (r *rank) together(most int, work func(*thread)) {
	timed := func(t *thread) {
		start := time.Now()
		work(t)
		t.seconds += time.Since(start).Seconds()
	}
	var others sync.WaitGroup
	for _, t := range r.threads[1:max(1, min(len(r.threads), most))] {
		others.Go(func() { timed(t) })
	}
	timed(r.threads[0])
	others.Wait()
}

// each shares blocks among the threads, in order.
func (r *rank) each(blocks []block, do func(*thread, *block)) {
	var next atomic.Int64
	r.together(len(blocks), func(t *thread) {
		for i := next.Add(1) - 1; i < int64(len(blocks)); i = next.Add(1) - 1 {
			do(t, &blocks[i])
		}
	})
}

// eachCall shares this rank's blocks among the threads, until do returns false. Where the
// model allows, quick blocks are joined into calls of about a tick.
func (r *rank) eachCall(do func(*thread, []block) bool) {
	// A call stays within the cache, and grows gradually because one timing may mislead.
	const mostValues, mostGrowth = 1 << 17, 8
	var lock sync.Mutex
	rest := r.mine
	take := func(term, wanted int) (call []block) {
		lock.Lock()
		defer lock.Unlock()
		if len(rest) == 0 {
			return nil
		}
		first, count := &rest[0], 1
		if first.term == term {
			particles := min(r.job.Model.Levels[r.plan.First+term].MaxCall, mostValues/r.plan.Lengths[term])
			most := min(wanted, particles/r.plan.Blocks[term], len(rest)/len(r.threads))
			for count < most && rest[count].term == term && rest[count].reached == first.reached &&
				rest[count].first == rest[count-1].first+int64(rest[count-1].size) {
				count++
			}
		}
		call, rest = rest[:count], rest[count:]
		return call
	}
	r.together(len(rest), func(t *thread) {
		for call := take(-1, 1); call != nil; {
			start := time.Now()
			if !do(t, call) {
				return
			}
			call = take(call[0].term, len(call)*int(min(mostGrowth, runner.Tick/(time.Since(start)+1))))
		}
	})
}

// solve calls the model on all blocks of all ranks. A stop or a failure on any rank ends
// it on all, of which rank 0 learns the cause.
func (r *rank) solve(ctx context.Context, do func(context.Context, *thread, []block) error) error {
	const whole = 1 << 40 // progress is added up in integers, as a fraction of this
	costs := r.costs(r.plan.First, len(r.plan.Particles))
	share := whole / r.work(&r.plan) * float64(r.plan.Ensembles) / float64(r.working())
	solving, cancel := context.WithCancel(ctx)
	defer cancel()
	var progress atomic.Int64
	var failure error
	var failed sync.Once
	done := make(chan struct{})
	go func() {
		defer close(done)
		r.eachCall(func(t *thread, call []block) bool {
			if err := do(solving, t, call); err != nil && solving.Err() == nil {
				failed.Do(func() { failure = err })
				cancel()
			}
			progress.Add(int64(share * float64(particlesOf(call)) * costs[call[0].term]))
			return solving.Err() == nil
		})
	}()
	ticks := time.NewTicker(runner.Tick)
	defer ticks.Stop()
	// The ranks add up these counts, once in each tick.
	const busy, halted, solved = 0, 1, 2
	for {
		var votes [3]int64
		select {
		case <-done:
		case <-ticks.C:
			votes[busy] = 1
		}
		votes[solved] = progress.Load()
		if solving.Err() != nil {
			votes[halted] = 1
		}
		if err := r.comm.AllreduceSum(votes[:]); err != nil {
			return runner.Lost(err)
		}
		switch {
		case votes[halted] > 0 && votes[busy] == 0:
			_, first, err := runner.FirstFailure(r.comm, failure)
			return cmp.Or(err, first, runner.ErrInterrupted)
		case votes[halted] > 0:
			cancel()
		case votes[busy] == 0:
			return nil
		case r.onTick != nil:
			r.onTick(float64(votes[solved]) / whole)
		}
	}
}

// work is that of a plan for one observation time.
func (r *rank) work(plan *record.EnsemblePlan) (work float64) {
	for term, cost := range r.costs(plan.First, len(plan.Particles)) {
		work += cost * float64(plan.Particles[term]) * float64(plan.Ensembles)
	}
	return work
}
