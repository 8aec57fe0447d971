package runfile

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

const assimilationPath = "/restart/filter"

func particlesPath(plan *record.EnsemblePlan, term int) string {
	return fmt.Sprint("/filter/particles/", plan.First+term)
}

func writeAssimilation(a *access, s *record.Assimilation, result *record.Filtering) {
	if s == nil {
		return
	}
	writeJSON(a, assimilationPath, s)
	write(a, "/filter/time", s.Times)
	writeColumns(a, "/filter/observations", slices.Concat(s.Observed...), len(s.Times), s.Sensors)
	writeFilteredOutputs(a, result)
	if len(s.Plan.Lengths) == 0 {
		return
	}
	for i, name := range record.FieldNames {
		table := a.createTable("/filter/state/"+name, s.Plan.Lengths[len(s.Plan.Lengths)-1])
		for _, row := range s.Fields[i] {
			a.do(func() error { return table.Append(row, 1) })
		}
	}
	var tables []*hdf5.Table[float64]
	for term := range s.Plan.Lengths {
		tables = append(tables, a.createTable(particlesPath(&s.Plan, term), s.Plan.Width(term)))
	}
	a.do(func() error {
		return s.Particles(func(term int, rows []float64) error {
			return tables[term].Append(rows, len(rows)/s.Plan.Width(term))
		})
	})
}

func writeFilteredOutputs(a *access, result *record.Filtering) {
	names := collect(result.Outputs, func(o record.FilteredOutput) string { return o.Name })
	table := func(name string, cell func(o *record.FilteredOutput, n int) record.Number) {
		var values []float64
		for n := range result.Times {
			for j := range result.Outputs {
				values = append(values, cell(&result.Outputs[j], n).Float())
			}
		}
		write(a, "/filter/outputs/"+name, values, len(result.Times), len(names))
	}
	a.writeStrings("/filter/outputs/name", names)
	table("mean", func(o *record.FilteredOutput, n int) record.Number { return o.Mean[n].Value })
	table("variance", func(o *record.FilteredOutput, n int) record.Number { return o.Variance[n].Value })
	table("mean_rmse", func(o *record.FilteredOutput, n int) record.Number { return o.Mean[n].RMSE })
	table("variance_rmse", func(o *record.FilteredOutput, n int) record.Number { return o.Variance[n].RMSE })
}

func readAssimilation(a *access) (s *record.Assimilation) {
	if !readOptionalJSON(a, assimilationPath, &s) {
		return nil
	}
	s.Times = readAll[float64](a, "/filter/time")
	s.Observed = readRows[float64](a, "/filter/observations", len(s.Times), len(s.Sensors))
	for i := 0; i < len(s.Fields) && len(s.Plan.Lengths) > 0; i++ {
		s.Fields[i] = readRows[float64](a, "/filter/state/"+record.FieldNames[i], anyRows,
			s.Plan.Lengths[len(s.Plan.Lengths)-1])
	}
	return s
}

// findParticles lets a filter read its ensemble from a file, a piece at a time.
func findParticles(s *record.Assimilation, path string) {
	if s == nil {
		return
	}
	plan := s.Plan
	s.Particles = func(each func(term int, rows []float64) error) error {
		return reading(path, func(a *access) {
			for term := range slices.Backward(plan.Lengths) {
				streamParticles(a, &plan, term, each)
			}
		})
	}
}

func streamParticles(a *access, plan *record.EnsemblePlan, term int, each func(term int, rows []float64) error) {
	const pieceValues = 1 << 18 // 2 MiB at a time, however large the ensemble
	path, width, count := particlesPath(plan, term), plan.Width(term), int64(plan.Ensembles)*plan.Particles[term]
	table := get(a, hdf5.OpenTable[float64], path)
	a.require(a.err != nil || table.Columns() == width && table.Rows() == count, "%s has an unexpected shape", path)
	var piece []float64
	for first, step := int64(0), int64(max(1, pieceValues/width)); first < count && a.err == nil; first += step {
		readPiece(a, table, &piece, first, int(min(step, count-first)))
		a.do(func() error { return each(term, piece) })
	}
}
