package tests

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/report"
)

// profileStudy has a vector output, a constant one, and a solver that fails for large k.
const profileStudy = `
[model]
name = "command"
command = ["sh", "{study_dir}/solve.sh", "{cells}", "{k}", "{angle}"]
outputs = ["lift", "fixed", { name = "cp", size = 8 }]
on_failure = "skip"
max_failure_rate = 0.5
[[input]]
name = "angle"
distribution = "normal"
mean = 0
std = 1
[[input]]
name = "k"
distribution = "uniform"
min = 1
max = 2
[[level]]
cells = 4
cost = 1
[[level]]
cells = 8
cost = 2
[[level]]
cells = 16
cost = 4
[[estimate]]
statistic = "mean"
output = "lift"
[[estimate]]
statistic = "std"
output = "lift"
[[estimate]]
statistic = "skewness"
output = "fixed"
[[estimate]]
statistic = "mean"
output = "cp"
[[estimate]]
statistic = "std"
output = "cp"
[run]
samples = [40, 16, 12]
`

const profileSolver = `exec awk -v n="$1" -v k="$2" -v a="$3" 'BEGIN {
	if (k > 1.85) { print "<b>diverged</b>" > "/dev/stderr"; exit 1 }
	printf "%.12g 7", k + a / 10 + k / n
	for (i = 0; i < 8; i++) printf " %.12g", k * sin(i / 2 + a / 9) + k / n
	print "" }'`

const markupName = `</text></svg><img src="/image" onerror="document.title='ran'">` +
	`<script>document.title='ran'</script>../{{.}}&amp;`

func finishedRun(t *testing.T, ranks, code int, study string) string {
	t.Helper()
	folder := t.TempDir()
	mlmc(t, ranks, code, "run", study, "-o", folder, "--workers", "1")
	return folder
}

func profileRun(t *testing.T, ranks int) string {
	t.Helper()
	study := writeStudy(t, profileStudy)
	writeFile(t, filepath.Join(filepath.Dir(study), "solve.sh"), profileSolver)
	return finishedRun(t, ranks, 0, study)
}

func stateOf(t *testing.T, folder string) *record.State {
	t.Helper()
	run, err := archive.Read(folder)
	if err != nil {
		t.Fatal(err)
	}
	if err := run.Close(); err != nil {
		t.Fatal(err)
	}
	return run.State
}

func pageOf(t *testing.T, state *record.State) string {
	t.Helper()
	page, err := report.NewPage(state, nil).HTML()
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

var badNumber = regexp.MustCompile(`\bNaN|\bInf\b|%!`)

// checkPage looks for phrases, and for the absence of those that start with "!".
func checkPage(t *testing.T, page string, phrases ...string) {
	t.Helper()
	page = html.UnescapeString(page)
	for _, phrase := range phrases {
		if text, unwanted := strings.CutPrefix(phrase, "!"); strings.Contains(page, text) == unwanted {
			t.Errorf("the page fails on %q", phrase)
		}
	}
	if at := badNumber.FindStringIndex(page); at != nil {
		t.Errorf("the page has a bad number: %s", page[max(0, at[0]-80):at[1]])
	}
}

func TestReportHasTheSectionsThatApply(t *testing.T) {
	t.Parallel()
	const gbm = "[model]\nname = \"gbm\"\n[[estimate]]\nstatistic = \"mean\"\n"
	for _, c := range []struct {
		name, study string
		code        int
		phrases     []string
	}{
		{"converged", gbm + "tolerance = 0.005\n[[estimate]]\nstatistic = \"variance\"\n[[estimate]]\n" +
			"statistic = \"kurtosis\"", 0, []string{
			"Converged", "Moments of payoff", "heavy tails", "fit, alpha", "fit, beta", "fit, gamma",
			"Solves by mesh", "Error against work", "The mean of payoff is ", "Level 1 (steps = ", "Coarse meshes",
			"Twice the accuracy", "!Control variates<", "Use of the cores", "kernels", `name = "gbm"`,
			"!Failed samples", "!Sensitivity", "!Vector outputs",
		}},
		{"one level", gbm + "[run]\nsamples = [100]", 0,
			[]string{"Completed", "covers sampling alone", "!Bias by level"}},
		{"single-level", gbm + "tolerance = 0.02\n[run]\nestimator = \"single-level\"", 0,
			[]string{"Bias level 1", "Bias by level"}},
		{"not converged", gbm + "tolerance = 1e-5\n[run]\nbudget = 1e5", 3,
			[]string{"Not converged", "(not met)", "Not met</span>", "The budget ran out"}},
		{"strata", "[model]\nname = \"decay\"\n[[estimate]]\nstatistic = \"cdf\"\n[[estimate]]\nstatistic = \"pdf\"\n" +
			"[[estimate]]\nstatistic = \"quantile\"\nprobability = 0.9\n" +
			"[run]\nsampling = \"stratified\"\nsamples = [900, 200, 100]", 0,
			[]string{"<h3>CDF of u", "<h3>PDF of u", "Quantiles of u", ">Strata<"}},
		{"sobol", "[model]\nname = \"decay\"\n[[estimate]]\nstatistic = \"sobol\"\nsecond_order = true\n[run]\n" +
			"samples = [200, 50]", 0, []string{"<h3>Sobol' indices of u", "Interactions in u", "matters most to u"}},
		{"quasi-random", "title = '<i>Rod</i> & co'\n[model]\nname = 'decay'\n[run]\nsampling = 'qmc'\n" +
			"samples = [512, 128]", 0, []string{"<h1><i>Rod</i> & co</h1>", ">Quasi-Monte Carlo<"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			folder := finishedRun(t, 0, c.code, writeStudy(t, c.study))
			mlmc(t, 0, 0, "report", folder).prints("report.html")
			checkPage(t, string(readFile(t, filepath.Join(folder, "report.html"))), c.phrases...)
		})
	}
}

func TestReportsOfEarlierFormatsAreTitledByTheirStudies(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"format-1", "format-2"} {
		page := filepath.Join(t.TempDir(), "page.html")
		result := filepath.Join("testdata", format, "finished-multilevel", archive.ResultName)
		mlmc(t, 0, 0, "report", result, "-o", page)
		checkPage(t, string(readFile(t, page)), "<h1>finished-multilevel</h1>", "Solves by mesh", "Twice the accuracy")
	}
}

