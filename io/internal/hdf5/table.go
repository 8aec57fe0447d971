package hdf5

import (
	"fmt"
	"io/fs"
)

// Table is a dataset that grows by rows. It lasts until its file is closed.
type Table[T Number] struct{ table *table }

// CreateTable adds an empty table, creating its parents. Without a rowShape the
// table has the shape (n); with one, (n, columns), where columns may be 0.
//
// A table holds back up to 128 KiB, or one row, until the file is closed, so a
// write error may surface in a later call or in [File.Close].
func CreateTable[T Number](f *File, path string, rowShape ...int) (*Table[T], error) {
	var t *table
	err := f.access("create table", path, func(s *scope, path string) {
		if elements(rowShape...) < 0 || elements(numberBytes, elements(rowShape...)) < 0 {
			s.fail(fmt.Errorf("%v is not the shape of a row", rowShape))
		}
		if f.makeRoom(s, path) {
			t = f.addTable(path, kindOf[T](), rowShape)
			t.growing = true
		}
	})
	if err != nil {
		return nil, err
	}
	return &Table[T]{t}, nil
}

// OpenTable opens a table, or any dataset with at least one dimension, for
// reading by rows.
func OpenTable[T Number](f *File, path string) (*Table[T], error) {
	var t *table
	err := f.access("open table", path, func(s *scope, path string) {
		if t = f.byPath[path]; t != nil {
			s.expectKind(t.kind, kindOf[T]())
			return
		}
		t = f.openTable(s, path, kindOf[T]())
	})
	if err != nil {
		return nil, err
	}
	return &Table[T]{t}, nil
}

// Rows returns the number of rows.
func (t *Table[T]) Rows() int64 {
	t.table.file.mu.Lock()
	defer t.table.file.mu.Unlock()
	return int64(t.table.rows)
}

// Columns returns the number of values in a row: 1 for the shape (n).
func (t *Table[T]) Columns() int { return t.table.rowBytes / numberBytes }

// Append adds rows to the end. The slice must hold exactly that many rows; it
// is not kept. After a write error the table accepts no more.
func (t *Table[T]) Append(rowMajor []T, rows int) error {
	f := t.table.file
	f.mu.Lock()
	defer f.mu.Unlock()
	var err error
	switch {
	case f.closed:
		err = fs.ErrClosed
	case !t.table.growing:
		err = errReadOnly
	case rows < 0 || elements(rows, t.Columns()) != len(rowMajor):
		err = fmt.Errorf("%d values are not %d rows of %d", len(rowMajor), rows, t.Columns())
	default:
		err = t.table.append(bytesOf(rowMajor), rows)
	}
	return f.describe("append to", t.table.path, err)
}

// ReadRows fills the start of dst with that many rows, from firstRow on.
func (t *Table[T]) ReadRows(dst []T, firstRow int64, rows int) error {
	return t.table.file.access("read", t.table.path, func(s *scope, _ string) {
		have := int64(t.table.rows)
		switch {
		case firstRow < 0 || rows < 0 || int64(rows) > have-firstRow:
			s.fail(fmt.Errorf("%d rows from row %d are not among its %d", rows, firstRow, have))
		case len(dst) < rows*t.Columns():
			s.fail(fmt.Errorf("%d rows of %d do not fit in %d values", rows, t.Columns(), len(dst)))
		case rows*t.Columns() > 0:
			t.table.read(s, bytesOf(dst[:rows*t.Columns()]), int(firstRow))
		}
	})
}
