package record

import (
	"encoding/json"
	"encoding/json/jsontext"
	"fmt"
	"math"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/decomposition/forecast"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
)

// The statuses of a run that no planner gives.
const (
	Running     decomposition.Status = "running"
	Interrupted decomposition.Status = "interrupted"
	Failed      decomposition.Status = "failed"
)

// Number is a float64 that is null in JSON where it is not finite.
type Number float64

// Unknown is a number that does not exist.
func Unknown() Number { return Number(math.NaN()) }

// Known reports whether the number exists.
func (n Number) Known() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// Float is the number, or one and the same NaN for all that do not exist.
func (n Number) Float() float64 {
	if n.Known() {
		return float64(n)
	}
	return math.NaN()
}

// MarshalJSON writes the number at full precision, or null.
func (n Number) MarshalJSON() ([]byte, error) { return json.Marshal(n) }

// MarshalJSONTo is what MarshalJSON writes, without the copies.
func (n Number) MarshalJSONTo(encoder *jsontext.Encoder) error {
	if !n.Known() {
		return encoder.WriteToken(jsontext.Null)
	}
	return encoder.WriteToken(jsontext.Float(float64(n)))
}

// UnmarshalJSON reads null as NaN.
func (n *Number) UnmarshalJSON(text []byte) error {
	*n = Unknown()
	return json.Unmarshal(text, (*float64)(n))
}

// Result is the JSON result of a run. All but Timing is the same on any ranks.
type Result struct {
	Status decomposition.Status `json:"status"`
	// Error is the cause of a failure.
	Error string `json:"error,omitempty"`
	Work  Number `json:"work"`
	// OutOfReach is set by a check whose pilot shows that the run would not converge.
	OutOfReach bool `json:"out_of_reach,omitempty"`
	// MissingSolves counts those that an offline model waits for.
	MissingSolves int `json:"missing_solves,omitempty"`
	// PredictedWork is given between the pilot and the end.
	PredictedWork float64    `json:"predicted_work,omitempty"`
	Iterations    int        `json:"iterations"`
	Confidence    float64    `json:"confidence"`
	Estimates     []Estimate `json:"estimates"`
	Levels        []Level    `json:"levels"`
	// BiasLevels are the terms of a single-level run that only measure its bias.
	BiasLevels []Level     `json:"bias_levels,omitempty"`
	Importance *Importance `json:"importance,omitempty"`
	// Models and Directions are those of multi-fidelity and multi-index runs, whose
	// Levels are groups and indices.
	Models       []Model                    `json:"models,omitempty"`
	Directions   []Direction                `json:"directions,omitempty"`
	Rates        Rates                      `json:"rates"`
	Fits         []Fit                      `json:"fits,omitempty"`
	MonteCarlo   MonteCarlo                 `json:"monte_carlo"`
	Forecast     *forecast.Model            `json:"forecast,omitempty"`
	Diagnostics  []decomposition.Diagnostic `json:"diagnostics"`
	Optimization *Optimization              `json:"optimization,omitempty"`
	Filtering    *Filtering                 `json:"filter,omitempty"`
	Timing       Timing                     `json:"timing,omitzero"`
}

// Blank is the result of a run of which nothing is known yet.
func Blank() Result {
	return Result{
		Status: Running, Estimates: []Estimate{}, Levels: []Level{}, Diagnostics: []decomposition.Diagnostic{},
		Rates:      Rates{Unknown(), Unknown(), Unknown()},
		MonteCarlo: MonteCarlo{Samples: Unknown(), Work: Unknown()},
	}
}

// Ended reports whether the run has finished, converged or not.
func (r *Result) Ended() bool {
	return r.Status == decomposition.Converged || r.Status == decomposition.Completed ||
		r.Status == decomposition.NotConverged
}

// Warn adds a diagnostic to a result.
func Warn(r *Result, code, format string, args ...any) {
	r.Diagnostics = append(r.Diagnostics, diagnostic.New(code, format, args...))
}

// Level describes one term, by the output of the first estimate.
type Level struct {
	Level int `json:"level"`
	// Skips counts the dropped levels just below this one, which its difference passes over. Where those are all the
	// coarser levels, a sample is one solve.
	Skips int `json:"skips,omitempty"`
	// Index is that of a mixed difference, and Group lists the models of a group.
	Index   []int `json:"index,omitempty"`
	Group   []int `json:"group,omitempty"`
	Samples int64 `json:"samples"`
	Failed  int64 `json:"failed"`
	// Planned is given while an iteration is under way.
	Planned int64 `json:"planned,omitempty"`
	// Cost is the work of one sample.
	Cost Number `json:"cost"`
	// Mean, Variance and Kurtosis are those of fine - coarse.
	Mean         Number `json:"mean"`
	Variance     Number `json:"variance"`
	Kurtosis     Number `json:"kurtosis"`
	FineMean     Number `json:"fine_mean"`
	FineVariance Number `json:"fine_variance"`
	Correlation  Number `json:"correlation"`
	// Gain is how many times less variance quasi-random points leave than random ones.
	Gain Number `json:"qmc_gain,omitempty"`
	// ControlGain is the same of a control variate. Mean is then corrected by it, and Variance is not.
	ControlGain Number `json:"control_gain,omitempty"`
}

