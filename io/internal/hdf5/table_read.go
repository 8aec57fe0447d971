package hdf5

// #include "binding.h"
import "C"

import (
	"encoding/binary"
	"errors"
	"slices"
	"unsafe"

	"github.com/mlmc/mlmc/internal/kernel"
)

// chunkBuffer serves all tables; the library's lock guards it.
var chunkBuffer [chunkBytes + checksumBytes]byte

func (f *File) openTable(s *scope, path string, k kind) *table {
	d := f.openDataset(s, path, k)
	if len(d.shape) == 0 {
		s.fail(errors.New("a scalar has no rows"))
	}
	chunkRows := s.plainChunkRows(d, k)
	if !s.ok() || s.check(C.H5Iinc_ref(d.id)) < 0 {
		return nil
	}
	t := f.addTable(path, k, d.shape[1:])
	t.id, t.rows, t.chunkRows = d.id, d.shape[0], chunkRows
	t.plain = chunkRows > 0
	return t
}

// plainChunkRows returns the rows in a chunk, if the chunks fit the buffer and
// hold whole rows of native numbers and a checksum; otherwise 0.
func (s *scope) plainChunkRows(d dataset, k kind) int {
	creation := s.own(C.H5Dget_create_plist(d.id))
	if !slices.Equal(s.filters(creation), []int{C.H5Z_FILTER_FLETCHER32}) ||
		s.check(C.H5Tequal(d.datatype, numberType(k))) <= 0 {
		return 0
	}
	var sizes [C.H5S_MAX_RANK]C.hsize_t
	s.check(C.H5Pget_chunk(creation, C.H5S_MAX_RANK, &sizes[0]))
	if !s.ok() {
		return 0
	}
	chunk := toShape(sizes[:len(d.shape)])
	if n := elements(chunk...); n < 0 || n > chunkBytes/numberBytes || !slices.Equal(chunk[1:], d.shape[1:]) {
		return 0
	}
	return chunk[0]
}

// read takes whole chunks straight from the file. It leaves the rest to the
// library, which caches a partly read chunk and describes a damaged one.
func (t *table) read(s *scope, dst []byte, row int) {
	if !t.plain {
		t.readSelection(s, dst, row)
		return
	}
	for len(dst) > 0 && s.ok() {
		rows := min(len(dst)/t.rowBytes, t.chunkRows-row%t.chunkRows)
		part := dst[:rows*t.rowBytes]
		if rows < t.chunkRows || !t.readChunk(part, row) {
			t.readSelection(s, part, row)
		}
		dst, row = dst[len(part):], row+rows
	}
}

func (t *table) readChunk(dst []byte, firstRow int) bool {
	stored := chunkBuffer[:len(dst)+checksumBytes]
	if C.mlmc_read_chunk(t.id, t.corner(firstRow), unsafe.Pointer(&stored[0]), C.size_t(len(stored))) < 0 {
		return false
	}
	copy(dst, stored)
	return kernel.Fletcher32(dst) == binary.LittleEndian.Uint32(stored[len(dst):])
}

func (t *table) readSelection(s *scope, dst []byte, firstRow int) {
	shape := t.shape(len(dst) / t.rowBytes)
	selection := s.own(C.H5Dget_space(t.id))
	s.check(C.H5Sselect_hyperslab(selection, C.H5S_SELECT_SET, t.corner(firstRow), nil, dimensions(shape), nil))
	memory := s.dataspace(shape)
	if s.ok() {
		s.check(C.H5Dread(t.id, numberType(t.kind), memory, selection, C.H5P_DEFAULT, unsafe.Pointer(&dst[0])))
	}
}
