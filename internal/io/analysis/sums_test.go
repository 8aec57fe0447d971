package analysis

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
)

// Small whole numbers sum without rounding, so a detour by a far centre must
// give the very same sums.
func TestRecentringIsExact(t *testing.T) {
	fine, coarse := []float64{1, 4, -2, 3}, []float64{2, 3, -1, 0}
	for _, coarse := range [][]float64{coarse, nil} {
		sums := func(fine, difference float64) *estimators.PowerSums {
			p := estimators.NewPowerSums(8, coarse != nil, estimators.Shift{Fine: fine, Difference: difference})
			return &p
		}
		from, far, got, want := sums(1, 1), sums(1e100/3, -1e-90), sums(-2, 0), sums(-2, 0)
		if from.Add(fine, coarse) != nil || want.Add(fine, coarse) != nil {
			t.Fatal("cannot add")
		}
		addRecentred(far, from)
		addRecentred(got, far)
		for i, e := range want.Exponents() {
			if got.Sums[i].Float64() != want.Sums[i].Float64() || got.N != want.N {
				t.Errorf("%v: got %v, want %v", e, got.Sums[i].Float64(), want.Sums[i].Float64())
			}
		}
	}
}

func TestSamplesPastAGapDoNotCount(t *testing.T) {
	state := &record.State{
		Outputs: []string{"q"}, Layout: estimators.NewLayout(1, estimators.Differences), Result: record.Blank(),
	}
	term := record.NewTerm(decomposition.Term{}, 0, state.Layout)
	state.Terms, term.Planned = []*record.Term{term}, 4000
	term.Insert(&record.Chunk{To: 2000, Fine: slices.Repeat([]float64{1, 3}, 1000)})
	path := filepath.Join(t.TempDir(), "result.h5")
	err := archive.Write(path, state, nil, func(keep func(decomposition.Term, record.Samples) error) error {
		if err := term.Advance(100, 1500, func(s record.Samples) error { return keep(term.Term, s) }); err != nil {
			return err
		}
		term.Insert(&record.Chunk{From: 3000, To: 3001, Summed: true})
		return term.Sum(record.Samples{Fine: []float64{1e6}})
	})
	if err != nil {
		t.Fatal(err)
	}
	pool, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = pool.Close() }()
	answer, err := pool.Estimate("")
	if err != nil {
		t.Fatal(err)
	}
	said := slices.ContainsFunc(answer.Result.Diagnostics,
		func(d decomposition.Diagnostic) bool { return strings.Contains(d.Message, "1500 of 2000") })
	if answer.Result.Estimates[0].Value != 2 || !said {
		t.Errorf("got %+v", answer.Result)
	}
}
