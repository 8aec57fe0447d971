package tests

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// asSaved returns a text as other programs save it.
func asSaved(t *testing.T, text string) map[string]string {
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	if err != nil {
		t.Fatal(err)
	}
	return map[string]string{
		"Notepad": "\ufeff" + windows, "PowerShell": wide,
		"old Mac": strings.ReplaceAll(strings.TrimSuffix(text, "\n"), "\n", "\r"),
	}
}

// asExported adds the forms that spreadsheets give a table.
func asExported(t *testing.T, table string) map[string]string {
	forms := asSaved(t, table)
	forms["semicolons"] = "Wind tunnel, run B\n\n" + strings.ReplaceAll(table, ",", ";") + ";;\n"
	forms["quoted"] = `"` + strings.NewReplacer(",", `","`, "\n", "\"\n\"", "-",
		"−").Replace(strings.TrimSpace(table)) + `"`
	return forms
}

func wantValue(t *testing.T, form string, p *process, want float64) {
	t.Helper()
	if got := float64(p.result().Estimates[0].Value); !(math.Abs(got-want) <= 1e-12*math.Abs(want)) {
		t.Errorf("%s: got %v, want %v", form, got, want)
	}
}

const historyStudy = `[model]
name = "command"
outputs = [{ name = "drag", series = true, column = "Cd", time = "time" }]
[series]
burn_in = 0
[[level]]
command = ["cat", "{study_dir}/table.csv"]
cost = 1
[[estimate]]
statistic = "mean"
[run]
samples = [2]
`

// The trapezoidal rule gives the history a mean of (599.5 + 2 * 601.25) / 3.
const history, historyMean = "time,Cd,Cl\n0,-2.5,0.5\n1,1201.5,0.25\n3,1,0.5\n", 1802.0 / 3

func runOnTable(t *testing.T, study, table string, code int) *process {
	t.Helper()
	path := writeStudy(t, study)
	writeFile(t, filepath.Join(filepath.Dir(path), "table.csv"), table)
	return mlmc(t, 0, code, "run", path, "-o", t.TempDir(), "--json")
}

func TestStudiesAndHistoriesReadAlikeHoweverSaved(t *testing.T) {
	t.Parallel()
	for form, study := range asSaved(t, historyStudy) {
		wantValue(t, "study from "+form, runOnTable(t, study, history, 0), historyMean)
	}
	for form, table := range asExported(t, history) {
		wantValue(t, form, runOnTable(t, historyStudy, table, 0), historyMean)
	}
}

func TestADamagedHistoryIsNotReadAsAnother(t *testing.T) {
	t.Parallel()
	runOnTable(t, historyStudy, strings.Replace(history, "-2.5", "(2.5)", 1),
		1).saysOnce("write a negative one with a minus sign")
	runOnTable(t, historyStudy, strings.Replace(history, "\n1,", "\n#REF!,", 1), 1).saysOnce(`"#REF!" is not a number`)
}

func TestAMissingModelNameIsBlamedWhereLevelsHaveTheCommands(t *testing.T) {
	t.Parallel()
	runOnTable(t, strings.Replace(historyStudy, `name = "command"`, "", 1), history, 2).saysOnce("name is missing")
}

func TestSamplesReadAlikeHoweverSaved(t *testing.T) {
	t.Parallel()
	const samples, mean = "level,fine,coarse\n0,1201.5,\n0,-2.5,\n1,2.5,2.25\n1,-1.5,-2.25\n", 599.5 + 0.5
	forms := asExported(t, samples)
	forms["decimal commas"] = strings.NewReplacer(",", ";", ".", ",", "1201", "1.201").Replace(samples)
	for form, table := range forms {
		wantValue(t, form, mlmc(t, 0, 0, "analyze", writeFile(t, filepath.Join(t.TempDir(), "samples.csv"), table),
			"--json"), mean)
	}
}

func TestMeasuredValuesReadAlikeHoweverSaved(t *testing.T) {
	t.Parallel()
	// Each of the two strata holds one of the values, so the mean is exact.
	const study = `[model]
name = "command"
command = ["echo", "{k}"]
outputs = ["q"]
[[input]]
name = "k"
distribution = "empirical"
file = "table.csv"
column = "Young modulus"
[[level]]
cost = 1
[[estimate]]
statistic = "mean"
[run]
sampling = "stratified"
strata = 2
samples = [4]
`
	for form, table := range asExported(t, "Specimen,Young modulus\nA,1201.5\nB,-2.5\n") {
		wantValue(t, form, runOnTable(t, study, table, 0), 599.5)
	}
}
