package runfile

import (
	"math/bits"
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

// tables are a term's sample datasets in one file. coarse is nil for a term
// without a coarse level.
type tables struct {
	index                *hdf5.Table[int64]
	inputs, fine, coarse *hdf5.Table[float64]
	fields               []fieldTables
}

// flushBytes is how much a draft takes before it is sent to the disk.
const flushBytes = 4 << 20

// tablesOf creates a term's datasets, or returns them.
func (d *Draft) tablesOf(state *record.State, term decomposition.Term) (tables, error) {
	t, known := d.terms[term]
	if known {
		return t, nil
	}
	a, path := &access{file: d.file}, termPath(term)
	create := func(name string, columns []string) *hdf5.Table[float64] {
		table := a.createTable(path+name, len(columns))
		a.labels(path+name, "columns", columns)
		return table
	}
	t.index, a.err = hdf5.CreateTable[int64](d.file, path+"/index")
	t.inputs, t.fine = create("/inputs", state.Inputs), create("/fine", state.Outputs)
	if term.Paired() {
		t.coarse = create("/coarse", coarseColumns(state, term))
	}
	d.terms[term] = t
	return t, a.err
}

// coarseColumns names the columns of the coarse table. A term of more than two solves has a set for each level.
func coarseColumns(state *record.State, term decomposition.Term) (columns []string) {
	if term.Role != decomposition.Mixed && term.Role != decomposition.Grouped {
		return state.Outputs
	}
	for _, level := range state.Grid.Levels(term)[1:] {
		for _, output := range state.Outputs {
			columns = append(columns, output+" on "+state.Grid.Name(level))
		}
	}
	return columns
}

// Append adds samples of a term.
func (d *Draft) Append(state *record.State, term decomposition.Term, samples record.Samples) error {
	t, err := d.tablesOf(state, term)
	if err != nil {
		return err
	}
	a, rows := &access{}, len(samples.Index)
	a.do(func() error { return t.index.Append(samples.Index, rows) })
	a.do(func() error { return t.inputs.Append(samples.Inputs, rows) })
	a.do(func() error { return t.fine.Append(samples.Fine, rows) })
	if term.Paired() {
		a.do(func() error { return t.coarse.Append(samples.Coarse, rows) })
	}
	d.appendFields(a, state, term, samples)
	d.unflushed += 8 * (rows + len(samples.Inputs) + len(samples.Fine) + len(samples.Coarse))
	if d.unflushed > flushBytes {
		d.unflushed = 0
		a.do(d.flush)
	}
	return a.err
}

// Complete makes the draft a result: it has the datasets of every term, and the last state.
func (d *Draft) Complete(last Snapshot) error {
	for _, t := range last.Terms {
		if _, err := d.tablesOf(last.State, t.Term); err != nil {
			return err
		}
	}
	a := &access{file: d.file, err: d.Save(last)}
	if a.err == nil {
		writeCentres(a, last.Result.Estimates)
		d.writeWeights(a, last.State)
	}
	a.do(func() error { return writeContents(d.file) })
	return a.err
}

// CopyFrom appends all the samples of a file.
func (d *Draft) CopyFrom(path string, state *record.State) error {
	return ReadSamples(path, state, func(term decomposition.Term, samples record.Samples) error {
		return d.Append(state, term, samples)
	})
}

// ReadSamples streams the samples of a state's terms from a file, in pieces that are valid only during the call.
func ReadSamples(path string, state *record.State, each func(decomposition.Term, record.Samples) error) error {
	return reading(path, func(a *access) {
		for _, t := range state.Terms {
			a.do(func() error {
				return StreamTerm(a.file, t.Term, true, func(s record.Samples) error { return each(t.Term, s) })
			})
		}
	})
}

// StreamTerm reads whole samples, or else only their outputs. The file may have none of the term.
func StreamTerm(file *hdf5.File, term decomposition.Term, whole bool, each func(record.Samples) error) error {
	const pieceValues = 1 << 17 // about 1 MiB at a time, however many the samples
	var t tables
	a, path, width := &access{file: file}, termPath(term), 1
	if !a.exists(path + "/index") {
		return a.err
	}
	t.index = get(a, hdf5.OpenTable[int64], path+"/index")
	open := func(name string) *hdf5.Table[float64] {
		table := get(a, hdf5.OpenTable[float64], path+name)
		if a.err == nil {
			width += table.Columns()
			rows, want := table.Rows(), t.index.Rows()
			a.require(rows == want, "%s%s has %d rows, and its index %d", path, name, rows, want)
		}
		return table
	}
	t.inputs, t.fine = open("/inputs"), open("/fine")
	if term.Paired() {
		t.coarse = open("/coarse")
	}
	var piece record.Samples
	if whole {
		t.fields = openFields(a, term, open)
		piece.Fields = make([]record.FieldRows, len(t.fields))
	}
	// A power of two keeps to whole chunks, which are read fastest.
	step := int64(1) << (bits.Len(uint(max(1, pieceValues/width))) - 1)
	for first := int64(0); a.err == nil && first < t.index.Rows(); first += step {
		rows := int(min(step, t.index.Rows()-first))
		if whole {
			readPiece(a, t.index, &piece.Index, first, rows)
			readPiece(a, t.inputs, &piece.Inputs, first, rows)
		}
		for i, f := range t.fields {
			piece.Fields[i].Output = f.output
			readPiece(a, f.fine, &piece.Fields[i].Fine, first, rows)
			readPiece(a, f.coarse, &piece.Fields[i].Coarse, first, rows)
		}
		readPiece(a, t.fine, &piece.Fine, first, rows)
		readPiece(a, t.coarse, &piece.Coarse, first, rows)
		a.do(func() error { return each(piece) })
	}
	return a.err
}

func readPiece[T hdf5.Number](a *access, table *hdf5.Table[T], piece *[]T, first int64, rows int) {
	if table == nil {
		return
	}
	size := rows * table.Columns()
	*piece = slices.Grow((*piece)[:0], size)[:size]
	a.do(func() error { return table.ReadRows(*piece, first, rows) })
}
