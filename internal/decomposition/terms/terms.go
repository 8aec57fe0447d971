// Package terms holds the rules about a term that the planner, the runner and the archive must agree on.
package terms

import (
	"fmt"
	"strings"
)

// ShiftSamples is the number of a term's first samples that fix its shift.
const ShiftSamples = 32

// BlockEnd is the end of the block that holds a sample. A block is solved and
// summed in one piece. Blocks end at multiples of the batch size, at
// ShiftSamples and where an iteration's plan ends, so they do not depend on who
// does the work.
func BlockEnd(index, batch int64) int64 {
	end := (index/batch + 1) * batch
	if index < ShiftSamples {
		return min(end, ShiftSamples)
	}
	return end
}

// Name joins numbers as in "2-0-1".
func Name(numbers []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", "-")
}
