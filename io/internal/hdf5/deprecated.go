package hdf5

// #include "binding.h"
import "C"

import "unsafe"

// String returns an attribute set by [File.SetString].
//
// Deprecated: string attributes have no checksum, and a damaged one can crash the library. Use [File.ReadText].
func (f *File) String(path, name string) (string, error) {
	values, err := f.getStrings(path, name, 0)
	if err != nil {
		return "", err
	}
	return values[0], nil
}

// Strings returns an attribute set by [File.SetStrings].
//
// Deprecated: as for [File.String]. Use [File.ReadStrings].
func (f *File) Strings(path, name string) ([]string, error) { return f.getStrings(path, name, 1) }

func (f *File) getStrings(path, name string, rank int) (values []string, err error) {
	err = f.getAttribute(path, name, func(s *scope, object handle) {
		attribute, datatype, shape := s.openAttribute(object, name, kindVariableString, rank)
		f.expectRoomFor(s, shape, float64(unsafe.Sizeof(uintptr(0))))
		if !s.ok() || elements(shape...) == 0 {
			return
		}
		pointers := make([]*C.char, elements(shape...))
		if s.check(C.H5Aread(attribute, datatype, unsafe.Pointer(&pointers[0]))) < 0 {
			return
		}
		values = make([]string, len(pointers))
		for i, pointer := range pointers {
			values[i] = C.GoString(pointer)
			C.H5free_memory(unsafe.Pointer(pointer))
		}
	})
	return values, err
}
