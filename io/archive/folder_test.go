package archive

import (
	"encoding/json"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/test/sweep"
	"github.com/mlmc/mlmc/internal/test/testenv"
	"github.com/mlmc/mlmc/solvers"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *Folder {
	t.Helper()
	f, err := Open(path, []solvers.Setting{{Name: "host", Value: "here"}})
	must(t, err)
	return f
}

func newState() *record.State {
	layout := estimators.NewLayout(2, estimators.Differences)
	estimators.Quantile(0.5).Require(layout, 1)
	estimators.Covariance(estimators.Column{Input: true}, estimators.Column{}, [2]string{}).Require(layout, 0)
	term := record.NewTerm(decomposition.Term{Level: 1}, 1, layout)
	return &record.State{
		Study: "seed = 1", Identity: []solvers.Setting{{Name: "seed", Value: "1"}}, Inputs: []string{"k"},
		Outputs: []string{"a", "b"},
		Layout:  layout, Objective: "x", Phase: decomposition.PhasePilot, Terms: []*record.Term{term},
		Result: record.Blank(),
	}
}

func chunk(from, to int64) *record.Chunk {
	c := &record.Chunk{From: from, To: to}
	for i := float64(from); i < float64(to); i++ {
		c.Inputs, c.Fine, c.Coarse = append(c.Inputs, i), append(c.Fine, i/3, -i), append(c.Coarse, i/7, 1)
	}
	return c
}

// step adds 100 samples and a checkpoint.
func step(t *testing.T, f *Folder, state *record.State) {
	t.Helper()
	term := state.Terms[0]
	term.Planned += 100
	term.Insert(chunk(term.Done, term.Planned))
	must(t, term.Advance(10, decomposition.MaxSamples, func(s record.Samples) error {
		return f.Append(state, term.Term, s)
	}))
	must(t, f.Checkpoint(state))
}

// archived checks that the archive holds just the samples that count, and
// returns their number.
func archived(t *testing.T, f *Folder) int64 {
	t.Helper()
	var count int64
	if len(f.Saved().Terms) == 0 {
		return 0
	}
	term := f.Saved().Terms[0]
	must(t, f.Replay(term.Term, func(s record.Samples) error {
		if want := chunk(count, count+int64(len(s.Index))); s.Index[0] != count ||
			!reflect.DeepEqual(s.Rows, want.Rows) {
			t.Errorf("wrong samples from %d", count)
		}
		count += int64(len(s.Index))
		return nil
	}))
	if count != term.Done {
		t.Errorf("%d samples are archived and %d count", count, term.Done)
	}
	return count
}

func stoppedRun(t *testing.T, steps int) string {
	t.Helper()
	path, state := t.TempDir(), newState()
	f := open(t, path)
	for range steps {
		step(t, f, state)
	}
	must(t, f.Close())
	return path
}

func TestStateSurvivesACheckpoint(t *testing.T) {
	path, state := t.TempDir(), newState()
	state.History = []record.Iteration{{Phase: "pilot", Samples: []int64{7}, Work: 3, Value: []float64{},
		Bias: []float64{}, StandardError: []float64{}}}
	f := open(t, path)
	state.Terms[0].Insert(chunk(140, 150))
	state.Terms[0].Insert(&record.Chunk{From: 200, To: 900, Summed: true})
	step(t, f, state)
	must(t, f.Close())
	f = open(t, path)
	text := func(s *record.State) string {
		data, err := json.Marshal(s)
		must(t, err)
		return strings.ReplaceAll(string(data), "[]", "null")
	}
	if got, want := text(f.Saved()), text(state); got != want || archived(t, f) != 100 {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
	must(t, f.Close())
}

func TestShardsStayFew(t *testing.T) {
	path := stoppedRun(t, 60)
	f := open(t, path)
	if files, _ := os.ReadDir(path); archived(t, f) != 6000 || len(files) > mergeAt+4 {
		t.Errorf("%d files", len(files))
	}
	must(t, f.Close())
}

func TestDamageIsDetectedAndTheRunFallsBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	source := stoppedRun(t, 3)
	for name, damage := range map[string]func([]byte) []byte{
		"bit flip":  func(data []byte) []byte { data[rng.IntN(len(data))] ^= 1 << rng.IntN(8); return data },
		"cut short": func(data []byte) []byte { return data[:rng.IntN(len(data))] },
		"zeroed":    func(data []byte) []byte { clear(data[rng.IntN(len(data)/2):]); return data },
	} {
		// The last shard holds the same state as the checkpoint.
		for file, want := range map[string]int64{checkpointName: 300, "shard-000003.h5": 200, "shard-000002.h5": 100,
			"shard-000001.h5": 0} {
			for range sweep.Choose(1, 3) {
				path := t.TempDir()
				must(t, os.CopyFS(path, os.DirFS(source)))
				data, err := os.ReadFile(filepath.Join(path, file))
				must(t, err)
				must(t, os.WriteFile(filepath.Join(path, file), damage(data), 0o666))
				f := open(t, path)
				if got := archived(t, f); got != want || len(f.Warnings()) != 2 ||
					!strings.Contains(f.Warnings()[0], file) {
					t.Fatalf("%s in %s: %d samples, want %d; warnings %q", name, file, got, want, f.Warnings())
				}
				state := f.Saved()
				if want == 0 {
					state = newState()
				}
				step(t, f, state)
				must(t, f.Close())
				f = open(t, path)
				if _, err := os.Stat(filepath.Join(path, file+damagedSuffix)); err != nil ||
					archived(t, f) != want+100 || len(f.Warnings()) > 0 {
					t.Errorf("%s in %s: after going on: %v, %q", name, file, err, f.Warnings())
				}
				must(t, f.Close())
			}
		}
	}
}

func TestAMissingShardIsRecomputed(t *testing.T) {
	path := stoppedRun(t, 3)
	must(t, os.Remove(filepath.Join(path, "shard-000002.h5")))
	f := open(t, path)
	if archived(t, f) != 100 || !slices.Contains(f.Warnings(), "shard-000002.h5 is missing") {
		t.Errorf("warnings %q", f.Warnings())
	}
	must(t, f.Close())
}

// A crash can come between writing the result and removing the checkpoint.
func TestAResultOutranksItsLeftovers(t *testing.T) {
	path, leftovers := stoppedRun(t, 2), t.TempDir()
	must(t, os.CopyFS(leftovers, os.DirFS(path)))
	f := open(t, path)
	state := f.Saved()
	step(t, f, state)
	state.Result.Status = decomposition.Completed
	must(t, errors.Join(f.Finish(state), f.Close(), os.CopyFS(path, os.DirFS(leftovers)),
		os.Remove(filepath.Join(path, "shard-000001.h5"))))
	f = open(t, path)
	if archived(t, f) != 300 || !f.Saved().Result.Ended() || len(f.Warnings()) > 0 {
		t.Errorf("got %+v, %q", f.Saved().Result, f.Warnings())
	}
	step(t, f, f.Saved())
	must(t, f.Close())
	f = open(t, path)
	if archived(t, f) != 400 {
		t.Error("the run did not go on from its result")
	}
	must(t, f.Close())
}

func TestAResultThatCannotBeReadIsLeftAlone(t *testing.T) {
	for want, script := range map[string]string{
		"not written by mlmc": `h5py.File(path, "w").close()`,
		"newer version":       `h5py.File(path, "w").attrs["format_version"] = 99`,
		"move it away":        `open(path, "w").write("text")`,
	} {
		path := t.TempDir()
		testenv.Python(t, "import sys, h5py\npath = sys.argv[1]\n"+script, filepath.Join(path, ResultName))
		_, err := Open(path, nil)
		if files, _ := os.ReadDir(path); err == nil || !strings.Contains(err.Error(), want) || len(files) != 1 {
			t.Errorf("got %v and %v, want %q", err, files, want)
		}
	}
}

func TestLock(t *testing.T) {
	defer func(beat, stale time.Duration) { heartbeat, staleAfter = beat, stale }(heartbeat, staleAfter)
	heartbeat, staleAfter = 20*time.Millisecond, 2*time.Second
	path := t.TempDir()
	first := open(t, path)
	if _, err := Open(path, nil); !errors.Is(err, ErrInUse) || !inUse(path) {
		t.Errorf("a second run got %v", err)
	}
	must(t, first.Close())

	// A holder whose lock does not reach here is known by its heartbeat.
	file, err := os.Create(filepath.Join(path, lockName))
	must(t, err)
	unlocked, err := hold(file, false)
	must(t, err)
	if _, err := Open(path, nil); !errors.Is(err, ErrInUse) {
		t.Errorf("beside a holder without a lock: %v", err)
	}
	must(t, unlocked.release())

	staleAfter = 100 * time.Millisecond
	must(t, os.WriteFile(filepath.Join(path, lockName),
		[]byte(`{"host":"a node that crashed","pid":1,"locked":true,"beat":123456789}`), 0o666))
	if inUse(path) {
		t.Error("a crashed run holds the folder")
	}
	must(t, open(t, path).Close())
}
