package hdf5

// #include "binding.h"
import "C"

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/mlmc/mlmc/internal/kernel"
)

const unlimited = ^C.hsize_t(0) // H5S_UNLIMITED

// table stores the rows of a [Table]. It assembles whole chunks, checksum
// included, and so bypasses the library's filter and its copies.
//
// A chunk takes its full size on disk and that size is fixed with the dataset.
// The dataset is therefore made as late as possible: a table that never fills
// a chunk gets one that fits its rows.
type table struct {
	file      *File
	path      string
	kind      kind
	rowShape  []int
	rowBytes  int
	rows      int
	id        handle // negative until the dataset is made
	chunkRows int
	plain     bool // opened, with chunks laid out as this package writes them

	growing    bool
	tail       []byte            // the rows after the last full chunk
	flushed    int               // the rows that the library can read
	attributes []attributeWriter // waiting for the dataset
	failure    error
}

func (f *File) addTable(path string, k kind, rowShape []int) *table {
	t := &table{file: f, path: path, kind: k, rowShape: slices.Clone(rowShape), id: -1}
	t.rowBytes = numberBytes * elements(rowShape...)
	t.chunkRows = max(1, chunkBytes/max(t.rowBytes, numberBytes))
	f.tables = append(f.tables, t)
	f.byPath[path] = t
	return t
}

func (t *table) stored() bool { return t.id >= 0 }

func (t *table) shape(rows int) []int { return append([]int{rows}, t.rowShape...) }

// append needs the library only when a chunk fills.
func (t *table) append(data []byte, rows int) error {
	if t.failure != nil {
		return t.failure
	}
	full := t.chunkRows * t.rowBytes
	if len(data) == 0 || len(t.tail)+len(data) < full {
		t.buffer(data)
		t.rows += rows
		return nil
	}
	t.failure = inScope(func(s *scope) {
		first := t.rows - len(t.tail)/t.rowBytes
		t.resize(s, t.rows+rows)
		for s.ok() && len(t.tail)+len(data) >= full {
			missing := full - len(t.tail)
			t.buffer(data[:missing])
			t.writeTail(s, first)
			t.tail, data, first = t.tail[:0], data[missing:], first+t.chunkRows
		}
	})
	if t.failure == nil {
		t.buffer(data)
		t.rows += rows
	}
	return t.failure
}

func (t *table) buffer(data []byte) {
	t.reserve(len(t.tail) + len(data))
	t.tail = append(t.tail, data...)
}

// reserve makes room for some bytes and a checksum. A file has many tables with few rows, so the buffer
// doubles until it holds a sixteenth of a chunk, and only then takes a whole one.
func (t *table) reserve(bytes int) {
	if bytes+checksumBytes > cap(t.tail) {
		capacity := t.chunkRows * t.rowBytes
		if bytes <= capacity/16 {
			capacity = 2 * bytes
		}
		t.tail = append(make([]byte, 0, capacity+checksumBytes), t.tail...)
	}
}

// writeTail writes the tail, padded with zeros, as the chunk that starts at a row.
func (t *table) writeTail(s *scope, firstRow int) {
	full := t.chunkRows * t.rowBytes
	t.reserve(full)
	chunk := t.tail[:full]
	clear(chunk[len(t.tail):])
	chunk = binary.LittleEndian.AppendUint32(chunk, kernel.Fletcher32(chunk))
	s.check(C.H5Dwrite_chunk(t.id, C.H5P_DEFAULT, 0, t.corner(firstRow), C.size_t(len(chunk)),
		unsafe.Pointer(&chunk[0])))
}

// corner returns the coordinates of a row's first value.
func (t *table) corner(row int) *C.hsize_t {
	coordinates := make([]int, 1+len(t.rowShape))
	coordinates[0] = row
	return dimensions(coordinates)
}

func (t *table) resize(s *scope, rows int) {
	if !t.stored() {
		t.create(s)
	}
	s.check(C.H5Dset_extent(t.id, dimensions(t.shape(rows))))
}

func (t *table) create(s *scope) {
	chunk := t.shape(t.chunkRows)
	for i := range chunk {
		chunk[i] = max(chunk[i], 1) // HDF5 has no empty chunks
	}
	limits := dimensions(chunk)
	*limits = unlimited
	space := s.own(C.H5Screate_simple(C.int(len(chunk)), dimensions(t.shape(0)), limits))
	t.id = t.file.createDataset(s, t.path, numberType(t.kind), space, chunk)
	for _, write := range t.attributes {
		write(s, t.id)
	}
	t.attributes = nil
}

// flush puts every row in the file. The tail stays, to be completed and written again.
func (t *table) flush(s *scope) {
	s.fail(t.failure)
	if !t.growing || !s.ok() || (t.stored() && t.flushed == t.rows) {
		return
	}
	t.resize(s, t.rows)
	if s.ok() && len(t.tail) > 0 {
		t.writeTail(s, t.rows-len(t.tail)/t.rowBytes)
	}
	t.flushed, t.failure = t.rows, s.err
}

// store is flush for a table that is not expected to grow.
func (t *table) store(s *scope) {
	if !t.stored() {
		t.chunkRows = max(1, min(t.chunkRows, t.rows))
	}
	t.flush(s)
}

func (f *File) storeTables(s *scope) {
	for _, t := range f.tables {
		t.store(s)
	}
}

func (t *table) close(s *scope) {
	t.store(s)
	if t.stored() {
		s.check(C.H5Dclose(t.id))
	}
	t.tail = nil
}
