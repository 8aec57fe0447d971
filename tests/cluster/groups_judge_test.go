package cluster

import (
	"slices"
	"strings"
	"testing"
)

// rankRun is what one rank of testdata/ranks.c logs of one solve.
type rankRun struct {
	Level, Size   int
	X, Start, End float64
	Host, GPUs    string
}

// solveID tells solves apart, since no two samples have the same input.
type solveID struct {
	level int
	x     float64
}

func (r rankRun) solve() solveID { return solveID{r.Level, r.X} }

// devices are the GPUs that the rank sees, each with its host.
func (r rankRun) devices() (names []string) {
	for _, gpu := range strings.FieldsFunc(r.GPUs, func(c rune) bool { return c == ',' }) {
		if gpu != "-1" {
			names = append(names, r.Host+":"+gpu)
		}
	}
	return names
}

func (s groupStudy) readRuns(t *testing.T, path string) (runs []rankRun) {
	t.Helper()
	for line := range strings.Lines(readFile(t, path)) {
		r := decode[rankRun](t, printed{stdout: line})
		if !slices.ContainsFunc(s.levels, func(l groupLevel) bool { return l.gpus > 0 }) {
			r.GPUs = "" // a study that counts none leaves them all in sight
		}
		runs = append(runs, r)
	}
	return runs
}

// checkShares looks at each node whenever a rank starts there.
func (s groupStudy) checkShares(t *testing.T, runs []rankRun) {
	t.Helper()
	for _, r := range runs {
		var cores int
		var mebibytes float64
		for _, other := range runs {
			if other.Host != r.Host || other.Start > r.Start || other.End <= r.Start {
				continue
			}
			l := s.levels[other.Level]
			cores, mebibytes = cores+1, mebibytes+float64(l.mebibytes)/float64(l.cpus)
			shared := func(gpu string) bool { return slices.Contains(other.devices(), gpu) }
			if other.solve() != r.solve() && slices.ContainsFunc(r.devices(), shared) {
				t.Fatalf("two solves share a GPU:\n%+v\n%+v", r, other)
			}
		}
		if cores > s.cores || mebibytes > nodeMebibytes+0.5 {
			t.Fatalf("%d cores and %.0f MiB of the node are in use at the start of %+v", cores, mebibytes, r)
		}
	}
}

// checkGroups finds every solve once, with all its ranks and GPUs and no more.
func (s groupStudy) checkGroups(t *testing.T, runs []rankRun) {
	t.Helper()
	groups := map[solveID][]rankRun{}
	for _, r := range runs {
		groups[r.solve()] = append(groups[r.solve()], r)
	}
	solves := make([]int, len(s.levels))
	for id, group := range groups {
		l := s.levels[id.level]
		solves[id.level]++
		var gpus []string
		for _, r := range group {
			gpus = append(gpus, r.devices()...)
		}
		slices.Sort(gpus)
		oneWorld := s.sleeping || !slices.ContainsFunc(group, func(r rankRun) bool { return r.Size != l.cpus })
		if len(group) != l.cpus || !oneWorld || len(slices.Compact(gpus)) != l.gpus {
			t.Fatalf("a solve of %+v ran as %+v", l, group)
		}
	}
	for i, l := range s.levels {
		want := l.samples
		if i+1 < len(s.levels) {
			want += s.levels[i+1].samples
		}
		if solves[i] != want {
			t.Errorf("%d solves on level %d, want %d", solves[i], i, want)
		}
	}
}
