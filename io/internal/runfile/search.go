package runfile

import (
	"slices"

	"github.com/mlmc/mlmc/internal/optimize/search"
	"github.com/mlmc/mlmc/internal/record"
)

// trialTable is a dataset with a row for every design that an optimisation has tried.
type trialTable struct {
	path    string
	columns []string
	row     func(*search.Trial) *[]float64
}

func trialTables(s *record.Search) []trialTable {
	return []trialTable{
		{"/optimization/design", s.Variables, func(t *search.Trial) *[]float64 { return &t.Design }},
		{"/optimization/value", s.Goals, func(t *search.Trial) *[]float64 { return &t.Values }},
		{"/optimization/rmse", s.Goals, func(t *search.Trial) *[]float64 { return &t.Errors }},
		{"/restart/points", s.Variables, func(t *search.Trial) *[]float64 { return &t.Point }},
	}
}

func writeSearch(a *access, s *record.Search) {
	if s == nil {
		return
	}
	writeJSON(a, "/restart/search", s)
	var trials []search.Trial
	var generations []int64
	for i, g := range s.Generations {
		trials = append(trials, g.Trials...)
		generations = append(generations, slices.Repeat([]int64{int64(i)}, g.Size)...)
	}
	write(a, "/optimization/generation", generations)
	for _, table := range trialTables(s) {
		rows := collect(trials, func(t search.Trial) []float64 { return *table.row(&t) })
		writeColumns(a, table.path, slices.Concat(rows...), len(trials), table.columns)
	}
}

func readSearch(a *access) (s *record.Search) {
	if !readOptionalJSON(a, "/restart/search", &s) {
		return nil
	}
	trials := make([]search.Trial, len(readAll[int64](a, "/optimization/generation")))
	for _, table := range trialTables(s) {
		for i, row := range readRows[float64](a, table.path, len(trials), len(table.columns)) {
			*table.row(&trials[i]) = row
		}
	}
	for i, g := range s.Generations {
		if a.require(g.Size > 0 && g.Size <= len(trials), "/optimization has too few rows") {
			s.Generations[i].Trials, trials = trials[:g.Size:g.Size], trials[g.Size:]
		}
	}
	return s
}
