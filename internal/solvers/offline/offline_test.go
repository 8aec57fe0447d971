package offline_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/mlmc/mlmc/io/study"
	"github.com/mlmc/mlmc/solvers"
)

const studyText = `
model = { name = "offline", outputs = ["q", "spare"] }
input = [{ name = "k", distribution = "uniform", min = 1, max = 2 }]
level = [{ mesh = "=coarse, old", cost = 1 }, { mesh = "fine", cost = 4 }]
estimate = [{ statistic = "mean", output = "q", tolerance = 0.1 }]
`

// desk is a folder that asks for one sample on both levels. Its ids are the fine solve's and the coarse one's.
type desk struct {
	testing.TB
	folder    string
	overrides []string
	ids       *strings.Replacer
	replace   bool
	batch     *solvers.Batch
}

func newDesk(t testing.TB, overrides ...string) *desk {
	d := &desk{TB: t, folder: t.TempDir(), overrides: overrides}
	if missing, err := d.run(); missing != 2 || err != nil {
		t.Fatalf("got %d missing and %v", missing, err)
	}
	rows := d.requests()
	d.ids = strings.NewReplacer("FINE", rows[1][0], "COARSE", rows[2][0])
	return d
}

func (d *desk) read(name string) string {
	text, err := os.ReadFile(filepath.Join(d.folder, name))
	if err != nil {
		d.Fatal(err)
	}
	return string(text)
}

func (d *desk) requests() [][]string {
	rows, err := csv.NewReader(strings.NewReader(d.read("requests.csv"))).ReadAll()
	if err != nil {
		d.Fatal(err)
	}
	return rows
}

// run is one command.
func (d *desk) run() (missing int, err error) {
	s, err := study.Parse("study.toml", []byte(studyText), d.overrides, nil)
	if err != nil {
		return 0, err
	}
	if err := s.Model.Offline.Open(d.folder, d.replace); err != nil {
		return 0, err
	}
	d.batch = &solvers.Batch{
		Levels: []int{1, 0}, Size: 1, Inputs: [][]float64{{1.2345678901234567}},
		Outputs: [][][]float64{{{0}, {0}}, {{0}, {0}}},
	}
	solver, _ := s.Model.NewSolver()
	return s.Model.Offline.Request(func() error { return solver.Solve(d.Context(), d.batch) })
}

func (d *desk) answer(text string) (missing int, err error) {
	if err := os.WriteFile(filepath.Join(d.folder, "results.csv"), []byte(d.ids.Replace(text)), 0o666); err != nil {
		d.Fatal(err)
	}
	return d.run()
}

func (d *desk) takes(text string, wantMissing int) {
	d.Helper()
	if missing, err := d.answer(text); err != nil || missing != wantMissing || len(d.requests()) != 1+missing {
		d.Fatalf("%q: got %d missing and %v, want %d", text, missing, err, wantMissing)
	}
}

func (d *desk) refuses(text string, phrases ...string) {
	d.Helper()
	before := d.read("mlmc-offline.json") + d.read("requests.csv")
	_, err := d.answer(text)
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			d.Errorf("%q: got %v, want %q", text, err, phrase)
		}
	}
	if before != d.read("mlmc-offline.json")+d.read("requests.csv") {
		d.Errorf("%q changed the folder", text)
	}
}

func (d *desk) has(fine, coarse float64) {
	d.Helper()
	if out := d.batch.Outputs; out[0][0][0] != fine || out[1][0][0] != coarse || d.batch.Failed(0) {
		d.Errorf("got %v and %v, want %v and %v", out, d.batch.Failures, fine, coarse)
	}
}

func TestRequestsHoldExactNumbersAndInertText(t *testing.T) {
	rows := newDesk(t).requests()
	want := fmt.Sprintf("[[id level seed mesh k] [%s 1 %s fine 1.2345678901234567] "+
		"[%s 0 %[2]s '=coarse, old 1.2345678901234567]]", rows[1][0], rows[1][2], rows[2][0])
	if got := fmt.Sprint(rows); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if newDesk(t).requests()[1][0] != rows[1][0] || newDesk(t, "model.parameters.a=1").requests()[1][0] == rows[1][0] {
		t.Error("the ids do not follow the study")
	}
}

