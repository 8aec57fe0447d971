package tests

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// servers count their requests. They hold the first solves until each has one, which an idle server would prevent.
type servers struct {
	urls     []string
	mutex    sync.Mutex
	requests map[string]int
	open     map[string]int
	// overlaps counts the solves that came to a busy server.
	overlaps int
	allBusy  chan struct{}
}

func startServers(t *testing.T, count int) *servers {
	s := &servers{requests: map[string]int{}, open: map[string]int{}, allBusy: make(chan struct{})}
	for range count {
		server := httptest.NewServer(s)
		t.Cleanup(server.Close)
		s.urls = append(s.urls, server.URL)
	}
	return s
}

func (s *servers) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var request struct{ Input [][]float64 }
	_ = json.NewDecoder(r.Body).Decode(&request)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.requests[r.URL.Path]++
	if r.URL.Path != "/Evaluate" {
		fmt.Fprint(w, `{"protocolVersion": 1.0, "models": ["m"], "support": {"Evaluate": true},
			"inputSizes": [1], "outputSizes": [1]}`)
		return
	}
	s.overlaps += s.open[r.Host]
	s.open[r.Host]++
	if s.requests[r.URL.Path] == len(s.urls) {
		close(s.allBusy)
	}
	s.mutex.Unlock()
	select {
	case <-s.allBusy:
		time.Sleep(time.Duration(request.Input[0][0] * float64(time.Millisecond)))
	case <-r.Context().Done():
	}
	s.mutex.Lock()
	s.open[r.Host]--
	fmt.Fprintf(w, `{"output": [[%v]]}`, request.Input[0][0])
}

func TestRanksShareUMBridgeServers(t *testing.T) {
	t.Parallel()
	var folders []string
	for _, ranks := range []int{0, 2, 4} {
		s, out := startServers(t, 3), t.TempDir()
		study := writeStudy(t, `
model = { name = "umbridge", url = ["`+strings.Join(s.urls, `", "`)+`"], outputs = ["q"], concurrency = 1 }
input = [{ name = "k", distribution = "uniform", min = 0, max = 20 }]
level = [{ config.level = 0, cost = 1 }, { config.level = 1, cost = 2 }]
estimate = [{ statistic = "mean" }]
run.samples = [16, 8]`)
		mlmc(t, ranks, 0, "run", study, "-o", out, "--set", "model.query_timeout=1h")
		want := map[string]int{"/Info": 3, "/ModelInfo": 1, "/InputSizes": 2, "/OutputSizes": 2, "/Evaluate": 32}
		s.mutex.Lock()
		if !maps.Equal(s.requests, want) || s.overlaps > 0 {
			t.Errorf("%d ranks sent %v, and %d solves to a busy server", ranks, s.requests, s.overlaps)
		}
		s.mutex.Unlock()
		folders = append(folders, out)
	}
	if all := digests(t, folders...); all[0] != all[1] || all[0] != all[2] {
		t.Error("the bits depend on the ranks")
	}
	// A rank without workers has no share of busy time.
	page := filepath.Join(t.TempDir(), "report.html")
	mlmc(t, 0, 0, "report", folders[2], "-o", page)
	if strings.Contains(string(readFile(t, page)), "NaN") {
		t.Error("the report has a NaN")
	}
}
