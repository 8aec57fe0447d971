package record

import (
	"cmp"
	"maps"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
)

// LevelTime counts the solves on one of a model's levels, in all the terms that use it.
type LevelTime struct {
	Level int `json:"level"`
	// Solves are those of the samples that count. The Failed ones were skipped, and the Unused ones ran ahead of a plan
	// that has not reached them.
	Solves int64 `json:"solves"`
	Failed int64 `json:"failed"`
	Unused int64 `json:"unused"`
	// SolveSeconds is the mean core time of one solve, or 0 where none was timed.
	SolveSeconds float64 `json:"solve_seconds"`
}

// TimeByLevel divides the terms' samples among the levels. Only whole samples are timed, at sampleSeconds each, so the
// finest solve of a sample gets what the others leave.
func TimeByLevel(s *State, terms []*Term, sampleSeconds func(position int) float64) []LevelTime {
	order := make([]int, len(terms))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(terms[a].Level-terms[b].Level, terms[a].Solves()-terms[b].Solves())
	})
	rows, timed := map[int]LevelTime{}, map[int]float64{}
	for _, i := range order {
		t, levels := terms[i], slices.Sorted(slices.Values(s.Grid.Levels(terms[i].Term)))
		if max(t.Timed, t.Finished()) == 0 {
			continue
		}
		finest := levels[len(levels)-1]
		if finest < len(s.Levels) && s.Levels[finest].Chained {
			levels = []int{finest}
		}
		left := sampleSeconds(i)
		even := left / float64(len(levels))
		for _, level := range levels {
			row, seconds := rows[level], left
			if level != finest {
				seconds = min(even, cmp.Or(row.SolveSeconds, left*costRatio(s.Levels, level, finest)))
			}
			row.Level, left = level, left-seconds
			row.Solves, row.Failed = row.Solves+t.Finished()-t.Failed, row.Failed+t.Failed
			row.Unused += max(0, t.Timed-t.Finished())
			if t.Timed > 0 {
				timed[level] += float64(t.Timed)
				row.SolveSeconds += (seconds - row.SolveSeconds) * float64(t.Timed) / timed[level]
			}
			rows[level] = row
		}
	}
	return slices.SortedFunc(maps.Values(rows), func(a, b LevelTime) int { return a.Level - b.Level })
}

// costRatio is a level's part of the cost of it and a finer one, or a half where they declare none.
func costRatio(levels []decomposition.Level, coarse, fine int) float64 {
	if fine >= len(levels) || levels[fine].Cost == 0 {
		return 0.5
	}
	return levels[coarse].Cost / (levels[coarse].Cost + levels[fine].Cost)
}