func TestAnswersAreReadAsSpreadsheetsSaveThem(t *testing.T) {
	for _, text := range []string{
		"id,q\nCOARSE,0.25\nFINE,1.5",
		"\ufeffID;Q;k;note\r\n\r\nFINE;1,5;1,23;ok\r\n;;;\r\nCOARSE;2,5E-01;1,23456789012345;\r\n",
		"Results of March\n\n\"q\"\t\"id\"\tmesh\n\"1.5\"\t\"FINE\"\tFINE MESH\n0.25\tCOARSE\t#NAME?\n",
		"id,q\nFINE,1.5\nid,q\nCOARSE,\nCOARSE,failed\nCOARSE,0.25\nFINE,1.50\n",
		"id,q,spare\nFINE,1.5,nan\nCOARSE,0.25,\n",
	} {
		d := newDesk(t)
		d.takes(text, 0)
		d.has(1.5, 0.25)
	}
	d, wide := newDesk(t), []byte{0xff, 0xfe}
	upper := strings.ToUpper(d.ids.Replace("id\tq\r\nFINE\t1.5\r\nCOARSE\t0.25\r\n"))
	for _, unit := range utf16.Encode([]rune(upper)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	d.takes(string(wide), 0)
	d.has(1.5, 0.25)
}

func TestNoAnswerIsLostOrChanged(t *testing.T) {
	d := newDesk(t)
	d.takes("", 2)
	d.takes("id,q\r\n", 2)
	d.takes("id,q\nFINE,0.123456789\nCOARSE,#N/A\n", 1)
	d.refuses("id,q\nCOARSE,2\nFINE,0.124\n", "results.csv:3", "0.124", "0.123456789", "--accept-changes")
	d.refuses("id,q\nFINE,0\n", "q = 0,")
	d.refuses("id,q\nFINE,failed\n", "failed", "0.123456789")
	d.refuses("id,q\nCOARSE,2\nCOARSE,3\n", "results.csv:3", "q = 3, but 2 on line 2")
	d.refuses("id,q\nCOARSE,2\nL0-9-aaaaaaaa,3\n", "results.csv:3", "has not asked")
	d.refuses("id,q\nCOARSE,2\n,3\n", "results.csv:3", "has not asked")
	d.refuses("id,k,q\nCOARSE,1.24,2\n", "results.csv:2", "k = 1.24", "1.2345678901234567")
	d.refuses("id,level,q\nCOARSE,1,2\n", "level = 1")
	d.refuses("id,mesh,q\nCOARSE,fine,2\n", "mesh = fine")
	d.refuses("id,q\nCOARSE,2 kN\n", `"2 kN"`)
	d.refuses("id,p\nCOARSE,2\n", `no column is named "q"`)
	d.refuses("id,q,spare\nCOARSE,2,1\nid,spare,q\n", "same columns")
	d.takes("id,q\nFINE,0.123\n", 1)
	d.takes("id,q\nCOARSE,2\n", 0)
	d.has(0.123456789, 2)
}

func TestAnAnswerIsCorrectedOnlyBeforeItCounts(t *testing.T) {
	d := newDesk(t)
	d.takes("id,q\nFINE,1\n", 1)
	d.replace = true
	d.takes("id,q\nFINE,5\nCOARSE,2\n", 0)
	d.has(5, 2)
	d.refuses("id,q\nFINE,6\n", "another folder")
}

func TestFailuresFollowThePolicy(t *testing.T) {
	d := newDesk(t)
	if missing, err := d.answer("id,q\nFINE,FAILED\nCOARSE,2\n"); missing != 1 || err == nil ||
		!strings.Contains(err.Error(), d.requests()[1][0]) {
		t.Errorf("got %d missing and %v", missing, err)
	}
	d.takes("id,q\nFINE,3\n", 0)
	d.has(3, 2)

	d = newDesk(t, "model.on_failure=skip")
	d.takes("id,q\nFINE,nan\n", 0)
	if !d.batch.Failed(0) {
		t.Error("the sample has not failed")
	}
	d.refuses("id,q\nFINE,3\n", "answered with failed")
}

func TestAnyRoundingOfAnAnswerRepeatsIt(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		d, value := newDesk(t), rng.NormFloat64()*math.Pow(10, float64(rng.IntN(20)-10))
		d.takes(fmt.Sprintf("id,q\nFINE,%v\n", value), 1)
		decimals := 1 + rng.IntN(11)
		d.takes(fmt.Sprintf("id,q\nFINE,%.*E\nCOARSE,1\n", decimals, value), 0)
		d.has(value, 1)
		other := value * (1 + 3*math.Pow(10, -float64(decimals)))
		d.refuses("id,q\nFINE,"+strconv.FormatFloat(other, 'e', decimals, 64), "before")
	}
}

func TestWhatCannotBeDoneOfflineIsRefused(t *testing.T) {
	for _, c := range [][3]string{
		{`, cost = 1 }, { mesh = "fine", cost = 4`, ` }, { mesh = "fine"`, "cannot time"},
		{`cost = 4`, `cost = 4, cpus = 8`, "does not start"},
		{`"spare"`, `{ name = "s", series = true }`, "does not fit a row"},
		{`"spare"`, `"K"`, `two columns would be named "K"`},
		{`name = "k"`, `name = "seed"`, `two columns would be named "seed"`},
		{"estimate =", "run.budget = \"2h\"\nestimate =", "as a number"},
	} {
		_, err := study.Parse("study.toml", []byte(strings.Replace(studyText, c[0], c[1], 1)), nil, nil)
		if err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v, want %q", c[1], err, c[2])
		}
	}
}

func FuzzResults(f *testing.F) {
	f.Add("id,q\nFINE,1.5\nCOARSE,failed\nid,q\n")
	f.Add("k;id;q\n1,2;FINE;1e3\n")
	f.Fuzz(func(t *testing.T, text string) {
		d := newDesk(t)
		first, err := d.answer(text)
		if again, errAgain := d.run(); again != first || (err == nil) != (errAgain == nil) {
			t.Errorf("read once, %d are missing with %v; read again, %d with %v", first, err, again, errAgain)
		}
	})
}
