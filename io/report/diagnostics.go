package report

import (
	"cmp"
	"fmt"
	"strings"
)

// plainTitles say what a diagnostic's code means. Any other code is spelled out.
var plainTitles = map[string]string{
	"levels_exhausted":             "The finest level is not fine enough",
	"levels_may_not_suffice":       "The finest level may not be fine enough",
	"budget_exhausted":             "The budget ran out",
	"tolerance_not_met":            "The samples were too few for the tolerance",
	"work_limit":                   "The tolerance would take too much work",
	"relative_tolerance_on_zero":   "The value may be zero, so a relative tolerance cannot be met",
	"no_variation":                 "Every sample was zero",
	"smoothing_limit":              "The density is too sharp to resolve",
	"undefined_statistic":          "A statistic has no value",
	"telescoping_inconsistent":     "A level gives different results as fine and as coarse",
	"bias_not_decaying":            "Finer levels do not converge",
	"variance_not_decaying":        "Finer levels do not agree better",
	"levels_not_coupled":           "Fine and coarse solves hardly follow each other",
	"high_kurtosis":                "Rare samples dominate a level",
	"coarsest_level_wasteful":      "The coarsest level does not pay",
	"too_few_levels":               "There are too few levels to judge the bias",
	"constant_output":              "An output never changed",
	"negative_variance":            "A variance came out negative",
	"atom":                         "An output often takes one exact value",
	"negative_density":             "The density goes negative",
	"thin_tail":                    "Few samples reach the tail",
	"samples_skipped":              "Failed samples were left out",
	"identical_levels":             "Two levels give the same values",
	"missing_values":               "An output is missing from some samples",
	"resolution_limit":             "The histogram is too coarse for the tolerance",
	"unresolved_density":           "The values pile up too narrowly for a density",
	"changes_accepted":             "Samples of a changed solver were accepted",
	"changes_unchecked":            "A change to the solver could not be checked",
	"not_repeatable":               "A sample gave other outputs when solved again",
	"unused_input":                 "A value does not reach the solver",
	"event_not_found":              "No failure was found",
	"weights_degenerate":           "A few samples outweigh all the others",
	"tail_unsolved":                "The solver fails in the tail",
	"too_many_regions":             "There are too many ways to fail",
	"coarse_level_fails_elsewhere": "A coarse mesh fails elsewhere than the fine ones",
	"output_without_margin":        "The output does not say how near it is to failing",
	"importance_sampling_advised":  "The event is too rare for plain sampling",
	"measured_costs":               "The plan used measured times",
}

func titleOf(code string) string {
	return cmp.Or(plainTitles[code], strings.ReplaceAll(code, "_", " "))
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
		s.say("The checks of convergence, coupling and rare events found nothing to warn of.")
	}
}
