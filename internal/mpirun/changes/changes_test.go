package changes

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/solvers"
)

func TestRoundingIsNoDifferenceInAnyUnit(t *testing.T) {
	for _, c := range []struct {
		kept, now, spread float64
		want              bool
	}{
		{1.89026, 1.890259, 0.25, false},
		{1.89026, 1.8904, 0.25, true},
		{0, 1e-17, 0.25, false},
		{0, 1e-17, 0, true},
		{1e9, 1e9 + 0.1, 0.25, true},
		{1e9, 1e9 + 1e-4, 0.25, false},
		{1, math.NaN(), 0.25, true},
		{math.NaN(), 1, 0.25, false},
	} {
		for _, unit := range []float64{1e-100, -1, 1e100} {
			if differ(record.Number(c.kept*unit), record.Number(c.now*unit),
				record.Number(c.spread*math.Abs(unit))) != c.want {
				t.Errorf("%+v is misjudged in units of %v", c, unit)
			}
		}
	}
}

func TestSolvingAgainTakesASmallShareOfTheRun(t *testing.T) {
	const hour = 3600
	for _, c := range []struct {
		seconds    []float64
		wall, left float64
		precaution bool
		want       []int
	}{
		{[]float64{0.1, 0.4, 20}, 100, 0, false, []int{3, 3, 1}},
		{[]float64{60, 600, 2 * hour}, 5 * hour, 0, false, []int{3, 1, 0}},
		{[]float64{60, 600, 2 * hour}, 5 * hour, 100, false, []int{1, 1, 0}},
		{[]float64{5 * hour, 9 * hour}, 20 * hour, 0, false, []int{1, 0}},
		{[]float64{5 * hour, 9 * hour}, 20 * hour, 0, true, []int{0, 0}},
	} {
		g := New(Config{Model: solvers.Model{Levels: make([]solvers.Level, len(c.seconds))}})
		if c.left > 0 {
			g.Deadline = time.Now().Add(time.Duration(c.left) * time.Second)
		}
		var references []record.Reference
		for l, seconds := range c.seconds {
			references = append(references, record.Reference{
				Term: decomposition.Term{Level: l}, Seconds: seconds, Samples: make([]record.Solved, samplesPerTerm),
			})
		}
		if got := g.affordable(references, cause{precaution: c.precaution}, c.wall); !slices.Equal(got, c.want) {
			t.Errorf("%+v gave %v", c, got)
		}
	}
}

func TestAMovedFileIsTheSameFile(t *testing.T) {
	file := func(path, digest string) record.SourceFile { return record.SourceFile{Path: path, Digest: digest} }
	edited, comeOrGone := compareFiles(
		[]record.SourceFile{
			file("/bin/sh", "1"), file("/old/a/deck", "2"), file("/old/b/deck", "3"), file("/old/mesh", "4"),
		},
		[]record.SourceFile{
			file("/bin/sh", "5"), file("/new/a/deck", "2"), file("/new/b/deck", "6"), file("/new/table", "4"),
		},
	)
	if !slices.Equal(edited, []string{"/bin/sh", "/new/b/deck"}) ||
		!slices.Equal(comeOrGone, []string{"/new/table", "/old/mesh"}) {
		t.Errorf("got %v and %v", edited, comeOrGone)
	}
}
