package report

import (
	"html"
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
)

var mean, _ = estimators.Named("mean")

func scalar(statistic estimators.Statistic, value, err record.Number) record.Estimate {
	return record.Estimate{
		Description: statistic.Describe(), Output: "q", Tolerance: record.Unknown(),
		Value: value, RMSE: err, StandardError: err,
		Interval: [2]record.Number{value - 2*err, value + 2*err},
	}
}

func curve(name string, err record.Number, values ...record.Number) record.Estimate {
	e := scalar(mean, record.Unknown(), err)
	e.Description = estimators.Description{Name: name}
	for i, value := range values {
		e.X, e.Values, e.PointwiseRMSE = append(e.X, float64(i)), append(e.Values, value), append(e.PointwiseRMSE, err)
		e.Lower, e.Upper = append(e.Lower, value-2*err), append(e.Upper, value+2*err)
	}
	return e
}

func converged(estimates ...record.Estimate) *record.State {
	state := &record.State{Result: record.Blank()}
	r := &state.Result
	r.Status, r.Iterations, r.Confidence, r.Estimates = decomposition.Converged, 1, 0.95, estimates
	return state
}

// shown gives a run's page and its text for a terminal.
func shown(t *testing.T, state *record.State) (page, text string) {
	t.Helper()
	markup, err := NewPage(state, nil).HTML()
	if err != nil {
		t.Fatal(err)
	}
	var terminal strings.Builder
	Text(&terminal, &state.Result)
	return html.UnescapeString(string(markup)), terminal.String()
}

func TestTheBannerIsGreenOnlyOverUsableEstimates(t *testing.T) {
	probability := estimators.FailureProbability(3, "indicator")
	tolerated := func(e record.Estimate) record.Estimate {
		e.Tolerance = 0.2
		return e
	}
	for i, c := range []struct {
		estimate record.Estimate
		doubt    string
	}{
		{curve("cdf", 0.01, 0, 0.3, 0.7, 1), ""},
		{curve("cdf", 0.13, 0, 0.3, 0.7, 1),
			"Its error is about 0.13. That is too rough to use. Give it a tolerance."},
		{tolerated(curve("cdf", 0.13, 0, 0.3, 0.7, 1)), "Tighten its tolerance."},
		{curve("cdf", 0.01, 0, 0.97, 0.99, 1), "it rises by 0.97 between two points"},
		{curve("pdf", 1e99, 0, 1e100, record.Unknown()), ""},
		{curve("pdf", 5e-101, 0, 1e-100, record.Unknown()), "against a peak of 1e-100"},
		{scalar(probability, 0.01, 0.001), ""},
		{scalar(probability, 0, 0.13), "That is too rough to use at a value of 0"},
		{tolerated(scalar(probability, 0, 0.13)), ""},
		{scalar(mean, 0, 5), ""},
		{scalar(mean, record.Unknown(), record.Unknown()), "no value for the mean of q"},
	} {
		state := converged(tolerated(scalar(mean, 1, 0.1)), c.estimate)
		page, _ := shown(t, state)
		banner := regexp.MustCompile(`(?s)<header>.*</header>`).FindString(page)
		if strings.Contains(banner, "verdict good") != (c.doubt == "") || !strings.Contains(banner, c.doubt) {
			t.Errorf("case %d has %s", i, banner)
		}
	}
}

func TestASteepCDFIsNoDoubtForTheOutputThatHasAnAtom(t *testing.T) {
	atom := []decomposition.Diagnostic{{Code: "atom", Message: "in any words"}}
	for i, c := range []struct {
		q           []float64
		diagnostics []decomposition.Diagnostic
		doubted     bool
	}{
		{[]float64{0.5, 2, 0.5}, atom, false},
		{[]float64{0.5, 2, 0.6}, atom, true},
		{[]float64{0.5, 2, 0.5}, nil, true},
	} {
		state := converged(curve("cdf", 0.01, 0, 0.97, 0.99, 1))
		term := &record.Term{}
		term.Head.Fine = [][]float64{{7, 7, 7}, c.q}
		state.Outputs, state.Terms, state.Result.Diagnostics = []string{"p", "q"}, []*record.Term{term}, c.diagnostics
		if page, _ := shown(t, state); strings.Contains(page, "it rises by 0.97") != c.doubted {
			t.Errorf("case %d: the doubt should be %v", i, c.doubted)
		}
	}
}

func TestProbabilitiesOfAnEarlierReleaseAreShownWithinBounds(t *testing.T) {
	probability := estimators.FailureProbability(3, "indicator")
	state := converged(scalar(probability, 0, 0.13), scalar(probability, 0.9, 0.13), curve("cdf", 0.13, 0, 0.5, 1))
	page, text := shown(t, state)
	if !strings.Contains(page, ">0 to 0.26<") || !strings.Contains(page, ">0.64 to 1.00<") ||
		strings.Contains(page, ">-0.") {
		t.Error("the page leaves [0, 1]")
	}
	if strings.Count(text, "[0, 0.26]") != 2 || !strings.Contains(text, "between 0 and 0.26") ||
		!strings.Contains(text, "[0.74, 1.00]") || strings.Contains(text, "1.16") {
		t.Error(text)
	}
	if state.Result.Estimates[0].Interval[0] != -0.26 {
		t.Error("the run was changed")
	}
}

func TestTablesKeepTheirDigitsInAnyUnitAndOnAnyOffset(t *testing.T) {
	for _, unit := range []float64{1e-100, 1e-9, 1, 1e100} {
		for _, offset := range []float64{0, 1e6, -1e12} {
			at := func(x float64) float64 { return unit * (offset + x) }
			cdf := curve("cdf", 0.01, 0, 0.5, 1)
			cdf.X = []float64{at(-1.25), at(0), at(1.25)}
			state := converged(scalar(mean, record.Number(at(0.37)), record.Number(0.05*unit)), cdf)
			state.Result.Levels = []record.Level{{Samples: 7, Cost: 3, FineMean: record.Number(at(0.62)),
				FineVariance: record.Number(unit * unit)}}
			page, text := shown(t, state)
			for _, c := range []struct {
				in, pattern string
				want        float64
			}{
				{page, `"Value">([^<]*)`, 0.37}, {page, `interval">(\S*) to`, 0.27}, {page, `"E\[Q\]">([^<]*)`, 0.62},
				{text, `mean +q +(\S+)`, 0.37}, {text, `  at (\S+)`, -1.25}, {text, `\n0 +7 +3 +(\S+)`, 0.62},
			} {
				cell := regexp.MustCompile(c.pattern).FindStringSubmatch(c.in)[1]
				if got, err := strconv.ParseFloat(cell, 64); err != nil || !(math.Abs(got-at(c.want)) < 0.01*unit) {
					t.Errorf("%v is shown as %s", at(c.want), cell)
				}
			}
		}
	}
}

func TestVariancesBeyondAFloatAreNotCalledZero(t *testing.T) {
	for _, fit := range []record.Fit{{StandardError: 1e-202}, {StandardError: 1e198, Variance: record.Unknown()}} {
		fit.Difference = fit.StandardError
		state := converged(scalar(mean, fit.StandardError, fit.StandardError))
		state.Result.Levels, state.Result.Fits = []record.Level{{}}, []record.Fit{fit, fit}
		if page, _ := shown(t, state); strings.Contains(page, "It is zero") ||
			!strings.Contains(page, "range of a float64") {
			t.Errorf("%+v is not explained", fit)
		}
	}
}
