package changes

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// Pool returns what is known of the solver behind the samples of two runs. Either may be nil.
// An analysis solves nothing, so files that differ are only a finding.
func Pool(first, second *record.Solver) *record.Solver {
	if first == nil {
		return second
	} else if second == nil {
		return first
	}
	pooled := *first
	findings := slices.Clone(second.Findings)
	withoutLogs := func(s *record.Solver) []record.SourceFile {
		return slices.DeleteFunc(slices.Clone(s.Files), func(f record.SourceFile) bool { return f.Log })
	}
	if edited, _ := compareFiles(withoutLogs(first), withoutLogs(second)); len(edited) > 0 {
		findings = append(findings, decomposition.Diagnostic{Code: codeUnchecked, Message: fmt.Sprintf(
			"Between the merged runs, %s. If that alters the outputs, the result mixes two models.",
			haveChanged(edited))})
	}
	for _, finding := range findings {
		if !slices.Contains(pooled.Findings, finding) {
			pooled.Findings = append(slices.Clip(pooled.Findings), finding)
		}
	}
	return &pooled
}
