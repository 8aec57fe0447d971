package umbridge_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/internal/solvers/internal/solvetest"
	"github.com/mlmc/mlmc/solvers"
)

// sleeper is a model that takes k seconds and returns k and NaN. Like UM-Bridge's Python
// server, it has some workers, and goes on with a solve whose client has hung up.
func sleeper(t *testing.T, workers int) http.Handler {
	slots := make(chan struct{}, workers)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var q request
		_ = json.NewDecoder(r.Body).Decode(&q)
		if r.URL.Path != "/Evaluate" {
			fmt.Fprint(w, `{"protocolVersion": 1.0, "models": ["m"], "support": {"Evaluate": true},
				"inputSizes": [1], "outputSizes": [2]}`)
			return
		}
		k := q.Input[0][0]
		if k < 0 {
			w.Header()["EXCEPTION_WHAT"] = []string{"the mesh is tangled"}
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		slots <- struct{}{}
		select {
		case <-time.After(time.Duration(k * float64(time.Second))):
		case <-t.Context().Done():
		}
		<-slots
		fmt.Fprintf(w, `{"output": [[%v, nan]]}`, k)
	})
}

func sleeperStudy(t *testing.T, url, keys string) *solvetest.Case {
	t.Helper()
	c := solvetest.New(t,
		fmt.Sprintf("[model]\nname = 'umbridge'\nurl = %s\noutputs = ['q', 'spare']\nconfig.n = '{cells}'\n%s%s"+
			"[[estimate]]\nstatistic = 'mean'\noutput = 'q'", url, keys, solvetest.TwoLevels))
	c.Levels, c.Evidence = []int{0}, ""
	return c
}

func onSleeper(t *testing.T, workers int, keys string) *solvetest.Case {
	t.Helper()
	s := httptest.NewServer(sleeper(t, workers))
	t.Cleanup(s.Close)
	return sleeperStudy(t, "'"+s.URL+"'", keys)
}

func failed(batch *solvers.Batch) (samples []int) {
	for n := range batch.Size {
		if batch.Failed(n) {
			samples = append(samples, n)
		}
	}
	return samples
}

func TestOnlyTheSolveThatIsSlowTimesOut(t *testing.T) {
	const limit, forever = "timeout = 0.25\n", 1000
	for name, c := range map[string]struct {
		workers int
		keys    string
		times   []float64
		want    []int
	}{
		"one worker":           {1, "retries = 0", []float64{0, 0.9, 0, 0}, []int{1}},
		"one worker, retried":  {1, "retries = 1", []float64{0.6, 0}, []int{0}},
		"many workers hanging": {9, "retries = 0", []float64{0, forever, forever, 0}, []int{1, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			batch := onSleeper(t, c.workers, limit+c.keys).Solve(c.times...)
			if got := failed(batch); !slices.Equal(got, c.want) {
				t.Fatalf("the samples %v failed, want %v: %v", got, c.want, batch.Failures)
			}
			solvetest.Says(t, batch.Failures[c.want[0]], "timeout of 250ms")
		})
	}
	t.Run("threads", func(t *testing.T) {
		t.Parallel()
		model := onSleeper(t, 1, limit+"retries = 0").Model
		var threads sync.WaitGroup
		for _, k := range []float64{0.8, 0.1, 0.1, 0.1} {
			solver, _ := model.NewSolver()
			threads.Go(func() {
				batch := &solvers.Batch{Levels: []int{0}, Size: 1, Inputs: [][]float64{{k}},
					Outputs: [][][]float64{{{0}, {0}}}}
				if err := solver.Solve(t.Context(), batch); err != nil || batch.Failed(0) && k < 0.25 {
					t.Errorf("a solve of %v s gave %v and %v", k, err, batch.Failures)
				}
			})
		}
		threads.Wait()
	})
	t.Run("stuck", func(t *testing.T) {
		t.Parallel()
		batch, err := onSleeper(t, 1, "timeout = 0.06\nstartup_timeout = 0.1").Try(t.Context(), forever, 0)
		solvetest.Says(t, err, "stuck in a solve", "restart it")
		if !slices.Equal(failed(batch), []int{0}) {
			t.Errorf("the failures are %v", batch.Failures)
		}
	})
}

func TestOnlyALoopbackURLNamesAServerOnEachNode(t *testing.T) {
	for host, want := range map[string]bool{"localhost": true, "127.0.0.1": true, "[::1]": true, "node7": false} {
		if got := sleeperStudy(t, "'http://"+host+":4242'", "").Model.LocalServers; got != want {
			t.Errorf("%s gave %v", host, got)
		}
	}
}

func TestAnExceptionAndAnUnusedNaN(t *testing.T) {
	c := onSleeper(t, 1, "")
	solvetest.Says(t, c.Failure(-1), "the mesh is tangled")
	if got := c.Outputs(0); got[0] != 0 || !math.IsNaN(got[1]) {
		t.Errorf("got %v", got)
	}
}

func TestAServerThatStartsLateAndDies(t *testing.T) {
	var said bytes.Buffer
	process.Log.SetOutput(&said)
	defer process.Log.SetOutput(os.Stderr)
	vacated := httptest.NewServer(nil)
	vacated.Close()
	started := make(chan *http.Server, 1)
	startLate := func() {
		time.AfterFunc(100*time.Millisecond, func() {
			s := &http.Server{Handler: sleeper(t, 1)}
			listener, err := net.Listen("tcp", vacated.Listener.Addr().String())
			started <- s
			if err == nil {
				_ = s.Serve(listener)
			}
		})
	}
	c := sleeperStudy(t, "'"+vacated.URL+"'", "startup_timeout = 0.6\nretries = 1")
	for range 2 {
		startLate()
		c.Outputs(0)
		_ = (<-started).Close()
	}
	_, err := c.Try(t.Context(), 0)
	solvetest.Says(t, err, vacated.URL+" has died")
	solvetest.Says(t, fmt.Errorf("%s", &said), "waiting up to 600ms for a server to start",
		vacated.URL+" has stopped answering", "answering now")
}
