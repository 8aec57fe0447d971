package worker

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/launch"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// child is a worker process, started again whenever it is gone.
type child struct {
	*solver
	site      *launch.Site
	signature signature
	process   *process.Process
	folder    string
	// level is the one for which the process was started.
	level int
	// served counts the requests that the process has been sent after its first.
	served int64
}

const requestName = "mlmc-request.jsonl"

// ensureStarted greets a new process with a request for no samples. That keeps its
// start-up out of the first solve's time, and tells a broken worker from a bad sample.
func (c *child) ensureStarted(ctx context.Context, a external.Attempt) error {
	for tries := 0; c.process == nil; tries++ {
		if err := c.start(a); err != nil {
			return err
		}
		err := c.exchange(ctx, c.startup, a, nil)
		if err == nil {
			break
		}
		if _, late := errors.AsType[external.Timeout](err); late {
			err = fmt.Errorf("no reply came within the startup_timeout of %v; "+
				"end each reply with a newline and flush it", c.startup)
		}
		a.Last = tries >= c.setup.Retries
		failure := c.explain(ctx, a, err)
		c.discard()
		if a.Last || ctx.Err() != nil {
			return external.Fatal{Err: fmt.Errorf("the worker failed on its first request, which has no samples: %w",
				failure)}
		}
	}
	return nil
}

func (c *child) start(a external.Attempt) (err error) {
	if c.folder, err = c.site.NewFolderFor(a); err != nil {
		return err
	}
	in, err := c.site.Prepare(a, c.folder)
	if err != nil {
		return external.Fatal{Err: err}
	}
	c.process, err = c.site.Start(in)
	c.served, c.level = 0, a.Level()
	return err
}

func (c *child) discard() {
	c.end()
	_ = process.Remove(c.folder) // closing the site tries again
	c.process = nil
}

// end lets a launcher take its ranks with it.
func (c *child) end() {
	over, cancel := context.WithCancel(context.Background())
	cancel()
	if gentle, done := c.site.Gently(over, c.level, c.process); gentle != over {
		_ = c.process.Wait(gentle)
		done()
	}
	c.process.Kill()
}

func (c *child) exchange(ctx context.Context, timeout time.Duration, a external.Attempt, samples []int) error {
	limited, cancel := external.Limit(ctx, timeout)
	defer cancel()
	c.reply.expect(c.served, len(samples))
	gentle, done := c.site.Gently(limited, c.level, c.process)
	defer done()
	err := c.process.Exchange(gentle, c.request.encode(c.served, a, samples), c.reply.accept)
	if err != nil && limited.Err() != nil {
		return context.Cause(limited)
	}
	return err
}

// ask gives a whole request the timeout of one solve, so that no sample in it can exceed its own.
func (c *child) ask(ctx context.Context, a external.Attempt, samples []int) error {
	c.served++
	launch.Announce(a, c.folder)
	return c.exchange(ctx, c.setup.Levels[a.Level()].Timeout, a, samples)
}

func (c *child) solveAlone(ctx context.Context, a external.Attempt) error {
	for {
		if err := c.ensureStarted(ctx, a); err != nil {
			return err
		}
		err := c.ask(ctx, a, []int{a.N})
		alive := err == nil
		if alive {
			if err = c.reply.store(a, 0, c.names, c.folder); err == nil {
				return nil
			}
		}
		// A worker may die of what came before, so only a fresh one's death counts.
		if _, late := errors.AsType[external.Timeout](err); !alive && !late && c.served > 1 && ctx.Err() == nil {
			c.discard()
			continue
		}
		failure := c.explain(ctx, a, err)
		if !alive || a.Keeps() {
			c.discard()
		}
		return failure
	}
}

func (c *child) explain(ctx context.Context, a external.Attempt, cause error) error {
	failure := launch.Explain(cause, c.process, c.folder, c.reply.stray)
	if a.Keeps() && ctx.Err() == nil {
		c.process.Kill()
		c.site.Keep(failure, a, c.folder, c.process, requestName, func(folder string) error {
			return launch.WriteFile(folder, requestName, c.request.text)
		})
	}
	return failure
}
