package changes

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// Pool returns what is known of the solver behind the samples of two runs. Either may be nil.
// An analysis solves nothing, so files that differ are only a finding.
func Pool(first, second *record.Solver) *record.Solver {
	if first == nil || second == nil {
		return cmp.Or(first, second)
	}
	pooled := *first
	pooled.Findings = appendNew(pooled.Findings, second.Findings...)
	withoutLogs := func(s *record.Solver) []record.SourceFile {
		return slices.DeleteFunc(slices.Clone(s.Files), func(f record.SourceFile) bool { return f.Log })
	}
	if edited, _ := compareFiles(withoutLogs(first), withoutLogs(second)); len(edited) > 0 {
		message := "Between the merged runs, " + haveChanged(edited) +
			". If that alters the outputs, the result mixes two models."
		pooled.Findings = appendNew(pooled.Findings, decomposition.Diagnostic{Code: codeUnchecked, Message: message})
	}
	return &pooled
}
