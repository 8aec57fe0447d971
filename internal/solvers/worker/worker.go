// Package worker attaches a long-lived process that answers batches of samples in
// JSON lines, so that an interpreter starts only once. docs/reference/protocols.md gives the
// protocol.
package worker

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/launch"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

const (
	// A request or a reply holds at most maxSamples, and about maxValues numbers
	// unless one sample has more.
	maxSamples = 4096
	maxValues  = 1 << 17
	// maxChildren limits a thread's processes, where thousands of levels each start their own.
	maxChildren = 64
	// exitGrace is how long workers have to exit once their input is closed.
	exitGrace = time.Second
)

// Config holds the keys of a study's [model].
type Config struct {
	// Programs share the levels among them.
	Programs []external.Program
	// StartupTimeout limits the wait for the first reply.
	StartupTimeout time.Duration
}

// Attach gives a model its solver. Each of the model's fields has a source, which lacks only the file.
func Attach(model *solvers.Model, setup *solvers.Setup, config Config, sources ...fieldfile.Source) error {
	plan := launch.NewPlan(setup)
	options := launch.Options{Persistent: true, Variables: []string{"PYTHONUNBUFFERED=1"}}
	for _, program := range config.Programs {
		if _, err := plan.Add(program, options); err != nil {
			return err
		}
	}
	perSample := len(model.Inputs) + len(model.Outputs) + len(model.Series)
	// With fields a request has one sample, so that a worker may write each to the same file.
	for l := 0; l < len(model.Levels) && len(sources) == 0; l++ {
		model.Levels[l].MaxCall = min(maxSamples, max(1, maxValues/perSample))
	}
	fields := make([]fieldOutput, len(sources))
	for i, source := range sources {
		fields[i].Source = source
		if at := model.Fields[i].At; at != nil {
			fields[i].at = sync.OnceValues(at)
		}
	}
	names := model.Outputs
	plan.Describe(model)
	model.Persistent = true
	model.NewSolver = func() (solvers.Solver, error) {
		return &solver{
			setup: setup, plan: plan, startup: config.StartupTimeout, names: names,
			request: newRequest(setup), reply: newReply(setup, fields...), stateReply: newReply(stateOutput),
			signatures: map[int]signature{},
		}, nil
	}
	return nil
}

// solver serves one thread. Levels that start the worker alike share a child.
type solver struct {
	setup   *solvers.Setup
	plan    *launch.Plan
	startup time.Duration
	names   []string
	request *request
	reply   *reply
	// stateReply takes the place of reply while a filter asks for states.
	stateReply *reply
	// children are in the order of their last use.
	children   []*child
	signatures map[int]signature
	samples    []int
}

type signature = [sha256.Size]byte

func (s *solver) childFor(batch *solvers.Batch, k int) (c *child, err error) {
	level := batch.Levels[k]
	key, known := s.signatures[level]
	if !known {
		if key, err = s.plan.Signature(level); err != nil {
			return nil, err
		}
		s.signatures[level] = key
	}
	if k < len(batch.Groups) {
		key = sha256.Sum256(fmt.Append(key[:], batch.Groups[k]))
	}
	if i := slices.IndexFunc(s.children, func(c *child) bool { return c.signature == key }); i >= 0 {
		c = s.children[i]
		s.children = append(slices.Delete(s.children, i, i+1), c)
		return c, nil
	}
	if len(s.children) == maxChildren {
		err, s.children = dismiss(s.children[:1]), s.children[1:]
		if err != nil {
			return nil, err
		}
	}
	site, err := s.plan.Open()
	if err != nil {
		return nil, err
	}
	c = &child{solver: s, site: site, signature: key}
	s.children = append(s.children, c)
	return c, nil
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	s.request.drawSeeds(batch)
	for k := range batch.Levels {
		c, err := s.childFor(batch, k)
		if err != nil {
			return err
		}
		s.samples = s.samples[:0]
		for n := range batch.Size {
			if !batch.Failed(n) {
				s.samples = append(s.samples, n)
			}
		}
		a := external.Attempt{Batch: batch, K: k, Unused: s.setup.Unused}
		together := max(1, maxValues/s.request.valuesPerSample(batch, k))
		if len(s.reply.fields) > 0 {
			together = 1
		}
		for samples := range slices.Chunk(s.samples, together) {
			if err := s.solveTogether(ctx, c, a, samples); err != nil {
				return err
			}
		}
	}
	return nil
}

// solveTogether asks for some samples at once. Any that go wrong are solved again one at a time, so that whether a
// sample fails does not depend on the others in its request.
func (s *solver) solveTogether(ctx context.Context, c *child, a external.Attempt, samples []int) error {
	answered := false
	if len(samples) > 1 {
		if err := c.ensureStarted(ctx, a); err != nil {
			return err
		}
		if answered = c.ask(ctx, a, samples) == nil; !answered {
			c.discard()
		}
	}
	var doubtful []int
	for i, n := range samples {
		a.N = n
		if !answered || s.reply.store(a, i, s.names, c.folder) != nil {
			doubtful = append(doubtful, n)
		}
	}
	for _, a.N = range doubtful {
		if a.Batch.Failed(a.N) {
			continue
		}
		if err := external.Retry(ctx, s.setup, a, c.solveAlone); err != nil {
			return err
		}
	}
	return nil
}

func (s *solver) Close() error { return dismiss(s.children) }

func dismiss(children []*child) (err error) {
	ctx, cancel := context.WithTimeout(context.Background(), exitGrace)
	defer cancel()
	for _, c := range children {
		if c.process != nil {
			gentle, done := c.site.Gently(ctx, c.level, c.process)
			_ = c.process.Wait(gentle) // all its replies are in
			done()
			_ = process.Remove(c.folder) // the end of the run tries again
		}
		err = errors.Join(err, c.site.Close())
	}
	return err
}
