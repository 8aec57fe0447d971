package report

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/internal/shell"
	"github.com/mlmc/mlmc/solvers"
)

// meanOf has a tolerance of 1.
func meanOf(output string, bias, noise record.Number) record.Estimate {
	e := scalar(mean, 10, noise)
	e.Output, e.Tolerance, e.Bias, e.RMSE = output, 1, bias, max(bias, noise)
	return e
}

func TestEachEstimateHasItsOwnVerdictAndCause(t *testing.T) {
	state := converged(meanOf("lift", 0.1, 0.5), meanOf("lift_2", 0.1, 0.5), meanOf("drag", 3, 0.5),
		meanOf("heat", 0.1, 2), meanOf("noise", 0.1, 4), meanOf("wear", 5, 0.1), meanOf("wide", 0.1, 0.9))
	state.Result.Status = decomposition.NotConverged
	state.Result.Diagnostics = []decomposition.Diagnostic{
		{Code: "high_kurtosis", Message: "The differences of lift_2 have a kurtosis of 200."},
		{Code: "levels_exhausted", Message: "It leaves the mean of drag a bias. (Also for 1 more of the estimates.)"},
		{Code: "budget_exhausted", Message: "It leaves the mean of heat an error. (Also for 1 more of the estimates.)"},
		{Code: "tolerance_not_met", Message: "The interval of the mean of wide is too long."},
		{Code: "measured_costs", Message: "Samples were allocated by measured times."},
	}
	answers := newRun(*state, nil).open().Answers
	for i, want := range [][2]string{
		{"Met", "within the tolerance of 1."}, {"Met, but in doubt", "high_kurtosis"}, {"Not met", "Add a finer level"},
		{"Not met", "Raise the budget"}, {"Not met", "Raise the budget"}, {"Not met", "a bias of 5"},
		{"Not met", "too few"},
	} {
		if got := answers[i]; got.Status != want[0] || !strings.Contains(got.Meaning, want[1]) {
			t.Errorf("%+v is not %q", got, want)
		}
	}
}

func TestTenThousandEstimatesOpenWithTheWorstOnOneScreen(t *testing.T) {
	for _, name := range []string{"q%d", "q[%d]"} {
		state := converged()
		for i := range 10_000 {
			state.Result.Estimates = append(state.Result.Estimates, meanOf(fmt.Sprintf(name, i), 0.1, 0.5))
		}
		worst := fmt.Sprintf(name, 7777)
		state.Result.Status, state.Result.Estimates[7777] = decomposition.NotConverged, meanOf(worst, 0.1, 2)
		page, text := shown(t, state)
		header, _, _ := strings.Cut(page, "</header>")
		lines := strings.Split(text, "\n")
		first := strings.Join(lines[:3], " ")
		if !strings.Contains(first, worst) || !strings.Contains(first, "Not met") ||
			len(lines) > 80 || strings.Count(header, "<li>") > 12 || !strings.Contains(header, worst) {
			t.Error(text)
		}
		if name == "q%d" && !strings.Contains(header, "1 not met and 9,999 met") {
			t.Error("the rest are not counted")
		}
		for _, line := range lines {
			if utf8.RuneCountInString(line) > 80 {
				t.Errorf("%q is too wide", line)
			}
		}
	}
}

func TestTheTitleIsThatOfTheStudyOrItsFileOrItsFolder(t *testing.T) {
	for _, c := range []struct{ study, path, want string }{
		{"title = \"Wing \\\"A\\\"\"\nseed = 1\n\n[model]\n", "study.toml", `Wing "A"`},
		{"seed = 1\n\n[model.parameters]\ntitle = \"no\"\n", "study.toml", "project"},
		{"", "../beam/Study.TOML", "beam"},
		{"", "/data/Tom's wing.toml", "Tom's wing"},
		{"", "-", "project"},
		{"", "/study.toml", "Monte Carlo study"},
	} {
		r := newRun(record.State{Study: c.study}, []solvers.Setting{
			{Name: "folder", Value: "/home/project"},
			{Name: "command", Value: shell.Join([]string{"mlmc", "run", "--set", "x=a b.toml", c.path, "-o", "out"})},
		})
		if got := r.title(); got != c.want {
			t.Errorf("%+v is titled %q", c, got)
		}
	}
}
