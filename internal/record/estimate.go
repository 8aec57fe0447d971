package record

import (
	"encoding/json"
	"encoding/json/jsontext"
	jsonv2 "encoding/json/v2"
	"fmt"

	"gonum.org/v1/gonum/mathext"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
)

// Subject says what an estimate is of.
type Subject struct {
	estimators.Description
	Output string `json:"output,omitempty"`
}

// NewSubject is that of a goal. A statistic of two variables names those itself.
func NewSubject(g decomposition.Goal, outputs []string) Subject {
	s := Subject{Description: g.Statistic.Describe()}
	if s.Outputs == nil {
		s.Output = s.OutputName(outputs[g.Output])
	}
	return s
}

// Key is the same for subjects that a result does not tell apart.
func (s Subject) Key() string { return fmt.Sprint(s.Of(s.Output), " by ", s.Method, s.Norm) }

// Figure is a number with its errors.
type Figure struct {
	Value         Number    `json:"value"`
	RMSE          Number    `json:"rmse"`
	Bias          Number    `json:"bias"`
	StandardError Number    `json:"standard_error"`
	Interval      [2]Number `json:"interval"`
}

// Estimate is one statistic. For a curve or a set of indices, its Figure has no
// value, and the errors of the part whose error is largest.
type Estimate struct {
	Subject
	Figure
	// Tolerance is absolute, and null where the study gives none.
	Tolerance Number `json:"tolerance"`
	Rates     Rates  `json:"rates"`
	// Weights holds that of each level under the estimator "auto", and 0 for one that was dropped.
	Weights []float64 `json:"weights,omitempty"`
	// ControlGain is how many times less variance control variates leave than the same samples have without.
	ControlGain Number `json:"control_gain,omitempty"`
	// Regions and EffectiveSamples are given for a tail under importance sampling: the ways in which it is reached, and
	// how many samples of equal weight those in it are worth.
	Regions          []Region `json:"regions,omitempty"`
	EffectiveSamples Number   `json:"effective_samples,omitempty"`
	Curve
	// These hold Sobol' indices, by the names of their inputs.
	First  map[string]Figure `json:"first,omitempty"`
	Total  map[string]Figure `json:"total,omitempty"`
	Second map[string]Figure `json:"second,omitempty"`
	// Field is given where the output is a field or a vector in a norm. The Figure is then of norms.
	Field *Field `json:"field,omitempty"`
	// Series is given where the output is a time series.
	Series *Series `json:"series,omitempty"`
}

// Series is an estimators.SeriesSummary as a result holds it.
type Series struct {
	Start               Number   `json:"start"`
	BurnIn              Number   `json:"burn_in"`
	End                 Number   `json:"end"`
	Automatic           bool     `json:"automatic"`
	AutocorrelationTime Number   `json:"autocorrelation_time"`
	EffectiveSamples    Number   `json:"effective_samples"`
	Mean                []Number `json:"mean"`
	StandardError       []Number `json:"standard_error"`
}

// NewSeries returns nil for an estimate that has no summary.
func NewSeries(s *estimators.SeriesSummary) *Series {
	if s == nil {
		return nil
	}
	series := &Series{
		Start: Number(s.Start), BurnIn: Number(s.BurnIn), End: Number(s.End), Automatic: s.Automatic,
		AutocorrelationTime: Number(s.AutocorrelationTime), EffectiveSamples: Number(s.EffectiveSamples),
	}
	for i, mean := range s.Mean {
		series.Mean = append(series.Mean, Number(mean))
		series.StandardError = append(series.StandardError, Number(s.StandardError[i]))
	}
	return series
}

// Curve is a CDF or a density, with its pointwise errors and intervals.
type Curve struct {
	X []float64 `json:"x,omitempty"`
	// Values stand in JSON in place of the estimate's value.
	Values        []Number `json:"-"`
	PointwiseRMSE []Number `json:"pointwise_rmse,omitempty"`
	Lower         []Number `json:"lower,omitempty"`
	Upper         []Number `json:"upper,omitempty"`
}

// plainEstimate has the fields of an Estimate without its methods.
type plainEstimate Estimate

type curveEstimate struct {
	*plainEstimate
	Value *[]Number `json:"value"`
}

type failureEstimate struct {
	*plainEstimate
	ReliabilityIndex Number `json:"reliability_index"`
}

// ReliabilityIndex is -Φ⁻¹(P) of a failure probability. It does not exist where P is 0 or 1, nor for the norm of a
// field's probabilities or any other statistic.
func ReliabilityIndex(e *Estimate) Number {
	if e.Name != "failure_probability" || InNorm(e) || !(0 < e.Value && e.Value < 1) {
		return Unknown()
	}
	return Number(0 - mathext.NormalQuantile(float64(e.Value))) // a plain negation would turn 0 into -0
}

// MarshalJSON gives a curve an array as its value, and a failure probability its reliability index.
func (e Estimate) MarshalJSON() ([]byte, error) { return json.Marshal(&e) }

// MarshalJSONTo is what MarshalJSON writes, without the copies.
func (e *Estimate) MarshalJSONTo(encoder *jsontext.Encoder) error {
	plain := (*plainEstimate)(e)
	switch {
	case e.Name == "failure_probability":
		return jsonv2.MarshalEncode(encoder, &failureEstimate{plain, ReliabilityIndex(e)})
	case e.X != nil:
		return jsonv2.MarshalEncode(encoder, &curveEstimate{plain, &e.Values})
	default:
		return jsonv2.MarshalEncode(encoder, plain)
	}
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (e *Estimate) UnmarshalJSON(text []byte) error {
	if err := json.Unmarshal(text, &e.Curve); err != nil || e.X == nil {
		return json.Unmarshal(text, (*plainEstimate)(e))
	}
	e.Value = Unknown()
	return json.Unmarshal(text, &curveEstimate{(*plainEstimate)(e), &e.Values})
}
