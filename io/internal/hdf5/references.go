package hdf5

// #include "binding.h"
import "C"

import (
	"errors"
	"unsafe"
)

var errNewReference = errors.New("references in the form of HDF5 1.12 cannot be copied")

// values is C memory that holds the elements of an attribute or a dataset.
type values = unsafe.Pointer

// copyReferences writes a dataset again if it holds references, which the library's copy
// leaves null.
func (t *transfer) copyReferences(s *scope, from, to handle) {
	if C.H5Iget_type(from) != C.H5I_DATASET {
		return
	}
	datatype, space := s.own(C.H5Tcopy(s.own(C.H5Dget_type(from)))), s.own(C.H5Dget_space(from))
	if s.holdsReferences(datatype) {
		t.copyValues(s, datatype, space,
			func(v values) C.herr_t { return C.H5Dread(from, datatype, C.H5S_ALL, C.H5S_ALL, C.H5P_DEFAULT, v) },
			func(v values) C.herr_t { return C.H5Dwrite(to, datatype, C.H5S_ALL, C.H5S_ALL, C.H5P_DEFAULT, v) })
	}
}

func (s *scope) holdsReferences(datatype handle) bool {
	return s.check(C.H5Tdetect_class(datatype, C.H5T_REFERENCE)) > 0
}

func (t *transfer) copyValues(s *scope, datatype, space handle, read, write func(values) C.herr_t) {
	count := C.H5Sget_simple_extent_npoints(space)
	if !s.ok() || count <= 0 {
		return
	}
	all := s.allocate(C.size_t(count) * C.H5Tget_size(datatype))
	if !s.ok() || s.check(read(all)) < 0 {
		return
	}
	t.redirect(s, datatype, all, int(count))
	if s.ok() {
		s.check(write(all))
	}
	s.check(C.mlmc_reclaim(datatype, space, all))
}

// redirect makes the references among some values lead into the destination.
func (t *transfer) redirect(outer *scope, datatype handle, first values, count int) {
	if !outer.holdsReferences(datatype) {
		return
	}
	size := int(C.H5Tget_size(datatype))
	for i := range count {
		outer.within(func(s *scope) {
			value := unsafe.Add(first, i*size)
			switch C.H5Tget_class(datatype) {
			case C.H5T_REFERENCE:
				t.redirectReference(s, datatype, value)
			case C.H5T_COMPOUND:
				for m := range C.uint(max(0, s.check(C.H5Tget_nmembers(datatype)))) {
					member := unsafe.Add(value, C.H5Tget_member_offset(datatype, m))
					t.redirect(s, s.own(C.H5Tget_member_type(datatype, m)), member, 1)
				}
			case C.H5T_ARRAY:
				element := s.own(C.H5Tget_super(datatype))
				t.redirect(s, element, value, size/max(1, int(C.H5Tget_size(element))))
			case C.H5T_VLEN:
				list := (*C.hvl_t)(value)
				t.redirect(s, s.own(C.H5Tget_super(datatype)), list.p, int(list.len))
			}
		})
	}
}

// redirectReference leaves a reference null if it leads to no object with a name.
func (t *transfer) redirectReference(s *scope, datatype handle, reference values) {
	kind, region := C.H5R_type_t(C.H5R_OBJECT), handle(-1)
	if C.H5Tequal(datatype, C.mlmc_region_reference()) > 0 {
		kind = C.H5R_DATASET_REGION
	} else if C.H5Tequal(datatype, C.mlmc_object_reference()) <= 0 {
		s.fail(errNewReference)
		return
	}
	var target link
	if object := C.H5Rdereference2(t.from.id, C.H5P_DEFAULT, kind, reference); object >= 0 {
		s.check(C.mlmc_identify(s.own(object), s.cString("."), &target.object))
		target = t.firstNames[target.object]
	}
	if target.path == "" {
		clear(unsafe.Slice((*byte)(reference), C.H5Tget_size(datatype)))
		return
	}
	if kind == C.H5R_DATASET_REGION {
		region = s.own(C.H5Rget_region(t.from.id, kind, reference))
	}
	s.check(C.H5Rcreate(reference, t.to.id, s.cString(t.place(s, target)), kind, region))
}
