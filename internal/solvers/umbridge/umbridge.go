// Package umbridge is a client for models served by the UM-Bridge protocol,
// version 1.0. See docs/reference/protocols.md.
//
// The protocol can neither take a request back, nor say when a solve starts or how many a server takes at once. Hence:
//
//   - While every server has its concurrency of solves, the next ones wait here, and each goes to the first server with
//     room. Only a process that sends all requests knows which that is, so rank 0 takes over the workers of all ranks,
//     or of its node where servers are local.
//   - Without a stated concurrency, a server is sent its share of the solves. That drops to one at a time once eight
//     overlapping solves of over 50 ms have neither overtaken an earlier one nor ended faster than they would in turn.
//     Very uneven solve times can mislead this.
//   - A timeout counts from when a solve must have started. If a waiting request hears nothing for that long, the
//     quickest earlier solve is sent again, and a reply to it shows that the waiting one has started. A server that is
//     still at a solve which has timed out is used only if no other answers.
//   - Workers take samples without regard to servers, so all may wait for one level's servers while another's are free.
//
// Before sampling, each server is asked for /Info, each model for /ModelInfo, and each level for /InputSizes and
// /OutputSizes. Of more than 64 levels, only the first, the last and one step in each key are asked about then.
// UM-Bridge's load balancer starts a job for each such question, so four levels are asked about at a time.
package umbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model] and levels.
type Config struct {
	// Services share the levels among them.
	Services []Service
	// Levels hold each level's config, as a JSON object. Its strings may hold
	// placeholders.
	Levels []string
	// StartupTimeout limits the wait while no server of a level can be reached.
	StartupTimeout time.Duration
}

// Service is a model on some servers.
type Service struct {
	URLs []string
	// Model is the name that they know it by; "" is their only model, or "forward".
	Model string
	// Levels are those that it solves, at least one.
	Levels []int
}

// Limits holds the keys of [model] that a released Config lacks. Each is 0 for its default.
type Limits struct {
	// Concurrency is the most solves that a server is sent at once.
	Concurrency int
	// QueryTimeout limits the wait for the answer to a request that is not a solve.
	QueryTimeout time.Duration
}

// Attach gives a model its solver, with the default limits.
func Attach(model *solvers.Model, setup *solvers.Setup, config Config) error {
	return AttachWithin(model, setup, config, Limits{})
}

// AttachWithin gives a model its solver.
func AttachWithin(model *solvers.Model, setup *solvers.Setup, config Config, limits Limits) error {
	return attach(model, setup, config, limits, newHTTPClient())
}

func attach(model *solvers.Model, setup *solvers.Setup, config Config, limits Limits, by *http.Client) error {
	for _, input := range setup.Arguments {
		if input.Texts != nil {
			return fmt.Errorf("the input %s has texts as values, but UM-Bridge takes only numbers as inputs; "+
				"number the choices, as in values = [0, 1, 2]", input.Name)
		}
	}
	c := &client{
		setup: setup, scope: placeholder.NewScope(setup), outputs: model.Outputs, http: by,
		balancer: balancer{concurrency: limits.Concurrency, servers: map[string]*server{}},
		services: config.Services, levels: make([]level, len(setup.Levels)),
		startup: config.StartupTimeout, queryTimeout: limits.QueryTimeout,
	}
	// An input of 0 could make a derived value infinite, so such a study is probed at the medians.
	c.probe = slices.Repeat([][]float64{{0}}, len(setup.Columns))
	for i := 0; i < len(model.Inputs) && len(setup.Derived) > 0; i++ {
		c.probe[i] = []float64{0.5}
		model.Inputs[i].Distribution.Quantiles(c.probe[i])
	}
	for _, service := range config.Services {
		if err := c.add(service, config.Levels); err != nil {
			return err
		}
	}
	model.Check, model.Warnings = c.check, c.scope.Unreached(c.routes, `write config = { %s = "{%[1]s}" }`)
	model.NewSolver, model.Queued = func() (solvers.Solver, error) { return c.newSolver(), nil }, true
	model.ServerSlots, model.LocalServers = len(c.balancer.servers)*max(1, limits.Concurrency), c.balancer.local()
	return nil
}

// client is what the threads of a process share.
type client struct {
	setup    *solvers.Setup
	scope    *placeholder.Scope
	outputs  []string
	http     *http.Client
	balancer balancer
	services []Service
	levels   []level
	routes   []placeholder.Route
	// probe holds the inputs with which a server is asked about its model.
	probe [][]float64

	startup, queryTimeout time.Duration
	// slow tells the user of a question that takes long.
	slow sync.Once
}

func (c *client) add(service Service, objects []string) error {
	name, names, err := c.scope.On(service.Levels).ParseFixed(service.Model)
	if err != nil {
		return external.OnLevel(service.Levels[0], external.Blame("model", err))
	}
	servers, said := c.balancer.add(service.URLs), &answers{models: map[string]*modelAnswers{}}
	routes := map[string]int{}
	for _, l := range service.Levels {
		parsed, err := parseConfig(c.scope.On([]int{l}), objects[l])
		if err != nil {
			return external.OnLevel(l, external.Blame("config", err))
		}
		c.levels[l] = level{servers, said, names[l], parsed}
		if _, seen := routes[objects[l]]; !seen {
			routes[objects[l]] = len(c.routes)
			texts := append(slices.Clip(parsed.texts), name)
			c.routes = append(c.routes, placeholder.Route{Program: len(c.routes), Texts: texts, AllInputs: true})
		}
		route := &c.routes[routes[objects[l]]]
		route.Levels = append(route.Levels, l)
	}
	return nil
}

