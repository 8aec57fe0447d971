package cluster

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/mpirun/allocation"
	"github.com/mlmc/mlmc/internal/mpirun/forecast"
	"github.com/mlmc/mlmc/internal/mpirun/schedule"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// study is what mpirun's coordinator and workers keep of a job.
type study struct {
	planner *decomposition.Planner
	reviser *forecast.Reviser
	// terms are as the scheduler numbers them, and times are those of each one's solves.
	terms []*record.Term
	times [][]solveTime
	// levels are those of each term's solves.
	levels [][]int
	ended  bool
	err    error

	solver          solvers.Solver
	batch           solvers.Batch
	memory, scratch []float64
	columns         [][]float64
}

// solveTime is the mean wall time of a solve on its cores.
type solveTime struct {
	seconds float64
	cores   int
}

func (s *study) fail(err error) { s.err = cmp.Or(s.err, err) }

func (r *run) begin() {
	job, model := r.job, &r.job.Model
	r.planner = &decomposition.Planner{
		Goals: job.Goals, Options: job.Options, Outputs: model.Outputs, Seed: job.Seed, Inputs: len(model.Inputs),
	}
	for l, level := range model.Levels {
		pair := level.PairCost
		if pair == 0 && l > 0 {
			pair = level.Cost + model.Levels[l-1].Cost
		}
		r.planner.Levels = append(r.planner.Levels, decomposition.Level{Cost: level.Cost, PairCost: pair})
	}
	r.State = &record.State{
		Identity: record.Identify(job.Seed, *model, job.Options), Outputs: model.Outputs, Result: record.Blank(),
		Layout: job.Options.NewLayout(len(model.Outputs)),
	}
	for _, input := range model.Inputs {
		r.State.Inputs = append(r.State.Inputs, input.Name)
	}
	for _, g := range job.Goals {
		g.Statistic.Require(r.State.Layout, g.Output)
	}
	r.reviser = forecast.New(r.planner, r.State, r.Cores)
	r.solver, r.err = model.NewSolver()
}

func (r *run) planDone() bool {
	return !slices.ContainsFunc(r.State.Terms, func(t *record.Term) bool { return t.Done < t.Planned })
}

// replan plans until there is something to solve.
func (r *run) replan() {
	for r.err == nil && r.planDone() && !r.ended {
		tallies := r.State.Tallies()
		for i, t := range r.State.Terms {
			tallies[i].Origin = record.Origin(t, r.job.Seed)
			tallies[i].Origin.Laws = r.State.Laws()
		}
		decision := r.planner.Next(tallies, r.State.Phase)
		r.spend(r.Plan)
		if decision.Assessment != nil {
			r.Iterations++
		}
		r.State.Phase, r.ended = decision.Phase, decision.Status != ""
		if !r.ended {
			r.reviser.Amend(&decision)
			r.request(decision.Requests, decision.Expected)
		}
	}
}

func (r *run) revise() {
	r.spend(r.Plan)
	if forecasts := r.reviser.Revise(func(decomposition.Term) bool { return true }); forecasts != nil {
		r.request(nil, forecasts)
	}
}

func (r *run) request(requests, expected []decomposition.Request) {
	for _, t := range record.Request(r.State, requests, expected) {
		r.enrol(t)
	}
	r.scheduler.Regroup()
	for i, t := range r.terms {
		r.scheduler.Plan(i, t.Planned, t.Forecast)
		r.advance(i)
	}
}

func (r *run) enrol(t *record.Term) {
	model, levels := &r.job.Model, r.job.Options.Grid.Levels(t.Term)
	var times []solveTime
	for _, l := range levels {
		cores := max(1, model.Levels[l].CPUs)
		times = append(times, solveTime{r.SecondsPerWork * model.Levels[l].Cost / float64(cores), cores})
	}
	term := schedule.Term{
		Batch: 1, Cost: r.planner.Costs(nil)(t.Term), KeepRows: max(t.HeadEnd(), r.job.ArchiveSamples),
		RowBytes: 8 * int64(len(model.Inputs)+len(levels)*len(model.Outputs)),
		Free:     []schedule.Range{{To: decomposition.MaxSamples}},
	}
	if r.nodes != nil {
		term.Demand, _ = allocation.NewDemand(model, levels, allocation.Sizes(r.nodes))
	}
	r.scheduler.Add(term)
	r.terms, r.times, r.levels = append(r.terms, t), append(r.times, times), append(r.levels, levels)
}