func TestReportOfARunWithoutEstimates(t *testing.T) {
	study := writeStudy(t, profileStudy)
	writeFile(t, filepath.Join(filepath.Dir(study), "solve.sh"), "exit 1")
	folder := finishedRun(t, 0, 1, study)
	mlmc(t, 0, 0, "report", folder)
	checkPage(t, string(readFile(t, filepath.Join(folder, "report.html"))), "<strong>Failed", "no estimates yet")

	blank := &record.State{Result: record.Blank()}
	blank.Result.Status = record.Interrupted
	checkPage(t, pageOf(t, blank), "Interrupted", "no estimates yet", "!<svg", "!Use of the cores")
}

func TestReportSavesPlotsBesideThePage(t *testing.T) {
	folder := finishedRun(t, 0, 0,
		writeStudy(t, "[model]\nname = \"gbm\"\n[[estimate]]\nstatistic = \"mean\"\n[run]\nsamples = [99, 50, 20]"))
	result, page := filepath.Join(folder, archive.ResultName), filepath.Join(t.TempDir(), "new", "wing.html")
	mlmc(t, 0, 0, "report", result).prints(filepath.Join(folder, "report.html"))
	mlmc(t, 0, 2, "report", result, "-o", result).saysOnce(".html")
	mlmc(t, 0, 2, "report", result, "--plots", "gif").saysOnce("svg, pdf, png")
	mlmc(t, 0, 2, "report", t.TempDir())

	var output struct{ Plots []string }
	reported := mlmc(t, 0, 0, "report", result, "-o", page, "--plots", "svg,pdf,png", "--json")
	if err := json.Unmarshal(reported.stdout.Bytes(), &output); err != nil {
		t.Fatal(err)
	}
	if figures := bytes.Count(readFile(t, page), []byte("<figure>")); figures == 0 || len(output.Plots) != 3*figures {
		t.Errorf("%d figures were saved as %v", figures, output.Plots)
	}
	for _, plot := range output.Plots {
		signature := map[string]string{".svg": "<?xml", ".pdf": "%PDF", ".png": "\x89PNG"}[filepath.Ext(plot)]
		if filepath.Base(filepath.Dir(plot)) != "wing-plots" || !bytes.HasPrefix(readFile(t, plot), []byte(signature)) {
			t.Errorf("%s is misplaced or does not start with %q", plot, signature)
		}
	}
}

