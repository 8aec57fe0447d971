package report

import (
	"cmp"
	"fmt"
	"strings"
)

// bearing is what a diagnostic means for the estimates that it is about.
type bearing int

const (
	// castsDoubt on their errors is also the bearing of any code that is not listed.
	castsDoubt bearing = iota
	// harmless ones are about the cost, or only inform.
	harmless
	// A shortfall is why a tolerance was not met, and concerns no estimate that has met its own.
	shortfall
)

// finding puts a diagnostic's code in plain words. Its mend is what to do where it keeps a tolerance from being met.
type finding struct {
	bearing     bearing
	title, mend string
}

const goOn = " and run again in the same folder."

var findings = map[string]finding{
	"levels_exhausted": {shortfall, "The finest mesh is too coarse",
		"Add a finer level or loosen the tolerance," + goOn},
	"budget_exhausted": {shortfall, "The budget ran out", "Raise the budget" + goOn},
	"tolerance_not_met": {shortfall, "The samples were too few for the tolerance",
		"Lift the limit on them, as the warning below says."},
	"work_limit": {shortfall, "The tolerance would take too much work",
		"Loosen it, or set a budget to spend that much."},
	"relative_tolerance_on_zero": {shortfall, "The value may be zero, so a relative tolerance cannot be met",
		"Give it an absolute tolerance as well."},
	"smoothing_limit": {shortfall, "The density is too sharp to resolve",
		"Loosen the tolerance, or move the range."},
	"resolution_limit":    {shortfall, "The histogram is too coarse for the tolerance", "Loosen the tolerance."},
	"undefined_statistic": {shortfall, "A statistic has no value", "Check that the output varies."},
	"event_not_found":     {shortfall, "No failure was found", "Check the threshold, its side and its unit."},
	"importance_sampling_advised": {shortfall, "The event is too rare for plain sampling",
		`Set sampling = "importance" in [run].`},

	"bias_not_decaying": {castsDoubt, "The results do not converge as the mesh is refined",
		"Check that the solver converges, and that the coarse meshes resolve the problem."},
	"no_variation": {castsDoubt, "Every sample was zero", "Check the output, or set a larger pilot."},
	"identical_levels": {castsDoubt, "Two meshes give the same values",
		"Check that the solver reads the level's keys."},
	"telescoping_inconsistent": {castsDoubt, "A mesh gives different results as the fine and as the coarse one",
		"Make its solve the same in both roles."},
	"missing_values": {castsDoubt, "An output is missing from some samples", "Mend the solver, and use a new folder."},
	"weights_degenerate": {castsDoubt, "A few samples outweigh all the others",
		"Make the solver's noise an input, or try another seed."},
	"tail_unsolved":      {castsDoubt, "The solver fails in the tail", "Have it return a failing value there."},
	"too_many_regions":   {castsDoubt, "There are too many ways to fail", "Give each way its own output."},
	"series_not_settled": {castsDoubt, "A time series has not settled", "Simulate for longer."},
	"radius_too_small":   {castsDoubt, "The localisation adds more bias than the tolerance", "Widen its radius."},

	"levels_may_not_suffice":   {title: "The finest mesh may be too coarse"},
	"too_few_levels":           {title: "There are too few meshes to judge their error"},
	"order_not_seen":           {title: "The meshes do not converge at the given order"},
	"high_kurtosis":            {title: "A few extreme samples dominate, so the error may be understated"},
	"constant_output":          {title: "An output never changed"},
	"negative_variance":        {title: "A variance came out negative"},
	"negative_density":         {title: "The density goes negative"},
	"thin_tail":                {title: "Few samples reach the tail"},
	"unresolved_density":       {title: "The values pile up too narrowly for a density"},
	"series_too_short":         {title: "A time series is too short"},
	"samples_skipped":          {title: "Failed samples were left out"},
	"changes_accepted":         {title: "Samples of a changed solver were accepted"},
	"changes_unchecked":        {title: "A change to the solver could not be checked"},
	"not_repeatable":           {title: "A sample gave other outputs when solved again"},
	"unused_input":             {title: "A value does not reach the solver"},
	"output_without_margin":    {title: "The output does not say how near it is to failing"},
	"generations_exhausted":    {title: "The designs were still moving when the search ended"},
	"infeasible":               {title: "No design keeps within the constraints"},
	"observations_unexplained": {title: "The observations lie far from the forecasts"},
	"indefinite_covariance":    {title: "The filter's covariance came out negative"},
	"one_ensemble":             {title: "One ensemble understates the errors"},

	"variance_not_decaying":        {bearing: harmless, title: "Finer meshes do not agree better"},
	"levels_not_coupled":           {bearing: harmless, title: "Fine and coarse solves hardly follow each other"},
	"coarsest_level_wasteful":      {bearing: harmless, title: "The coarsest mesh does not pay"},
	"multi_fidelity_advised":       {bearing: harmless, title: "Another estimator would be cheaper"},
	"models_dropped":               {bearing: harmless, title: "Some models are not worth their cost"},
	"measured_costs":               {bearing: harmless, title: "The plan used measured times"},
	"atom":                         {bearing: harmless, title: "An output often takes one exact value"},
	"coarse_level_fails_elsewhere": {bearing: harmless, title: "A coarse mesh fails elsewhere than the fine ones"},
	"negative_pointwise_variance":  {bearing: harmless, title: "A field's variance was set to 0 at some points"},
	"points_outside_mesh":          {bearing: harmless, title: "Some points lay outside the mesh of a solve"},
	"partial_archive":              {bearing: harmless, title: "Only the archived samples were used"},
	"levels_left_out":              {bearing: harmless, title: "Levels with too few samples were left out"},
	"run_unfinished":               {bearing: harmless, title: "The run has not ended"},
	"study_ignored":                {bearing: harmless, title: "Parts of the study were not needed"},
	"no_control_variates":          {bearing: harmless, title: "These samples have no control variates"},
	"import_notes":                 {bearing: harmless, title: "How the samples were read"},
	"result_corrected":             {bearing: harmless, title: "The file's figures were corrected"},
	"designs_failed":               {bearing: harmless, title: "Some designs had no value"},
	"localisation_bias":            {bearing: harmless, title: "The localisation adds bias"},
	"never_observed":               {bearing: harmless, title: "A column has no observations"},
}

func titleOf(code string) string {
	return cmp.Or(findings[code].title, strings.ReplaceAll(code, "_", " "))
}

func fillDiagnostics(s *section, r *run) {
	const mostMessages = 3
	messages := map[string][]string{}
	for _, d := range r.Result.Diagnostics {
		if messages[d.Code] == nil {
			s.Notes = append(s.Notes, note{Title: titleOf(d.Code), Code: d.Code})
		}
		messages[d.Code] = append(messages[d.Code], d.Message)
	}
	for i := range s.Notes {
		list := messages[s.Notes[i].Code]
		if more := len(list) - mostMessages; more > 0 {
			list = append(list[:mostMessages], fmt.Sprintf("And %d more like these.", more))
		}
		s.Notes[i].Messages = list
	}
	if len(s.Notes) == 0 && r.Result.Ended() {
		s.say("There are none.")
	}
}