// NewLevel returns a level whose statistics are unknown.
func NewLevel(level int) Level {
	u := Unknown()
	return Level{Level: level, Mean: u, Variance: u, Kurtosis: u, FineMean: u, FineVariance: u, Correlation: u}
}

// Name is the level, the index or the group, as in "3" or "2-0-1".
func (l Level) Name() string {
	if l.Skips > 0 {
		return terms.SkippingName(l.Level, l.Skips)
	}
	if l.Index == nil && l.Group == nil {
		return fmt.Sprint(l.Level)
	}
	return terms.Name(slices.Concat(l.Index, l.Group))
}

// Kind says what the Name is of.
func (l Level) Kind() string {
	switch {
	case l.Index != nil:
		return "index"
	case l.Group != nil:
		return "group"
	}
	return "level"
}

// Model describes one fidelity, by the output of the first estimate.
type Model struct {
	Level int `json:"level"`
	// Samples counts its solves in all the groups, and Cost is the work of one.
	Samples  int64  `json:"samples"`
	Cost     Number `json:"cost"`
	Mean     Number `json:"mean"`
	Variance Number `json:"variance"`
	// Correlation is that with the last model.
	Correlation Number `json:"correlation"`
	Dropped     bool   `json:"dropped"`
}

// Direction shows how the first estimate converges along one axis of a grid.
type Direction struct {
	Name  string `json:"name"`
	Rates Rates  `json:"rates"`
	Fits  []Fit  `json:"fits"`
}

// Rates are per level, in base 2.
type Rates struct {
	Alpha Number `json:"alpha"`
	Beta  Number `json:"beta"`
	Gamma Number `json:"gamma"`
}

// Fit is one level's part in the first estimate, and the lines that give its rates.
type Fit struct {
	Level         int    `json:"level"`
	Difference    Number `json:"difference"`
	StandardError Number `json:"standard_error"`
	Variance      Number `json:"variance"`
	// Bias is that of stopping at this level.
	Bias             Number `json:"bias"`
	FittedDifference Number `json:"fitted_difference"`
	FittedVariance   Number `json:"fitted_variance"`
}

// MonteCarlo is the cheapest single-level run with the same errors.
type MonteCarlo struct {
	Level   int    `json:"level"`
	Samples Number `json:"samples"`
	Work    Number `json:"work"`
}

// Timing holds all that depends on the machine and the moment.
type Timing struct {
	// WallSeconds is the time of the last command that sampled, and
	// TotalWallSeconds that of all of them.
	WallSeconds      float64 `json:"wall_seconds"`
	TotalWallSeconds float64 `json:"total_wall_seconds"`
	// RemainingSeconds is the wall time predicted for the rest of the run.
	RemainingSeconds float64 `json:"remaining_seconds,omitempty"`
	// CoreSeconds is the time that all of them spent sampling.
	CoreSeconds float64 `json:"core_seconds"`
	// Ranks, Workers, Busy and NewSamples are those of the last command. Busy is
	// the fraction of its workers' time that went into sampling.
	Ranks      int     `json:"ranks"`
	Workers    int     `json:"workers"`
	Busy       float64 `json:"busy"`
	NewSamples int64   `json:"new_samples"`
	// ByLevel is that of all the commands. A search and a filter have none.
	ByLevel []LevelTime `json:"by_level,omitempty"`
	// ByRank is left out of JSON, where thousands of ranks would bury the result.
	ByRank []RankTime `json:"-"`
}

// Then adds the timing of a following job, on the same ranks.
func (t Timing) Then(next Timing) Timing {
	if next.Workers == 0 {
		return t
	}
	next.CoreSeconds, next.NewSamples = t.CoreSeconds+next.CoreSeconds, t.NewSamples+next.NewSamples
	next.RemainingSeconds, next.ByLevel, next.ByRank = 0, nil, slices.Clone(next.ByRank)
	for i, rank := range t.ByRank {
		next.ByRank[i].BusySeconds += rank.BusySeconds
	}
	return next
}

// BusySeconds is the core time that the last command spent sampling.
func (t Timing) BusySeconds() (seconds float64) {
	for _, rank := range t.ByRank {
		seconds += rank.BusySeconds
	}
	return seconds
}

// RankTime is the core time that a rank's workers spent sampling in the last command.
type RankTime struct {
	Workers     int
	BusySeconds float64
}

// Progress says how far a run has come.
type Progress struct {
	Iteration int                 `json:"iteration"`
	Phase     decomposition.Phase `json:"phase"`
	// Fraction is the part of the predicted time that is done, and null until
	// the pilot has ended.
	Fraction Number `json:"fraction"`
}
