package umbridge

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
)

// describeTimeout is generous because a server busy with a solve may answer only
// after it. A longer timeout of the level takes its place.
const describeTimeout = 2 * time.Minute

// shape is how a server takes the solves of a level.
type shape struct {
	name       string
	inputSizes []int
}

// describe asks a server about a level, and compares it with the selected solve.
func (s *solver) describe(ctx context.Context, server *server, l int, config []byte) (*shape, error) {
	ctx, cancel := external.Limit(ctx, max(describeTimeout, s.setup.Levels[l].Timeout))
	defer cancel()
	name, err := s.findModel(ctx, server, s.levels[l].wanted)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", server.url, err)
	}
	request := slices.Concat(numjson.AppendText([]byte(`{"name":`), name), []byte(`,"config":`), config, []byte("}"))
	sizes := func(path, key, what, have string, fit func([]int) bool) (sizes []int, err error) {
		err = s.pool.call(ctx, server, path, request, key, func(reply *numjson.Scanner) {
			for _, size := range reply.Numbers(nil) {
				sizes = append(sizes, max(0, int(min(size, maxReply))))
			}
		})
		if err == nil && !fit(sizes) {
			err = fmt.Errorf("the model %q has %s of sizes %v on level %d, but the study has %s; make them agree",
				name, what, sizes, l, have)
		}
		return sizes, err
	}
	inputSizes, err := sizes("/InputSizes", "inputSizes", "inputs", fmt.Sprint(len(s.inputs), " values"),
		func(sizes []int) bool { return total(sizes) == len(s.inputs) })
	if err == nil {
		_, err = sizes("/OutputSizes", "outputSizes", "outputs", s.wanted(), func(sizes []int) bool {
			_, fit := share(s.setup.Outputs, sizes)
			return fit
		})
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", server.url, err)
	}
	return &shape{name, inputSizes}, nil
}

func (s *solver) findModel(ctx context.Context, server *server, name string) (string, error) {
	info, err := s.pool.send(ctx, server, "/Info", nil)
	if errors.Is(err, errConnection) {
		// Docker takes connections for a port before the server behind it does.
		err = fmt.Errorf("%w: %w", errUnreachable, err)
	}
	if err != nil {
		return "", throughProxy(server, err)
	}
	var version string
	var models []string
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
	if name == "" && len(models) == 1 {
		name = models[0]
	} else if name == "" {
		name = "forward"
	}
	switch major, _, _ := strings.Cut(version, "."); {
	case err != nil:
		return "", throughProxy(server, fmt.Errorf("this is not a UM-Bridge server: /Info gave %.80q", info))
	case major != "1":
		return "", fmt.Errorf("the server speaks version %.20s of UM-Bridge, not 1.0", version)
	case !slices.Contains(models, name):
		return "", fmt.Errorf("the server has no model %q; set model to one of %.80q", name, models)
	}
	evaluates := false
	request := append(numjson.AppendText([]byte(`{"name":`), name), '}')
	err = s.pool.call(ctx, server, "/ModelInfo", request, "support", func(reply *numjson.Scanner) {
		reply.Object(func(key string) {
			evaluates = evaluates || key == "Evaluate" && reply.Peek() == 't'
			reply.Skip()
		})
	})
	if err == nil && !evaluates {
		err = fmt.Errorf("the model %q does not support Evaluate", name)
	}
	return name, err
}
