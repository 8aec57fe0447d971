package umbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// check asks every server for its models, and one of them about its levels. One that cannot be reached may
// come later, so it is waited for only if all those of a level are, and then is an error.
func (c *client) check() error {
	// The run's own handlers would leave a signal unanswered for the whole wait.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	s := c.newSolver()
	defer func() { _ = s.Close() }()
	for _, server := range c.balancer.servers {
		server.models.forget() // an earlier answer does not show that it is still up
	}
	asked := map[string]int{}
	for _, service := range c.services {
		told := false
		err := c.await(ctx, func() error {
			err := s.checkService(ctx, service, asked)
			if starting(err) && !told {
				told = true
				process.Announce("waiting up to %v for a server to start: %v", c.startup, errors.Unwrap(err))
			}
			return err
		})
		switch {
		case err == nil:
			continue
		case ctx.Err() != nil && starting(err):
			err = errors.New("stopped while waiting for a server to start")
		case ctx.Err() != nil:
			err = errors.New("stopped while waiting for a server to answer")
		case !starting(err):
			return err
		default:
			err = fmt.Errorf("after %v, %w; start the server, mend the URL, or raise startup_timeout",
				c.startup, errors.Unwrap(err))
		}
		return external.OnLevel(service.Levels[0], external.Blame("url", err))
	}
	return nil
}

// checkService needs one server that answers, and names those that do not.
func (s *solver) checkService(ctx context.Context, service Service, asked map[string]int) error {
	servers := s.levels[service.Levels[0]].group.servers
	silent := map[*server]error{}
	for _, server := range servers {
		subjects, err := s.selectSubjects(ctx, server, s.probed(service.Levels), asked)
		if err == nil {
			err = s.describeAll(ctx, server, subjects)
		}
		if errors.Is(err, errUnreachable) {
			silent[server] = err
		} else if err != nil {
			return err
		}
	}
	if len(silent) == len(servers) {
		return silent[servers[0]]
	}
	for _, server := range servers {
		if err := silent[server]; err != nil && !server.down {
			server.down = true
			process.Announce("warning: starting without a server, which is used once it answers: %v",
				errors.Unwrap(err))
		}
	}
	return nil
}

// starting reports whether an error may be that of a server that is not up yet.
func starting(err error) bool { return errors.Is(err, errUnreachable) && !errors.Is(err, errProxy) }

// await repeats a request while the servers may be starting, for up to the startup timeout.
func (c *client) await(ctx context.Context, request func() error) error {
	const firstPause, longestPause = 50 * time.Millisecond, time.Second
	var deadline time.Time
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		err := request()
		if deadline.IsZero() {
			deadline = time.Now().Add(c.startup)
		}
		if !starting(err) || time.Until(deadline) <= 0 {
			return err
		}
		external.Pause(ctx, min(pause, time.Until(deadline)))
		if ctx.Err() != nil {
			return err
		}
	}
}

// probed chooses the levels to ask about before sampling; the others are checked on
// first use. Of a large grid, they are its two ends and one step in each key.
func (c *client) probed(levels []int) []int {
	const few = 64 // levels, each of which takes two requests
	if len(levels) <= few {
		return levels
	}
	chosen, first := []int{levels[0]}, c.setup.Levels[levels[0]].Keys
	stepped := make([]bool, len(first))
	for _, l := range levels[1 : len(levels)-1] {
		var differing []int
		for i, key := range c.setup.Levels[l].Keys {
			if key != first[i] {
				differing = append(differing, i)
			}
		}
		if len(differing) == 1 && !stepped[differing[0]] {
			chosen, stepped[differing[0]] = append(chosen, l), true
		}
	}
	return append(chosen, levels[len(levels)-1])
}

// selectSubjects returns a solve on each level, and refuses two that make the same request. asked maps
// requests to levels.
func (s *solver) selectSubjects(ctx context.Context, server *server, levels []int,
	asked map[string]int) (subjects []subject, _ error) {
	probe := &solvers.Batch{Size: 1, Inputs: s.probe}
	for _, l := range levels {
		blame := func(key string, err error) error { return external.OnLevel(l, external.Blame(key, err)) }
		probe.Levels = []int{l}
		config, err := s.selectSolve(external.Attempt{Batch: probe})
		if err != nil {
			return nil, blame("config", err)
		}
		name, err := s.findModel(ctx, server, l)
		if err != nil {
			return nil, blame("url", err)
		}
		request := fmt.Sprintf("%s %q %s", server.url, name, config)
		if other, taken := asked[request]; taken && other != l {
			return nil, blame("config", fmt.Errorf("the server cannot tell levels %d and %d apart; "+
				"give each [[level]] its own config, or use all its keys in one", other, l))
		}
		asked[request] = l
		subjects = append(subjects, subject{l, name, len(s.inputs), config})
	}
	return subjects, nil
}

// describeAll asks about a few levels at a time, so that a load balancer's jobs wait in its queue together.
// The error is that of the first level at fault.
func (c *client) describeAll(ctx context.Context, server *server, subjects []subject) error {
	const few = 4 // below the backlog of the simplest servers
	for some := range slices.Chunk(subjects, min(few, cmp.Or(c.balancer.concurrency, few))) {
		failures := make([]error, len(some))
		var questions sync.WaitGroup
		for i, of := range some {
			questions.Go(func() {
				if _, err := c.describe(ctx, server, of); err != nil {
					failures[i] = external.OnLevel(of.level, external.Blame("url", err))
				}
			})
		}
		questions.Wait()
		if err := cmp.Or(failures...); err != nil {
			return err
		}
	}
	return nil
}
