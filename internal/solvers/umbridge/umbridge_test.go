package umbridge_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
)

type request struct {
	Input  [][]float64
	Config struct {
		Cells, Seed float64
		Mesh        struct{ Name string }
	}
}

// server returns k times cells, but misbehaves for some k.
type server struct {
	*httptest.Server
	calls atomic.Int64
	last  atomic.Pointer[request]
}

func serve(t *testing.T) *server {
	s := &server{}
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/Evaluate" {
			s.evaluate(w, r)
			return
		}
		fmt.Fprint(w, map[string]string{
			"/Info":       `{"protocolVersion": 1.0, "models": ["posterior", "forward"]}`,
			"/ModelInfo":  `{"support": {"Gradient": false, "Evaluate": true}}`,
			"/InputSizes": `{"inputSizes": [2, 1]}`, "/OutputSizes": `{"outputSizes": [1, 1]}`,
		}[r.URL.Path])
	}))
	t.Cleanup(s.Close)
	return s
}

func (s *server) evaluate(w http.ResponseWriter, r *http.Request) {
	var q request
	body, _ := io.ReadAll(r.Body)
	_ = json.Unmarshal(body, &q)
	s.last.Store(&q)
	switch k, call := q.Input[1][0], s.calls.Add(1); {
	case k == 2:
		http.Error(w, `{"error": {"type": "InvalidOutput", "message": "diverged"}}`, http.StatusInternalServerError)
	case k == 3:
		fmt.Fprint(w, `{"output": [[nan], [inf]] }`)
	case k == 4:
		<-r.Context().Done()
	case k == 5:
		fmt.Fprint(w, `{"output": [[1]]}`)
	case k == 6:
		http.Error(w, "Server got itself in trouble", http.StatusInternalServerError)
	case k == 7 && call == 1:
		panic(http.ErrAbortHandler)
	default:
		fmt.Fprintf(w, `{"output": [[%v], [%v]]}`, k*q.Config.Cells, q.Config.Seed)
	}
}

func client(t *testing.T, keys string, servers ...*server) *solvetest.Case {
	t.Helper()
	var urls []string
	for _, s := range servers {
		urls = append(urls, s.URL+"/")
	}
	return solvetest.New(t, fmt.Sprintf(`[model]
name = "umbridge"
url = ['%s']
startup_timeout = 0.1
%s
[[input]]
name = "v"
size = 2
distribution = "normal"
mean = 0
std = 1
`, strings.Join(urls, "', '"), keys)+solvetest.TwoLevels+"config = { mesh = { name = 'fine \"{cells}\"' } }")
}

const usual = "outputs = ['q', 'seed']\nconfig = { cells = '{cells}', seed = '{seed}' }\n"

func TestConfigsAndInputsReachTheServer(t *testing.T) {
	s := serve(t)
	c := client(t, usual, s)
	if got := c.Outputs(1.5); got[1] < 1 || !slices.Equal(got, []float64{12, got[1], 6, got[1]}) {
		t.Errorf("got %v", got)
	}
	_ = c.Failure(2)
	if got := s.last.Load(); got.Config.Mesh.Name != `fine "8"` || fmt.Sprint(got.Input) != "[[2 2] [2]]" {
		t.Errorf("the server got %+v", got)
	}
}

func TestFailuresAreRetriedABoundedNumberOfTimes(t *testing.T) {
	for k, want := range map[float64]string{2: "InvalidOutput: diverged", 3: "q = NaN", 5: "returned 1 numbers",
		6: "500 Internal Server Error"} {
		s := serve(t)
		failure := client(t, usual, s).Failure(k)
		solvetest.Says(t, failure, "tried 3 times", want)
		if s.calls.Load() != 3 {
			t.Errorf("%v took %d calls", k, s.calls.Load())
		}
		if k == 2 && !strings.Contains(solvetest.Replay(t, failure), "diverged") {
			t.Errorf("the replay differs: %v", failure)
		}
	}
	solvetest.Says(t, client(t, usual+"timeout = 0.2\nretries = 0", serve(t)).Failure(4), "timeout of 200ms")
	client(t, usual, serve(t)).Outputs(7)
}

func TestServersShareTheWorkAndMayDropOut(t *testing.T) {
	first, second := serve(t), serve(t)
	c := client(t, usual+"retries = 0", first, second)
	many := slices.Repeat([]float64{1}, 30)
	c.Solve(many...)
	if first.calls.Load() == 0 || second.calls.Load() == 0 {
		t.Error("one server did all the work")
	}
	c.Close()
	first.Close()
	if batch := c.Solve(many...); len(batch.Failures) > 0 {
		t.Error(batch.Failures)
	}
	c = client(t, usual, second)
	c.Outputs(1)
	second.Close()
	_, err := c.Try(t.Context(), 1)
	solvetest.Says(t, err, "cannot be reached")
	solvetest.Says(t, c.Model.Check(), "study.toml:4: model.url: ", "start the server")
}

func TestAMismatchIsFoundBeforeSampling(t *testing.T) {
	s := serve(t)
	solvetest.Says(t, client(t, "outputs = ['q']", s).Model.Check(),
		"outputs of sizes [1 1] on level 0, but the study has 1")
	solvetest.Says(t, client(t, usual+"model = 'backward'", s).Model.Check(),
		`no model "backward"; set model to one of ["posterior" "forward"]`)
	const alike = "\n[[input]]\nname = 'v'\nsize = 2\ndistribution = 'normal'\nmean = 0\nstd = 1" + solvetest.TwoLevels
	c := solvetest.New(t, "[model]\nname = 'umbridge'\noutputs = ['a', 'b']\nurl = '"+s.URL+"'"+alike)
	solvetest.Says(t, c.Model.Check(), "cannot tell levels 0 and 1 apart")
}

func TestALevelWithItsOwnServer(t *testing.T) {
	common, own := serve(t), serve(t)
	text := "[model]\nname = 'umbridge'\noutputs = ['q', 'seed']\nconfig.cells = 3\nstartup_timeout = 0.1\nurl = '" +
		common.URL + "'" +
		"\n[[input]]\nname = 'v'\nsize = 2\ndistribution = 'normal'\nmean = 0\nstd = 1" + solvetest.TwoLevels +
		"url = '" + own.URL + "'\n"
	c := solvetest.New(t, text+"[[level]]\ncells = 2\nmodel = 'posterior'")
	c.Levels = []int{2, 1, 0}
	if got := c.Outputs(10); !slices.Equal(got, []float64{30, 0, 30, 0, 30, 0}) || common.calls.Load() != 2 ||
		own.calls.Load() != 1 {
		t.Errorf("got %v by %d and %d calls", got, common.calls.Load(), own.calls.Load())
	}
	solvetest.Says(t, solvetest.New(t, text+"[[level]]\ncells = 2").Model.Check(), "cannot tell levels 0 and 2 apart")
	own.Close()
	solvetest.Says(t, c.Model.Check(), "level[1].url: after 100ms, "+own.URL, "start the server")
}
