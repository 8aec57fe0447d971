package runfile

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/estimators/pointwise"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

// fieldTables hold the archived samples of an output that is a field, a row each. coarse is nil as in tables.
type fieldTables struct {
	output       int
	fine, coarse *hdf5.Table[float64]
}

// archivedFields lists the outputs whose tables a term has.
const archivedFields = "/fields/outputs"

func fieldPath(output int) string { return fmt.Sprint("/fields/", output) }

// appendFields adds those fields of some samples that the run archives. The first samples give the tables their width.
func (d *Draft) appendFields(a *access, state *record.State, term decomposition.Term, samples record.Samples) {
	rows, t := len(samples.Index), d.terms[term]
	kept := slices.DeleteFunc(slices.Clone(samples.Fields), func(f record.FieldRows) bool {
		i := pointwise.Find(state.Layout.Fields, pointwise.Spec{Output: f.Output})
		return i < 0 || !state.Layout.Fields[i].Archive
	})
	if rows == 0 || len(kept) == 0 {
		return
	}
	a.file = d.file
	if t.fields == nil {
		for _, f := range kept {
			path := termPath(term) + fieldPath(f.Output)
			tables := fieldTables{output: f.Output, fine: a.createTable(path+"/fine", len(f.Fine)/rows)}
			if term.Paired() {
				tables.coarse = a.createTable(path+"/coarse", len(f.Fine)/rows)
			}
			a.label(path, "output", state.Outputs[f.Output])
			t.fields = append(t.fields, tables)
		}
		outputs := collect(kept, func(f record.FieldRows) int64 { return int64(f.Output) })
		write(a, termPath(term)+archivedFields, outputs)
		d.terms[term] = t
	}
	for i, f := range kept {
		a.do(func() error { return t.fields[i].fine.Append(f.Fine, rows) })
		if term.Paired() {
			a.do(func() error { return t.fields[i].coarse.Append(f.Coarse, rows) })
		}
		d.unflushed += 8 * (len(f.Fine) + len(f.Coarse))
	}
}

// openFields opens the tables by their paths within the term's.
func openFields(a *access, term decomposition.Term, open func(string) *hdf5.Table[float64]) (fields []fieldTables) {
	if !a.exists(termPath(term) + archivedFields) {
		return nil
	}
	for _, output := range readAll[int64](a, termPath(term)+archivedFields) {
		f := fieldTables{output: int(output), fine: open(fieldPath(int(output)) + "/fine")}
		if term.Paired() {
			f.coarse = open(fieldPath(int(output)) + "/coarse")
		}
		fields = append(fields, f)
	}
	return fields
}
