package umbridge

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

const (
	// infoTimeout is generous because a server busy with a solve may answer only after it. A longer timeout of
	// the level takes its place. The other questions have no limit of their own, since UM-Bridge's load balancer
	// answers them by jobs, which wait in a queue.
	infoTimeout = 2 * time.Minute
	// slowAnswer is when the user is told what the run waits for.
	slowAnswer = 10 * time.Second
)

// answers is what the servers of a service have said, which holds for all of them.
type answers struct {
	mutex  sync.Mutex
	models map[string]*modelAnswers
}

type modelAnswers struct {
	evaluates memo[bool]
	// The sizes are by level.
	inputs, outputs map[int]*memo[[]int]
}

// about returns the answers about a model on a level.
func (a *answers) about(name string, l int) (evaluates *memo[bool], inputs, outputs *memo[[]int]) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	m := a.models[name]
	if m == nil {
		m = &modelAnswers{inputs: map[int]*memo[[]int]{}, outputs: map[int]*memo[[]int]{}}
		a.models[name] = m
	}
	if m.inputs[l] == nil {
		m.inputs[l], m.outputs[l] = &memo[[]int]{}, &memo[[]int]{}
	}
	return &m.evaluates, m.inputs[l], m.outputs[l]
}

// subject is a solve that a server is asked about.
type subject struct {
	level int
	// name is that of the model, and inputs the number of values that the study has for it.
	name   string
	inputs int
	config []byte
}

// describe returns the sizes of a solve's input vectors, once the model is known to fit the study.
func (c *client) describe(ctx context.Context, server *server, of subject) ([]int, error) {
	evaluates, inputs, outputs := c.levels[of.level].answers.about(of.name, of.level)
	sizes := func(path, key, what, have string, fit func([]int) bool) (sizes []int, err error) {
		request := slices.Concat(nameField(of.name), []byte(`,"config":`), of.config, []byte("}"))
		err = c.query(ctx, server, path, request, key, func(reply *numjson.Scanner) {
			for _, size := range reply.Numbers(nil) {
				sizes = append(sizes, max(0, int(min(size, maxReply))))
			}
		})
		if err == nil && !fit(sizes) {
			err = fmt.Errorf("the model %q has %s of sizes %v on level %d, but the study has %s; make them agree",
				of.name, what, sizes, of.level, have)
		}
		return sizes, err
	}
	var inputSizes []int
	_, err := evaluates.get(ctx, func() (bool, error) { return true, c.checkSupport(ctx, server, of.name) })
	if err == nil {
		inputSizes, err = inputs.get(ctx, func() ([]int, error) {
			return sizes("/InputSizes", "inputSizes", "inputs", fmt.Sprint(of.inputs, " values"),
				func(sizes []int) bool { return total(sizes) == of.inputs })
		})
	}
	if err == nil {
		_, err = outputs.get(ctx, func() ([]int, error) {
			return sizes("/OutputSizes", "outputSizes", "outputs", c.wanted(), func(sizes []int) bool {
				_, fit := share(c.setup.Outputs, sizes)
				return fit
			})
		})
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", server.url, err)
	}
	return inputSizes, nil
}

// nameField starts a request about a model.
func nameField(name string) []byte { return numjson.AppendText([]byte(`{"name":`), name) }

func (c *client) checkSupport(ctx context.Context, server *server, name string) error {
	evaluates := false
	err := c.query(ctx, server, "/ModelInfo", append(nameField(name), '}'), "support", func(reply *numjson.Scanner) {
		reply.Object(func(key string) {
			evaluates = evaluates || key == "Evaluate" && reply.Peek() == 't'
			reply.Skip()
		})
	})
	if err == nil && !evaluates {
		err = fmt.Errorf("the model %q does not support Evaluate", name)
	}
	return err
}

// findModel returns the name by which a server knows a level's model.
func (c *client) findModel(ctx context.Context, server *server, l int) (string, error) {
	models, err := server.models.get(ctx, func() ([]string, error) { return c.listModels(ctx, server, l) })
	name := c.levels[l].wanted
	if name == "" && len(models) == 1 {
		name = models[0]
	} else if name == "" {
		name = "forward"
	}
	if err == nil && !slices.Contains(models, name) {
		err = fmt.Errorf("the server has no model %q; set model to one of %.80q", name, models)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", server.url, err)
	}
	return name, nil
}

func (c *client) listModels(ctx context.Context, server *server, l int) (models []string, err error) {
	limit := cmp.Or(c.queryTimeout, max(infoTimeout, c.setup.Levels[l].Timeout))
	info, err := c.sendWithin(ctx, limit, server, "/Info", nil)
	if errors.Is(err, errConnection) {
		// Docker takes connections for a port before the server behind it does.
		err = fmt.Errorf("%w: %w", errUnreachable, err)
	}
	if err != nil {
		return nil, throughProxy(server, err)
	}
	var version string
	err = errors.Join(
		readKey(info, "protocolVersion", func(reply *numjson.Scanner) {
			if reply.Peek() == '"' {
				version = reply.Text()
			} else {
				version = fmt.Sprint(reply.Number())
			}
		}),
		readKey(info, "models", func(reply *numjson.Scanner) {
			reply.List(func() { models = append(models, reply.Text()) })
		}))
	switch major, _, _ := strings.Cut(version, "."); {
	case err != nil:
		return nil, throughProxy(server, fmt.Errorf("this is not a UM-Bridge server: /Info gave %.80q", info))
	case major != "1":
		return nil, fmt.Errorf("the server speaks version %.20s of UM-Bridge, not 1.0", version)
	}
	return models, nil
}

// query posts a question and hands the value of one key of the reply to read.
func (c *client) query(ctx context.Context, to *server, path string, request []byte, key string,
	read func(*numjson.Scanner)) error {
	reply, err := c.sendWithin(ctx, c.queryTimeout, to, path, request)
	if err != nil {
		return err
	}
	return readKey(reply, key, read)
}

// sendWithin returns the reply to a question that may take up to a limit; 0 is none.
func (c *client) sendWithin(ctx context.Context, limit time.Duration, to *server, path string,
	request []byte) ([]byte, error) {
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, limit,
			fmt.Errorf("the server did not answer %s within %v; raise query_timeout", path, limit))
		defer cancel()
	}
	notice := time.AfterFunc(slowAnswer, func() {
		c.slow.Do(func() {
			process.Log.Printf("waiting for %s to answer %s, as a load balancer does once a job has started; "+
				"query_timeout limits the wait", to.url, path)
		})
	})
	defer notice.Stop()
	return send(ctx, c.http, to, path, request)
}
