package placeholder

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

func fixture(folder string) (*Scope, *Values) {
	input := func(name string, values ...float64) solvers.Argument {
		return solvers.Argument{Name: name, Vector: len(values) > 1, NewReader: func() solvers.Reader {
			return func(*solvers.Batch, int, int) []float64 { return values }
		}}
	}
	scope := NewScope(&solvers.Setup{
		StudyDir:  "/study",
		Arguments: []solvers.Argument{input("k", 1500.25), input("Re", 1e6), input("v", 0.5, -2, 3)},
		Parameters: []solvers.Constant{{Name: "mesh", Text: "a b"},
			{Name: "tol", Kind: solvers.Float, Text: "2.0", Number: 2}},
		Levels: []solvers.LevelSetup{{Keys: []solvers.Constant{{Name: "cells", Kind: solvers.Integer,
			Text: "16", Number: 16}}}},
	})
	values := scope.NewValues()
	values.Select(external.Attempt{Batch: &solvers.Batch{Levels: []int{0}, First: 7}}, folder)
	return scope, values
}

func fillText(scope *Scope, values *Values, source string) (string, error) {
	text, err := scope.Parse(source)
	if err != nil {
		return "", err
	}
	return text.Fill(values)
}

func TestFilling(t *testing.T) {
	folder := t.TempDir()
	scope, values := fixture(folder)
	for source, want := range map[string]string{
		"{k} {re} { cells } {tol} {mesh}":       "1500.25 1000000 16 2.0 a b",
		"{level} {index} {cpus} {study_dir}/x":  "0 7 1 /study/x",
		"{k:.1f}|{k:%12.3e}|{cells:04d}":        "1500.2|   1.500e+03|0016",
		"{cells:<4d}|{mesh:>4s}|{tol:d}":        "16  | a b|2",
		"{cells:I5}{k:F10.3}{mesh:A4}{k:f6.0}":  "   16  1500.250a b  1500.",
		"{k:E12.4}{v[1]:D12.4}{k:ES12.4}":       "  0.1500E+04 -0.2000D+01  1.5002E+03",
		"{v[0]:F4.3}":                           ".500",
		"{v}|{v:csv}|{v:count}|{v:lines}":       "0.5 -2 3|0.5, -2, 3|3|0.5\n-2\n3",
		"{v:2F5.1}|{v:.1f}|{v:file}":            "  0.5 -2.0\n  3.0|0.5 -2.0 3.0|v.txt",
		`{"a":{"b":{k}},"c":{}}`:                `{"a":{"b":1500.25},"c":{}}`,
		"{print $1} { exit } {n++} x{3} {a:1}":  "{print $1} { exit } {n++} x{3} {a:1}",
		"${HOME} ${k} {cells: 4} {{print $1}}":  "${HOME} ${k} {cells: 4} {{print $1}}",
		"{{print}} {{k}} {{{k}}} {{k}, {tol}} ": "{print} {k} {1500.25} {1500.25, 2.0} ",
	} {
		if got, err := fillText(scope, values, source); got != want || err != nil {
			t.Errorf("%s gave %q and %v, want %q", source, got, err, want)
		}
	}
	if file, _ := os.ReadFile(filepath.Join(folder, "v.txt")); string(file) != "0.5\n-2\n3\n" {
		t.Errorf("v.txt holds %q", file)
	}
}

func TestRefusals(t *testing.T) {
	scope, values := fixture("")
	for source, want := range map[string]string{
		"{cell}": "unknown placeholder {cell}", "{cell:I5}": "unknown placeholder {cell}", "{k:q}": "unknown format",
		"{k[0]}": "not a vector", "{k:file}": "not a vector", "{v[3]}": "no element 3", "{v[-1]}": "count from 0",
		"{k:F6.3}": "does not fit in 6", "{cells:1d}": "does not fit", "{k:I9}": "not a whole",
		"{mesh:.2f}": "not a number",
	} {
		if got, err := fillText(scope, values, source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %q and %v, want %q", source, got, err, want)
		}
	}
}

func TestOnlyAVectorOnItsOwnBecomesSeveralArguments(t *testing.T) {
	scope, values := fixture("")
	var words []string
	for _, source := range []string{"{v}", "-x={v}", "{mesh}", ""} {
		text, _ := scope.Parse(source)
		words, _ = text.AppendWords(words, values)
	}
	if want := []string{"0.5", "-2", "3", "-x=0.5 -2 3", "a b", ""}; !slices.Equal(words, want) {
		t.Errorf("got %q", words)
	}
}

func FuzzFilling(f *testing.F) {
	f.Add("{k:E12.4} {{k}} ${x} {v[1]:+8.2g} {\"a\": {cells}}\r\n")
	scope, values := fixture(f.TempDir())
	f.Fuzz(func(t *testing.T, source string) {
		got, err := fillText(scope, values, source)
		if !strings.Contains(source, "}") && (got != source || err != nil) ||
			strings.Contains(got, "%!") && !strings.Contains(source, "!") {
			t.Errorf("gave %q and %v", got, err)
		}
	})
}

func TestAVectorOfTextsGivesAWordForEach(t *testing.T) {
	scope := NewScope(&solvers.Setup{Levels: []solvers.LevelSetup{{}}, Arguments: []solvers.Argument{{
		Name: "m", Vector: true, Texts: []string{"k omega", "SA"}, NewReader: func() solvers.Reader {
			return func(*solvers.Batch, int, int) []float64 { return []float64{1, 0} }
		},
	}}})
	values := scope.NewValues()
	var words []string
	for _, source := range []string{"{m}", "{m[1]}", "{m:csv}", "{m:A8}"} {
		text, _ := scope.Parse(source)
		words, _ = text.AppendWords(words, values)
	}
	if !slices.Equal(words, []string{"SA", "k omega", "k omega", "SA, k omega", "SA      k omega "}) {
		t.Errorf("%q", words)
	}
	for source, want := range map[string]string{"{m:.3f}": "is not a number", "{m:A4}": "does not fit"} {
		if _, err := scope.Parse(source); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", source, err)
		}
	}
}
