package hdf5

// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"math"
	"unsafe"
)

// Number is an element of a numeric dataset.
type Number interface{ int64 | float64 }

// Element is a Number, or one of the narrower integers that a whole dataset may hold.
type Element interface{ Number | int32 | uint8 }

const numberBytes = 8

// kind is the type of a stored element.
type kind string

const (
	kindInt            kind = "int64"
	kindInt32          kind = "int32"
	kindByte           kind = "uint8"
	kindFloat          kind = "float64"
	kindFixedString    kind = "fixed-length strings"
	kindVariableString kind = "variable-length strings"
	kindOther          kind = "another type"
)

func kindOf[T Element]() kind {
	switch any(T(0)).(type) {
	case int64:
		return kindInt
	case int32:
		return kindInt32
	case uint8:
		return kindByte
	}
	return kindFloat
}

// numberType returns the library's own type for a numeric kind; it is not to be closed.
func numberType(k kind) handle {
	switch k {
	case kindInt:
		return C.mlmc_int64()
	case kindInt32:
		return C.mlmc_int32()
	case kindByte:
		return C.mlmc_uint8()
	default:
		return C.mlmc_float64()
	}
}

const variableWidth = ^C.size_t(0) // H5T_VARIABLE

func (s *scope) stringType(width C.size_t) handle {
	datatype := s.own(C.H5Tcopy(C.mlmc_c_string()))
	s.check(C.H5Tset_size(datatype, width))
	s.check(C.H5Tset_cset(datatype, C.H5T_CSET_UTF8))
	if width != variableWidth {
		s.check(C.H5Tset_strpad(datatype, C.H5T_STR_NULLPAD))
	}
	return datatype
}

func storedKind(datatype handle) kind {
	class, size := C.H5Tget_class(datatype), C.H5Tget_size(datatype)
	switch {
	case class == C.H5T_INTEGER && size == numberBytes && C.H5Tget_sign(datatype) == C.H5T_SGN_2:
		return kindInt
	case class == C.H5T_INTEGER && size == 4 && C.H5Tget_sign(datatype) == C.H5T_SGN_2:
		return kindInt32
	case class == C.H5T_INTEGER && size == 1 && C.H5Tget_sign(datatype) == C.H5T_SGN_NONE:
		return kindByte
	case class == C.H5T_FLOAT && size == numberBytes:
		return kindFloat
	case class == C.H5T_STRING && C.H5Tis_variable_str(datatype) > 0:
		return kindVariableString
	case class == C.H5T_STRING:
		return kindFixedString
	default:
		return kindOther
	}
}

func (s *scope) expectKind(found, want kind) {
	if found != want {
		s.fail(fmt.Errorf("holds %s, not %s", found, want))
	}
}

func (s *scope) expectRank(shape []int, want int) {
	if len(shape) != want {
		s.fail(fmt.Errorf("has %d dimensions, not %d", len(shape), want))
	}
}

func dimensions(shape []int) *C.hsize_t {
	sizes := make([]C.hsize_t, len(shape))
	for i, size := range shape {
		sizes[i] = C.hsize_t(size)
	}
	return unsafe.SliceData(sizes)
}

// dataspace describes a fixed shape; one without dimensions is a scalar.
func (s *scope) dataspace(shape []int) handle {
	if len(shape) == 0 {
		return s.own(C.H5Screate(C.H5S_SCALAR))
	}
	return s.own(C.H5Screate_simple(C.int(len(shape)), dimensions(shape), nil))
}

func (s *scope) shapeOf(space handle) []int {
	var sizes [C.H5S_MAX_RANK]C.hsize_t
	rank := s.check(C.H5Sget_simple_extent_dims(space, &sizes[0], nil))
	if !s.ok() {
		return nil
	}
	if C.H5Sget_simple_extent_type(space) == C.H5S_NULL {
		s.fail(errors.New("holds no value"))
	}
	return toShape(sizes[:rank])
}

func toShape(sizes []C.hsize_t) []int {
	shape := make([]int, len(sizes))
	for i := range shape {
		shape[i] = int(min(sizes[i], math.MaxInt))
	}
	return shape
}

// elements returns the product of the sizes, or -1 if one is negative or it overflows.
func elements(shape ...int) int {
	product := 1
	for _, size := range shape {
		if size < 0 || (size > 0 && product > math.MaxInt/size) {
			return -1
		}
		product *= size
	}
	return product
}

// bytesOf views numbers as the bytes that they are stored as.
func bytesOf[T Element](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), int(unsafe.Sizeof(T(0)))*len(values))
}
