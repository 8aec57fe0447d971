package umbridge

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mlmc/mlmc/solvers"
)

// farm stands for the network and its servers, on the simulated clock of package synctest.
type farm struct {
	// slots holds the workers of each server, which take requests in order.
	slots map[string]chan struct{}
	// solve and answer are how long a solve and any other request take.
	solve  func(level, index int) time.Duration
	answer time.Duration

	mutex    sync.Mutex
	requests map[string]int
	open     map[string]int
	changed  time.Time
	// wasted is the time for which a server had a queue while another had a free worker.
	wasted time.Duration
}

func newFarm(servers, slots int, solve func(level, index int) time.Duration) *farm {
	f := &farm{slots: map[string]chan struct{}{}, solve: solve, requests: map[string]int{}, open: map[string]int{}}
	for i := range servers {
		f.slots[fmt.Sprint("server", i)] = make(chan struct{}, slots)
	}
	return f
}

func (f *farm) note(host string, change int) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	var queue, free bool
	for name, slots := range f.slots {
		queue, free = queue || f.open[name] > cap(slots), free || f.open[name] < cap(slots)
	}
	if queue && free {
		f.wasted += time.Since(f.changed)
	}
	f.open[host] += change
	f.changed = time.Now()
}

func (f *farm) RoundTrip(r *http.Request) (*http.Response, error) {
	f.mutex.Lock()
	f.requests[r.URL.Path]++
	f.mutex.Unlock()
	switch r.URL.Path {
	case "/Evaluate":
		var q struct{ Config struct{ Level, Index int } }
		_ = json.NewDecoder(r.Body).Decode(&q)
		f.note(r.Host, 1)
		f.slots[r.Host] <- struct{}{}
		time.Sleep(f.solve(q.Config.Level, q.Config.Index))
		<-f.slots[r.Host]
		f.note(r.Host, -1)
	case "/Info":
	default:
		select {
		case <-time.After(f.answer):
		case <-r.Context().Done():
			return nil, r.Context().Err()
		}
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(`{"protocolVersion": 1.0,
		"models": ["m"], "support": {"Evaluate": true}, "inputSizes": [], "outputSizes": [1], "output": [[1]]}`))}, nil
}

func (f *farm) model(t *testing.T, limits Limits) *solvers.Model {
	t.Helper()
	const object = `{"level": "{level}", "index": "{index}"}`
	service := Service{Levels: []int{0, 1}}
	for host := range f.slots {
		service.URLs = append(service.URLs, "http://"+host)
	}
	model := &solvers.Model{Outputs: []string{"q"}}
	setup := &solvers.Setup{Levels: make([]solvers.LevelSetup, 2), Outputs: []solvers.Output{{Name: "q", Size: 1}}}
	config := Config{Services: []Service{service}, Levels: []string{object, object}}
	if err := attach(model, setup, config, limits, &http.Client{Transport: f}); err != nil {
		t.Fatal(err)
	}
	return model
}

func solveOne(ctx context.Context, s solvers.Solver, index int64, levels ...int) error {
	batch := &solvers.Batch{Levels: levels, First: index, Size: 1}
	for range levels {
		batch.Outputs = append(batch.Outputs, [][]float64{{0}})
	}
	if err := s.Solve(ctx, batch); err != nil || !batch.Failed(0) {
		return err
	}
	return batch.Failures[0]
}

// plan solves samples on some threads, and returns how long that took.
func plan(t *testing.T, model *solvers.Model, threads int, samples int64, levels ...int) time.Duration {
	start := time.Now()
	var next atomic.Int64
	var workers sync.WaitGroup
	for range threads {
		workers.Go(func() {
			s, _ := model.NewSolver()
			for i := next.Add(1); i <= samples; i = next.Add(1) {
				if err := solveOne(t.Context(), s, i, levels...); err != nil {
					t.Error(err)
				}
			}
		})
	}
	workers.Wait()
	return time.Since(start)
}

func even(int, int) time.Duration { return time.Hour }

func uneven(level, index int) time.Duration {
	normal := rand.New(rand.NewPCG(uint64(level), uint64(index))).NormFloat64()
	return time.Duration(math.Exp(normal+float64(level)) * float64(time.Hour))
}

func TestNoServerIdlesBesideAQueue(t *testing.T) {
	for _, concurrency := range []int{0, 1, 3} {
		synctest.Test(t, func(t *testing.T) {
			f := newFarm(4, max(1, concurrency), uneven)
			model := f.model(t, Limits{Concurrency: concurrency})
			if concurrency == 0 {
				plan(t, model, 16, 40, 1, 0) // from which it learns their pace
				f.wasted = 0
			}
			for range 3 {
				plan(t, model, 16, 40, 1, 0)
			}
			if f.wasted > 0 {
				t.Errorf("with a concurrency of %d, a server idled beside a queue for %v", concurrency, f.wasted)
			}
			time.Sleep(time.Second) // for the last replies to be looked at
		})
	}
}

func TestServersThatSolveSeveralAtOnceGetThem(t *testing.T) {
	for name, c := range map[string]struct {
		servers, slots int
		solve          func(level, index int) time.Duration
	}{
		"a balancer": {1, 8, even}, "even solves": {4, 2, even}, "uneven solves": {2, 4, uneven},
	} {
		synctest.Test(t, func(t *testing.T) {
			const threads, samples = 8, 400
			var work time.Duration
			for i := range samples {
				work += c.solve(0, i+1)
			}
			took := plan(t, newFarm(c.servers, c.slots, c.solve).model(t, Limits{}), threads, samples, 0)
			if busy := work.Hours() / took.Hours() / threads; busy < 0.85 {
				t.Errorf("%s: the servers were busy for %.2f of the time", name, busy)
			}
			time.Sleep(time.Second)
		})
	}
}

func TestASolveThatWaitsForAServerCanBeStopped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFarm(1, 1, even)
		model := f.model(t, Limits{Concurrency: 1})
		go plan(t, model, 1, 1, 0)
		synctest.Wait()
		s, _ := model.NewSolver()
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := solveOne(ctx, s, 0, 0); err == nil || f.requests["/Evaluate"] != 1 {
			t.Errorf("got %v after %v", err, f.requests)
		}
		if took := plan(t, model, 1, 1, 0); took != 119*time.Minute {
			t.Errorf("the next solve took %v", took)
		}
	})
}

func TestEachQuestionIsAskedOnceAndMayWaitInAQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFarm(3, 1, even)
		f.answer = 24 * time.Hour
		plan(t, f.model(t, Limits{}), 3, 9, 1, 0)
		want := map[string]int{"/Info": 3, "/ModelInfo": 1, "/InputSizes": 2, "/OutputSizes": 2, "/Evaluate": 18}
		if !maps.Equal(f.requests, want) {
			t.Errorf("got %v, want %v", f.requests, want)
		}
		s, _ := f.model(t, Limits{QueryTimeout: time.Hour}).NewSolver()
		err := solveOne(t.Context(), s, 0, 0)
		if !strings.Contains(fmt.Sprint(err), "did not answer /ModelInfo within 1h0m0s; raise query_timeout") {
			t.Error(err)
		}
	})
}
