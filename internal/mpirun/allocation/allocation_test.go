package allocation

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/solvers"
)

func TestASolveTakesTheFewestNodesWithItsGPUsInProportion(t *testing.T) {
	const gib = 1 << 30
	nodes := slices.Repeat([]Amount{{8, 2, 16 * gib}}, 4)
	for _, c := range []struct {
		level solvers.Level
		want  []Amount
		why   string
	}{
		{solvers.Level{CPUs: 8}, []Amount{{8, 0, 0}}, ""},
		{solvers.Level{CPUs: 18, Spans: true}, []Amount{{8, 0, 0}, {8, 0, 0}, {2, 0, 0}}, ""},
		{solvers.Level{CPUs: 12, GPUs: 4, Spans: true}, []Amount{{6, 2, 0}, {6, 2, 0}}, ""},
		{solvers.Level{CPUs: 16, GPUs: 1, Spans: true}, []Amount{{8, 1, 0}, {8, 0, 0}}, ""},
		{solvers.Level{CPUs: 4, Memory: 32 * gib, Spans: true}, []Amount{{2, 0, 16 * gib}, {2, 0, 16 * gib}}, ""},
		{solvers.Level{CPUs: 9}, nil, "{launch}"},
		{solvers.Level{CPUs: 33, Spans: true}, nil, "the run has 32 cores"},
		{solvers.Level{CPUs: 9, GPUs: 9, Spans: true}, nil, "the run has 8;"},
		{solvers.Level{Memory: 65 * gib}, nil, "the run has 64 GiB"},
		{solvers.Level{Memory: 17 * gib, Spans: true}, nil, "no node has more than"},
	} {
		model := &solvers.Model{Levels: []solvers.Level{c.level}}
		var got []Amount
		if d, fits := NewDemand(model, []int{0}, nodes); fits {
			for _, part := range d.Place(nodes, anywhere) {
				got = append(got, part.Amount)
			}
		}
		err := Misfit(model, []int{0}, nodes, "level 0")
		if !slices.Equal(got, c.want) || (err == nil) != (c.why == "") || !strings.Contains(fmt.Sprint(err), c.why) {
			t.Errorf("%+v gets %v, and %v", c.level, got, err)
		}
	}
}

func TestTheWorkersOfBothLevelsHoldTheirMemoryWhereTheyRun(t *testing.T) {
	nodes := slices.Repeat([]Amount{{4, 2, 16000 << 20}}, 3)
	model := &solvers.Model{Persistent: true, Levels: []solvers.Level{
		{CPUs: 2, GPUs: 1, Memory: 1000 << 20, Spans: true}, {CPUs: 6, GPUs: 3, Memory: 12000 << 20, Spans: true},
	}}
	d, _ := NewDemand(model, []int{1, 0}, nodes)
	want := []Part{{0, Amount{4, 2, 9000 << 20}}, {1, Amount{2, 1, 4000 << 20}}}
	if got := d.Place(nodes, anywhere); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestHyperthreadsAreNotCores(t *testing.T) {
	system := t.TempDir()
	for thread := range 6 {
		folder := filepath.Join(system, fmt.Sprint("cpu", thread), "topology")
		siblings := fmt.Appendf(nil, "%d,%d\n", thread%3, thread%3+3)
		if os.MkdirAll(folder, 0o777) != nil || os.WriteFile(folder+"/thread_siblings_list", siblings, 0o666) != nil {
			t.Fatal("cannot write", folder)
		}
	}
	if got := coresOf([]int{0, 1, 2, 3, 5}, system); !reflect.DeepEqual(got, [][]int{{0, 3}, {1}, {2, 5}}) {
		t.Errorf("got the cores %v", got)
	}
}

func TestAJobHasTheCoresThatSlurmGivesIt(t *testing.T) {
	pairs := [][]int{{0, 4}, {1, 5}, {2, 6}, {3, 7}}
	for _, c := range []struct {
		why  string
		job  slurmNode
		want [][]int
	}{
		{"a CPU is a thread", slurmNode{cpus: 8, cpusOfCore: 2}, pairs},
		{"a CPU is a core", slurmNode{cpus: 4, cpusOfCore: 1}, pairs},
		{"the job is not confined to its part", slurmNode{cpus: 4, cpusOfCore: 2}, make([][]int, 2)},
		{"the node is declared larger", slurmNode{cpus: 32, cpusOfCore: 2}, make([][]int, 16)},
	} {
		if got := c.job.cut(Node{Cores: pairs}).Cores; !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %v", c.why, got)
		}
	}
}

func FuzzCPUsPerNode(f *testing.F) {
	f.Add("72(x2),36")
	f.Add("8(x99999999999999999999)")
	f.Add("4(x3,,-1")
	if got := repeated("72(x2),36", 5); !slices.Equal(got, []int{72, 72, 36}) {
		f.Errorf("got %v", got)
	}
	f.Fuzz(func(t *testing.T, list string) {
		if got := repeated(list, 5); len(got) > 5 || len(got) > 0 && slices.Min(got) < 1 {
			t.Errorf("got %v", got)
		}
	})
}
