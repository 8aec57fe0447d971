package record

// Assimilation is what a filter needs to continue.
type Assimilation struct {
	Plan EnsemblePlan `json:"plan"`
	// PilotTimes is the number of observation times that the pilot took.
	PilotTimes int     `json:"pilot_times"`
	PilotWork  float64 `json:"pilot_work"`
	// PilotBias[q] is the bias of a single-level filter's quantity q at those times.
	PilotBias [][]float64 `json:"pilot_bias"`
	// Steps follow the observation times that are done.
	Steps []FilterStep `json:"steps"`
	// Updated is the next step, once the particles have taken in its observation.
	Updated *FilterStep `json:"updated"`
	// Deviations[q] are those of the ensembles from the last step's quantity q.
	Deviations [][]float64 `json:"deviations"`
	// AddedSteps and AddedDeviations are those of the plan's added ensembles, which Updated then belongs to.
	AddedSteps      []FilterStep `json:"added_steps,omitempty"`
	AddedDeviations [][]float64  `json:"added_deviations,omitempty"`
	// Seen is the number of times after which the filter last started again, with a larger plan.
	Seen int `json:"seen,omitempty"`
	// Reached records how far each block of particles has come.
	Reached []int64 `json:"reached"`
	// Truth holds the tracked outputs of a twin experiment at each time, and TrueState its
	// last state.
	Truth     [][]float64 `json:"truth"`
	TrueState []float64   `json:"true_state"`

	// Sensors name the columns of Observed, which has a row for each of the Times.
	Sensors  []string    `json:"sensors"`
	Times    []float64   `json:"-"`
	Observed [][]float64 `json:"-"`
	// Fields[i] has the rows of FieldNames[i], on the finest level in use: one for each
	// step, or for the last.
	Fields [len(FieldNames)][][]float64 `json:"-"`
	// Particles passes on the ensemble in pieces, the finest term first. A row is a
	// particle's state, followed by that of its coarse partner.
	Particles func(each func(term int, rows []float64) error) error `json:"-"`
}

// Begun reports whether a filter has taken in an observation time after its pilot.
func Begun(a *Assimilation) bool { return !a.Plan.Pilot && len(a.Steps) > 0 }

// FieldNames are the statistics that are kept of every component of the state.
var FieldNames = [...]string{"mean", "variance", "mean_standard_error", "variance_standard_error"}

// EnsemblePlan gives the size of a filter. Term t is on level First + t, and all terms but
// the first hold pairs.
type EnsemblePlan struct {
	Pilot     bool `json:"pilot"`
	Ensembles int  `json:"ensembles"`
	First     int  `json:"first"`
	// Added counts the last of the ensembles, if they have yet to catch up with the others.
	Added int `json:"added,omitempty"`
	// Doublings counts how often the least sizes were doubled for a pilot that broke down.
	Doublings int `json:"doublings"`
	// Particles are those of one ensemble, Lengths those of a state, and Blocks the number
	// of particles that are solved and summed together. They follow the terms.
	Particles []int64 `json:"particles"`
	Lengths   []int   `json:"lengths"`
	Blocks    []int   `json:"blocks"`
	// Positions has the coordinates of a localised filter's state on each term's level, one component after another.
	Positions [][]Number `json:"positions,omitempty"`
}

// Width is the number of values in a row of a term's particles.
func (p *EnsemblePlan) Width(term int) int {
	if term == 0 {
		return p.Lengths[0]
	}
	return p.Lengths[term] + p.Lengths[term-1]
}

// FilterStep sums up the ensembles at one observation time.
type FilterStep struct {
	// Innovation is the squared Mahalanobis distance of the observation from its forecast.
	Innovation float64 `json:"innovation"`
	// Indefinite counts the ensembles whose H C H* was far from positive.
	Indefinite int `json:"indefinite"`
	// Shifts[j][t] is how far term t's part of the gain moved the mean of output j, and
	// ShiftNoises are the variances of those. In a localised filter, that of the taper follows the terms'.
	Shifts      [][]float64 `json:"shifts"`
	ShiftNoises [][]float64 `json:"shift_noises"`
	// Quantities are the mean and the variance of each tracked output in turn.
	Quantities []Quantity `json:"quantities"`
}

// Quantity is a statistic of an output.
type Quantity struct {
	// Between is the variance of the estimate as the spread of the ensembles shows it,
	// and Lagged its covariance with the estimate of the step before.
	Between float64 `json:"between"`
	Lagged  float64 `json:"lagged"`
	// Parts are the terms' shares of the estimate, and Variances those of one particle's.
	Parts     []float64 `json:"parts"`
	Variances []float64 `json:"variances"`
}

// Filtering is the part of a result that only a filter has.
type Filtering struct {
	Ensembles int `json:"ensembles"`
	// Planned is the number of observation times, of which Times are done.
	Planned   int       `json:"planned"`
	PilotWork float64   `json:"pilot_work"`
	Times     []float64 `json:"times"`
	// Errors follow the estimates.
	Errors  []FilterError    `json:"errors"`
	Outputs []FilteredOutput `json:"outputs"`
	Sensors []FilterSensor   `json:"observations"`
	// Innovation is near 1 where the model and the noise explain the observations.
	Innovation Number `json:"innovation"`
}

// FilterError holds root mean squares over the observation times.
type FilterError struct {
	Subject
	RMSE          Number `json:"rmse"`
	Bias          Number `json:"bias"`
	StandardError Number `json:"standard_error"`
	Tolerance     Number `json:"tolerance"`
	// LocalisationBias is the part of the bias that comes from the taper.
	LocalisationBias Number `json:"localisation_bias,omitempty"`
}

// FilteredOutput is an output at each time, given the observations up to then.
type FilteredOutput struct {
	Name     string   `json:"name"`
	Mean     []Figure `json:"mean"`
	Variance []Figure `json:"variance"`
	// Spread is the root mean square over time of its standard deviation.
	Spread Number `json:"spread"`
	// Truth is that of a twin experiment, and Distance the mean's root mean square
	// distance from it.
	Truth    []float64 `json:"truth,omitempty"`
	Distance Number    `json:"distance_from_truth,omitempty"`
}

// FilterSensor is a column of observations.
type FilterSensor struct {
	Output string   `json:"output"`
	Column string   `json:"column"`
	Noise  float64  `json:"noise"`
	Values []Number `json:"values"`
}
