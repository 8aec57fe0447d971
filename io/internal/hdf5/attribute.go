package hdf5

// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"slices"
	"unsafe"
)

// SetInt sets an attribute of the object at the path, replacing any of that name.
func (f *File) SetInt(path, name string, value int64) error {
	return setNumber(f, path, name, value)
}

// SetFloat is like [File.SetInt] for a float.
func (f *File) SetFloat(path, name string, value float64) error {
	return setNumber(f, path, name, value)
}

// SetString is like [File.SetInt] for a string.
func (f *File) SetString(path, name, value string) error {
	return f.setStrings(path, name, []string{value}, nil)
}

// SetStrings is like [File.SetInt] for a list of strings.
func (f *File) SetStrings(path, name string, values []string) error {
	return f.setStrings(path, name, slices.Clone(values), []int{len(values)})
}

// Int returns an attribute set by [File.SetInt].
func (f *File) Int(path, name string) (int64, error) { return getNumber[int64](f, path, name) }

// Float returns an attribute set by [File.SetFloat].
func (f *File) Float(path, name string) (float64, error) { return getNumber[float64](f, path, name) }

// attributeWriter writes one attribute of an open object.
type attributeWriter func(s *scope, object handle)

// setAttribute runs the writer now or, for a table that is not in the file
// yet, when it gets there. The texts are checked now in either case.
func (f *File) setAttribute(path, name string, texts []string, write attributeWriter) error {
	return f.locked(fmt.Sprintf("set attribute %q of", name), path, func(path string) error {
		if !f.writable {
			return errReadOnly
		}
		if name == "" {
			return errors.New("an attribute needs a name")
		}
		if err := errors.Join(checkText(name), checkText(texts...)); err != nil {
			return err
		}
		if t := f.byPath[path]; t != nil && !t.stored() {
			t.attributes = append(t.attributes, write)
			return nil
		}
		return inScope(func(s *scope) {
			object := f.openObject(s, path)
			if s.ok() {
				write(s, object)
			}
		})
	})
}

func setNumber[T Number](f *File, path, name string, value T) error {
	return f.setAttribute(path, name, nil, func(s *scope, object handle) {
		writeNumberAttribute(s, object, name, value)
	})
}

func writeNumberAttribute[T Number](s *scope, object handle, name string, value T) {
	s.writeAttribute(object, name, numberType(kindOf[T]()), nil, unsafe.Pointer(&value))
}

func (f *File) setStrings(path, name string, values []string, shape []int) error {
	return f.setAttribute(path, name, values, func(s *scope, object handle) {
		pointers := make([]*C.char, len(values))
		for i, value := range values {
			pointers[i] = s.cString(value)
		}
		s.writeAttribute(object, name, s.stringType(variableWidth), shape, unsafe.Pointer(unsafe.SliceData(pointers)))
	})
}

func (s *scope) writeAttribute(object handle, name string, datatype handle, shape []int, data unsafe.Pointer) {
	cName := s.cString(name)
	if s.check(C.H5Aexists(object, cName)) > 0 {
		s.check(C.H5Adelete(object, cName))
	}
	attribute := s.keep(C.H5Acreate2(object, cName, datatype, s.dataspace(shape), C.H5P_DEFAULT, C.H5P_DEFAULT))
	if attribute < 0 {
		return
	}
	if elements(shape...) > 0 {
		s.check(C.H5Awrite(attribute, datatype, data))
	}
	// The same scope may go on to replace it, which an open attribute would survive.
	s.check(C.H5Aclose(attribute))
}

func (f *File) getAttribute(path, name string, read func(s *scope, object handle)) error {
	return f.access(fmt.Sprintf("read attribute %q of", name), path, func(s *scope, path string) {
		read(s, f.openObject(s, path))
	})
}

func (s *scope) openAttribute(object handle, name string, want kind, rank int) (id, datatype handle, shape []int) {
	id = s.own(C.H5Aopen(object, s.cString(name), C.H5P_DEFAULT))
	datatype = s.own(C.H5Aget_type(id))
	s.expectKind(storedKind(datatype), want)
	shape = s.shapeOf(s.own(C.H5Aget_space(id)))
	s.expectRank(shape, rank)
	return id, datatype, shape
}

func getNumber[T Number](f *File, path, name string) (value T, err error) {
	err = f.getAttribute(path, name, func(s *scope, object handle) { value = readNumberAttribute[T](s, object, name) })
	return value, err
}

func readNumberAttribute[T Number](s *scope, object handle, name string) (value T) {
	attribute, _, _ := s.openAttribute(object, name, kindOf[T](), 0)
	dst := unsafe.Pointer(&value)
	if s.ok() {
		s.check(C.H5Aread(attribute, numberType(kindOf[T]()), dst))
	}
	return value
}