type level struct {
	group   *group
	answers *answers
	wanted  string
	config  config
}

type solver struct {
	*client
	values         *placeholder.Values
	inputs, result []float64
	// vectors are the sizes of the output vectors that make up result.
	vectors []int
	// previous is why the last attempt at the present solve failed.
	previous error
	// The requests that it abandons last until hangUp.
	open   context.Context
	hangUp context.CancelFunc
}

func (c *client) newSolver() *solver {
	s := &solver{client: c, values: c.scope.NewValues()}
	s.open, s.hangUp = context.WithCancel(context.Background())
	return s
}

func (s *solver) Solve(ctx context.Context, batch *solvers.Batch) error {
	return external.SolveEach(ctx, s.setup, batch, s.try)
}

func (s *solver) Close() error {
	s.hangUp()
	s.http.CloseIdleConnections()
	return nil
}

// selectSolve gathers the inputs of an attempt and returns its config.
func (s *solver) selectSolve(a external.Attempt) ([]byte, error) {
	s.values.Select(a, "")
	s.inputs = s.inputs[:0]
	for i := range external.Inputs(s.setup) {
		s.inputs = append(s.inputs, s.values.Input(i)...)
	}
	return s.levels[a.Level()].config.fill(s.values)
}

// try waits for servers that cannot be reached, which is no fault of the sample.
func (s *solver) try(ctx context.Context, a external.Attempt) error {
	const firstPause, doublings = 250 * time.Millisecond, 5 // up to 8 s, for a server to restart
	config, err := s.selectSolve(a)
	if err != nil || a.Batch.Failed(a.N) {
		return err
	}
	if a.Number == 0 {
		s.previous = nil
	}
	var last *server
	var request []byte
	err = s.await(ctx, func() error {
		last, request, err = s.tryEach(ctx, a, config)
		return err
	})
	if timeout, late := errors.AsType[external.Timeout](s.previous); late && errors.Is(err, errStalled) {
		err = timeout // it is stuck behind itself
	}
	switch {
	case err == nil || ctx.Err() != nil:
		return err
	case errors.Is(err, errStalled):
		return external.Fatal{Err: fmt.Errorf("%s: %w; restart it or raise timeout, and run again to go on",
			last.url, err)}
	case errors.Is(err, errUnreachable):
		return external.Fatal{Err: s.explainLoss(a, last, err)}
	case errors.Is(err, errConnection):
		err = throughProxy(last, err)
		if !a.Last {
			external.Pause(ctx, firstPause<<min(a.Number, doublings))
		}
	}
	s.previous = err
	if a.Keeps() && request != nil {
		return withReplay(err, a, last, request)
	}
	return err
}

// tryEach goes from server to server until one takes the solve.
func (s *solver) tryEach(ctx context.Context, a external.Attempt, config []byte) (last *server, _ []byte, err error) {
	var request []byte
	var tried []*server
	g := s.levels[a.Level()].group
	untaken := func() bool { return errors.Is(err, errUnreachable) || errors.Is(err, errStalled) }
	for len(tried) == 0 || untaken() && len(tried) < len(g.servers) {
		if last, err = s.balancer.acquire(ctx, g, tried); err != nil {
			return nil, nil, err
		}
		request, err = s.evaluate(ctx, last, a, config)
		s.balancer.release(last, cmp.Or(ctx.Err(), err), s.startup)
		tried = append(tried, last)
	}
	return last, request, err
}

func (s *solver) explainLoss(a external.Attempt, last *server, err error) error {
	when := ""
	if errors.Is(s.previous, errConnection) {
		when = fmt.Sprintf(" during the solve of sample %d on level %d", a.Batch.First+int64(a.N), a.Level())
	}
	return fmt.Errorf("the server %s has died or been cut off%s, and no other answers: %w; start a server, "+
		"and run again to go on", last.url, when, throughProxy(last, err))
}

// evaluate solves on one server. It also returns the request, if it got as far as sending one.
func (s *solver) evaluate(ctx context.Context, server *server, a external.Attempt,
	config []byte) (request []byte, err error) {
	l := a.Level()
	var sizes []int
	name, err := s.findModel(ctx, server, l)
	if err == nil {
		sizes, err = s.describe(ctx, server, subject{l, name, len(s.inputs), config})
	}
	if droppedOut(err) {
		return nil, err
	} else if err != nil {
		return nil, external.Fatal{Err: err}
	}
	request = append(nameField(name), `,"input":[`...)
	rest := s.inputs
	for i, size := range sizes {
		request, rest = numjson.AppendList(numjson.Comma(request, i), rest[:size]), rest[size:]
	}
	request = slices.Concat(request, []byte(`],"config":`), config, []byte("}"))

	reply, err := s.ask(ctx, server, l, request)
	if err == nil {
		err = readKey(reply, "output", s.readResult)
	}
	if err != nil {
		return request, err
	}
	return request, s.store(a)
}

func withReplay(cause error, a external.Attempt, server *server, request []byte) error {
	folder, err := external.EvidenceFolder(a.Batch, a.K, a.N)
	file := filepath.Join(folder, "request.json")
	if err == nil {
		err = errors.Join(os.Mkdir(folder, 0o777), os.WriteFile(file, append(request, '\n'), 0o666))
	}
	if err != nil {
		return &external.Failure{Cause: cause, Hint: fmt.Sprintf("Its request could not be kept: %v", err)}
	}
	replay := []string{"curl", "-sS", "-H", "Content-Type: application/json", "--data-binary", "@" + file,
		server.url + "/Evaluate"}
	return &external.Failure{Cause: cause, Folder: folder, Replay: shell.Join(replay)}
}
