package archive

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/hdf5"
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
	s.Particles = func(each func(term int, rows []float64) error) (err error) {
		file, err := openFile(path)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		for term := len(plan.Lengths) - 1; term >= 0 && err == nil; term-- {
			err = streamParticles(file, &plan, term, each)
		}
		return err
	}
}

func streamParticles(file *hdf5.File, plan *record.EnsemblePlan, term int,
	each func(term int, rows []float64) error) error {
	const pieceValues = 1 << 18 // 2 MiB at a time, however large the ensemble
	table, err := hdf5.OpenTable[float64](file, particlesPath(plan, term))
	if err != nil {
		return err
	}
	width, count := plan.Width(term), int64(plan.Ensembles)*plan.Particles[term]
	if table.Columns() != width || table.Rows() != count {
		return fmt.Errorf("%s has an unexpected shape", particlesPath(plan, term))
	}
	piece := min(count, int64(max(1, pieceValues/width)))
	buffer := make([]float64, int(piece)*width)
	for first := int64(0); first < count && err == nil; first += piece {
		rows := int(min(piece, count-first))
		if err = table.ReadRows(buffer, first, rows); err == nil {
			err = each(term, buffer[:rows*width])
		}
	}
	return err
}
