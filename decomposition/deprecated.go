package decomposition

import (
	"github.com/mlmc/mlmc/internal/decomposition/diagnostic"
	"github.com/mlmc/mlmc/internal/decomposition/terms"
)

// ShiftSamples is the number of a term's first samples that fix its shift.
//
// Deprecated: mpirun.Run chooses the shifts. A loop of one's own may pass any first samples to estimators.ShiftsOf.
const ShiftSamples = terms.ShiftSamples

// BlockEnd is the end of the block of samples that is solved and summed together with one of them.
//
// Deprecated: mpirun.Run divides the samples itself. Set the size of a block with solvers.Level.Batch.
func BlockEnd(index, batch int64) int64 { return terms.BlockEnd(index, batch) }

// Name joins numbers as in "2-0-1".
//
// Deprecated: use Term.String, or the Name method of a result's level.
func Name(numbers []int) string { return terms.Name(numbers) }

// Merge adds the diagnostics whose codes are new.
//
// Deprecated: an Assessment and a result hold their diagnostics merged already.
func Merge(known, more []Diagnostic) []Diagnostic { return diagnostic.Merge(known, more) }

// UnknownEstimates are those of goals without samples.
//
// Deprecated: test Decision.Assessment for nil, which means that nothing is known yet.
func UnknownEstimates(goals int) []Estimate { return unknownEstimates(goals) }
