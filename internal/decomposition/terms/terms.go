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

// SkippingName is that of a difference which skips some levels below its own, as in "3-1" or "1 alone".
func SkippingName(level, skips int) string {
	if skips == level {
		return fmt.Sprint(level, " alone")
	}
	return Name([]int{level, level - 1 - skips})
}

// Skips counts the levels that a difference skips, from those that it solves.
func Skips(levels []int) int {
	if len(levels) == 1 {
		return levels[0]
	}
	return levels[0] - levels[1] - 1
}

// WeightedSamples is the most samples of a term of importance sampling, with so many inputs and outputs. They all stay
// in memory, since what they add to an estimate changes with each fit of the level differences.
func WeightedSamples(width int) int64 {
	const mostValues, fewestSamples = 1 << 25, 1 << 14
	return int64(max(mostValues/width, fewestSamples))
}