func TestReportInABrowser(t *testing.T) {
	folder := profileRun(t, 2)
	state := stateOf(t, folder)
	plain := pageOf(t, state)
	checkPage(t, plain, "Profile: mean of cp", "mean ± 2 std", "(8 elements)", "Where samples failed",
		"Failures along k", "undefined", "Samples that failed had ", "Failed samples were left out (see")
	if ranks := state.Result.Timing; len(ranks.ByRank) != ranks.Ranks ||
		ranks.Ranks > 1 && !strings.Contains(plain, "Busy time by rank") {
		t.Errorf("the ranks' times are missing: %+v", ranks)
	}

	long := markupName + strings.Repeat("W", 300) + "\x00\x1b\n長い名前"
	state.Study, state.Result.Error, state.Inputs[1], state.Identity[1].Value = long, long, long, long
	state.Result.Estimates[0].Output, state.Result.Estimates[1].Output = long, long
	state.Result.Diagnostics[0].Message = long
	state.Identity[len(state.Identity)-1].Value = "{cells = " + long + "}"
	state.Result.Estimates[2].First = map[string]record.Figure{long: {Value: 0.5}, "b": {Value: -0.01}}
	state.Result.Estimates[2].Total = state.Result.Estimates[2].First
	checkSavedPlots(t, state)
	hostile := pageOf(t, state)

	state = stateOf(t, folder)
	element := state.Result.Estimates[3]
	state.Result.Estimates, state.History, state.Result.Timing = nil, nil, record.Timing{}
	for i := range 10_000 {
		element.Output, element.Value = fmt.Sprintf("cp[%d]", i), 1e9+record.Number(i)/1e6
		element.Interval = [2]record.Number{element.Value - 1e-3, element.Value + 1e-3}
		state.Result.Estimates = append(state.Result.Estimates, element)
	}
	for l := range state.Result.Fits {
		state.Result.Fits[l].Variance, state.Result.Fits[l].Difference = 0, -record.Number(l%2)
	}
	wide := pageOf(t, state)
	checkPage(t, wide, "(10,000 elements)", "It is zero on level 2", "ranges from", "!cp[77]", "!Use of the cores")

	for i, seen := range browse(t, plain, hostile, wide) {
		if len(seen.Faults) > 0 || seen.Plots == 0 || i == 1 && !strings.Contains(seen.Text, markupName) {
			t.Errorf("page %d has %d plots and the faults %q", i, seen.Plots, seen.Faults)
		}
	}
}

// checkSavedPlots wants plain file names, and well-formed SVG that holds only drawing.
func checkSavedPlots(t *testing.T, state *record.State) {
	t.Helper()
	plainName := regexp.MustCompile(`^[a-z][a-z0-9-]{0,70}\.svg$`)
	err := report.NewPage(state, nil).Plots("svg", func(name string, content []byte) error {
		if !plainName.MatchString(name) {
			t.Errorf("a plot is named %q", name)
		}
		for decoder := xml.NewDecoder(bytes.NewReader(content)); ; {
			token, err := decoder.Token()
			if errors.Is(err, io.EOF) {
				return nil
			} else if err != nil {
				return err
			}
			start, ok := token.(xml.StartElement)
			if ok && !slices.Contains([]string{"svg", "g", "path", "text"}, start.Name.Local) {
				t.Errorf("%s has the element %s", name, start.Name.Local)
			}
		}
	})
	if err != nil {
		t.Error(err)
	}
}

// inspector examines the pages in its frames, and leaves what it saw in its own body.
const inspector = `<script>onload = () => {
	document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
		const page = frame.contentDocument, root = page.documentElement, faults = [];
		page.querySelectorAll("details").forEach(d => d.open = true);
		if (root.scrollWidth > root.clientWidth) faults.push("overflows to " + root.scrollWidth);
		if (page.title == "ran") faults.push("a name ran");
		page.querySelectorAll("script, img, b, [src], [href]:not([href^='#'], [href='data:,'])")
			.forEach(e => faults.push("has " + e.tagName));
		for (const label of page.querySelectorAll("svg text")) {
			const a = label.getBoundingClientRect(), b = label.closest("svg").getBoundingClientRect();
			if (a.left < b.left || a.right > b.right || a.top < b.top || a.bottom > b.bottom)
				faults.push("clips " + label.textContent);
		}
		return {faults, plots: page.querySelectorAll("svg").length, text: root.textContent};
	}));
}</script>`

type inspection struct {
	Faults []string
	Plots  int
	Text   string
}

var securityPolicy = regexp.MustCompile(`<meta http-equiv[^>]*>`)

// browse opens pages in Chromium at a phone's width, and fails on any request of theirs.
func browse(t *testing.T, pages ...string) (seen []inspection) {
	t.Helper()
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatalf("%v; scripts/dependencies.sh test installs it", err)
	}
	files := map[string]string{"/": `<!DOCTYPE html><link rel="icon" href="data:,">` + inspector}
	for i, page := range pages {
		// The page must be safe by itself, with its policy as a second guard.
		files[fmt.Sprint("/", i)] = securityPolicy.ReplaceAllString(page, "")
		files["/"] += fmt.Sprintf(`<iframe src="/%d" width="380" height="800"></iframe>`, i)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		file, known := files[r.URL.Path]
		if !known {
			t.Errorf("a page asked for %s", r.URL)
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		fmt.Fprint(w, file)
	}))
	defer server.Close()
	flags := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir=" + t.TempDir(),
		"--dump-dom", server.URL,
	}
	if os.Geteuid() == 0 {
		flags = append(flags, "--no-sandbox")
	}
	_, body, _ := strings.Cut(start(t, exec.Command(chromium, flags...)).wait(0).stdout.String(), "<body>")
	if err := json.NewDecoder(strings.NewReader(html.UnescapeString(body))).Decode(&seen); err != nil ||
		len(seen) != len(pages) {
		t.Fatalf("Chromium saw %d pages: %v", len(seen), err)
	}
	return seen
}