// file takes in the samples of a task that has ended.
func (r *run) file(task *running) {
	t := r.terms[task.Term]
	t.Seconds, t.Timed = t.Seconds+task.seconds, t.Timed+task.To-task.From
	chunk, block := &record.Chunk{From: task.From, To: task.To, Summed: task.Summed}, r.solve(task.Term, task.Range)
	if task.Summed {
		r.fail(t.AddPartial(block, &r.scratch))
	}
	if task.Rows {
		chunk.Rows = record.Rows{Inputs: table(block.Inputs), Fine: table(block.Fine), Coarse: table(block.Coarse)}
	}
	t.Insert(chunk)
	r.advance(task.Term)
}

// table makes rows of some columns.
func table(columns [][]float64) (rows []float64) {
	for j, column := range columns {
		if rows == nil {
			rows = make([]float64, len(columns)*len(column))
		}
		for n, value := range column {
			rows[n*len(columns)+j] = value
		}
	}
	return rows
}

func (r *run) advance(term int) {
	// Larger blocks than the model's change only the rounding, and spare the simulation most of its time.
	const batch = 1024
	t := r.terms[term]
	summed := t.N()
	r.fail(t.Advance(batch, r.job.ArchiveSamples, func(samples record.Samples) error {
		return r.job.Store.Append(r.State, t.Term, samples)
	}))
	r.spend(r.Sum * float64(t.N()-summed))
	r.scheduler.Counted(term, t.Done)
}

// solve returns samples, in memory that is valid until the next call of it or of factors.
func (r *run) solve(term int, samples schedule.Range) estimators.Block {
	model, b, t := &r.job.Model, &r.batch, r.terms[term].Term
	b.Levels, b.First, b.Size = r.levels[term], samples.From, int(samples.To-samples.From)
	b.Noise = t.Stream(r.job.Seed, len(model.Inputs))
	inputs, outputs := len(model.Inputs), len(model.Outputs)
	r.memory = slices.Grow(r.memory[:0], b.Size*(inputs+len(b.Levels)*outputs))
	r.columns, b.Outputs = r.columns[:0], b.Outputs[:0]
	for j := range inputs + len(b.Levels)*outputs {
		r.columns = append(r.columns, r.memory[j*b.Size:(j+1)*b.Size])
	}
	b.Inputs = r.columns[:inputs]
	for k := range b.Levels {
		b.Outputs = append(b.Outputs, r.columns[inputs+k*outputs:][:outputs])
	}
	r.job.Options.Draw(t, b.Noise, b.First, b.Inputs)
	for i, input := range model.Inputs {
		input.Distribution.Quantiles(b.Inputs[i])
	}
	r.fail(r.solver.Solve(context.Background(), b))
	block := estimators.Block{Inputs: b.Inputs, Fine: b.Outputs[0]}
	if len(b.Levels) > 1 {
		block.Coarse = r.columns[inputs+outputs:]
	}
	return block
}

func (r *run) factors(term int, from, to int64) []float64 {
	r.memory = slices.Grow(r.memory[:0], int(to-from))[:to-from]
	Factors(r.memory, r.terms[term].Stream(r.job.Seed, len(r.job.Model.Inputs)), from, r.Spread)
	return r.memory
}

// Factors fills in the times of some samples over their mean. They are lognormal, and the same under any schedule.
func Factors(dst []float64, noise random.Stream, first int64, sigma float64) {
	const draw = 1 << 20 // which no solver here uses
	noise.Normals(dst, first, draw)
	for n, z := range dst {
		dst[n] = math.Exp(sigma * (z - sigma/2))
	}
}
