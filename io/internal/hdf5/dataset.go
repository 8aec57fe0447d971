package hdf5

// #include "binding.h"
import "C"

import (
	"encoding/binary"
	"fmt"
	"slices"
	"unsafe"

	"github.com/mlmc/mlmc/internal/kernel"
)

// chunkBytes is the most that a chunk holds, unless one row is longer. It makes
// the cost of a write call negligible and still fits the processor's cache.
const chunkBytes = 128 << 10

// checksumBytes follow each chunk.
const checksumBytes = 4

// Write stores row-major data as a new dataset, creating its parents.
// Without a shape the dataset has one dimension.
func Write[T Element](f *File, path string, data []T, shape ...int) error {
	if len(shape) == 0 {
		shape = []int{len(data)}
	}
	return f.access("write", path, func(s *scope, path string) {
		if elements(shape...) != len(data) {
			s.fail(fmt.Errorf("%d values do not have the shape %v", len(data), shape))
			return
		}
		f.writeDataset(s, path, numberType(kindOf[T]()), shape, bytesOf(data))
	})
}

// Read returns the whole of a dataset or table, row-major, and its shape.
func Read[T Element](f *File, path string) (data []T, shape []int, err error) {
	err = f.access("read", path, func(s *scope, path string) {
		d := f.openDataset(s, path, kindOf[T]())
		if s.ok() {
			data, shape = make([]T, elements(d.shape...)), d.shape
			s.readAll(d.id, numberType(kindOf[T]()), bytesOf(data))
		}
	})
	if err != nil {
		return nil, nil, err
	}
	return data, shape, nil
}

// writeDataset adds checksums unless the dataset is scalar or empty, which HDF5 cannot chunk.
func (f *File) writeDataset(s *scope, path string, datatype handle, shape []int, data []byte) handle {
	if !f.makeRoom(s, path) {
		return -1
	}
	var chunk []int
	if len(shape) > 0 && len(data) > 0 {
		// Equal chunks, because the last one takes its full size on disk.
		chunk = slices.Clone(shape)
		chunk[0] = divideUp(shape[0], divideUp(len(data), chunkBytes))
	}
	id := s.own(f.createDataset(s, path, datatype, s.dataspace(shape), chunk))
	switch {
	case !s.ok() || len(data) == 0:
	case chunk != nil && len(data)/shape[0]%numberBytes == 0:
		s.writeChunks(id, data, len(data)/shape[0], chunk)
	default:
		s.check(C.H5Dwrite(id, datatype, C.H5S_ALL, C.H5S_ALL, C.H5P_DEFAULT, unsafe.Pointer(&data[0])))
	}
	return id
}

// writeChunks assembles each chunk and its checksum, which is quicker than the library's way through its filter.
func (s *scope) writeChunks(id handle, data []byte, rowBytes int, chunk []int) {
	size, corner := chunk[0]*rowBytes, make([]int, len(chunk))
	stored := make([]byte, size+checksumBytes)
	for ; len(data) > 0 && s.ok(); corner[0] += chunk[0] {
		n := copy(stored[:size], data)
		clear(stored[n:])
		binary.LittleEndian.PutUint32(stored[size:], kernel.Fletcher32(stored[:size]))
		s.check(C.H5Dwrite_chunk(id, C.H5P_DEFAULT, 0, dimensions(corner), C.size_t(len(stored)),
			unsafe.Pointer(&stored[0])))
		data = data[n:]
	}
}

func divideUp(a, b int) int { return (a + b - 1) / b }

func (f *File) createDataset(s *scope, path string, datatype, space handle, chunk []int) handle {
	creation := s.creationProperties(C.mlmc_dataset_create())
	if chunk != nil {
		s.check(C.H5Pset_chunk(creation, C.int(len(chunk)), dimensions(chunk)))
		s.check(C.H5Pset_fletcher32(creation))
	}
	return s.keep(C.H5Dcreate2(f.id, s.cString(path), datatype, space, C.H5P_DEFAULT, creation, C.H5P_DEFAULT))
}

// dataset is an open dataset whose type and size have been checked.
type dataset struct {
	id, datatype handle
	shape        []int
	elementBytes int
}

func (f *File) openDataset(s *scope, path string, want kind) dataset {
	var d dataset
	d.id = s.own(C.H5Dopen2(f.id, s.cString(path), C.H5P_DEFAULT))
	d.datatype = s.own(C.H5Dget_type(d.id))
	s.expectKind(storedKind(d.datatype), want)
	d.shape = s.shapeOf(s.own(C.H5Dget_space(d.id)))
	d.elementBytes = int(C.H5Tget_size(d.datatype))

	bytesEach := float64(d.elementBytes)
	// A user may have compressed the file with h5repack.
	if slices.Contains(s.filters(s.own(C.H5Dget_create_plist(d.id))), C.H5Z_FILTER_DEFLATE) {
		const bestDeflateRatio = 1032
		bytesEach /= bestDeflateRatio
	}
	f.expectRoomFor(s, d.shape, bytesEach)
	return d
}

func (s *scope) filters(creation handle) []int {
	var filters []int
	for i := range s.check(C.H5Pget_nfilters(creation)) {
		filters = append(filters, s.check(C.H5Pget_filter2(creation, C.uint(i), nil, nil, nil, 0, nil, nil)))
	}
	return filters
}

// expectRoomFor refuses a shape that the file is too small to hold, before
// anyone allocates memory for it.
func (f *File) expectRoomFor(s *scope, shape []int, bytesEach float64) {
	var fileBytes C.hsize_t
	s.check(C.H5Fget_filesize(f.id, &fileBytes))
	if n := elements(shape...); n < 0 || float64(n)*bytesEach > float64(fileBytes) {
		s.fail(fmt.Errorf("damaged: the shape %v cannot fit in a file of %d bytes", shape, fileBytes))
	}
}

func (s *scope) readAll(dataset, datatype handle, dst []byte) {
	if len(dst) > 0 {
		s.check(C.H5Dread(dataset, datatype, C.H5S_ALL, C.H5S_ALL, C.H5P_DEFAULT, unsafe.Pointer(&dst[0])))
	}
}
