package hdf5

// #include "binding.h"
import "C"

import (
	"fmt"
	"io/fs"
	"path"
	"strings"
)

// CreateGroup makes a group and any missing parents. The group may already exist.
func (f *File) CreateGroup(path string) error {
	return f.access("create group", path, f.createGroups)
}

// Link gives the object at target a second name, which takes no room of its own. It creates the name's parents.
func Link(f *File, target, path string) error {
	return f.access("link", path, func(s *scope, path string) {
		if f.makeRoom(s, path) {
			s.check(C.H5Lcreate_hard(f.id, s.cString(target), f.id, s.cString(path), C.H5P_DEFAULT, C.H5P_DEFAULT))
		}
	})
}

// Exists reports whether there is a group, dataset or table at the path.
func (f *File) Exists(path string) (exists bool, err error) {
	err = f.locked("look up", path, func(path string) error {
		return inScope(func(s *scope) { exists = f.exists(s, path) })
	})
	return exists && err == nil, err
}

func components(object string) []string {
	return strings.FieldsFunc(object, func(r rune) bool { return r == '/' })
}

// exists walks down the path, because the library treats a missing parent as an error.
func (f *File) exists(s *scope, object string) bool {
	if f.byPath[object] != nil {
		return true
	}
	parent := f.id
	for _, component := range components(object) {
		name := s.cString(component)
		if C.H5Iget_type(parent) == C.H5I_DATASET || s.check(C.H5Lexists(parent, name, C.H5P_DEFAULT)) <= 0 {
			return false
		}
		parent = s.own(C.H5Oopen(parent, name, C.H5P_DEFAULT))
	}
	return true
}

// createGroups makes each group itself, because those that the library makes
// on the way to an object may carry timestamps.
func (f *File) createGroups(s *scope, group string) {
	if !f.writable {
		s.fail(errReadOnly)
	}
	walked := "/"
	for _, component := range components(group) {
		if walked = path.Join(walked, component); f.groups[walked] {
			continue
		}
		name := s.cString(walked)
		present := s.check(C.H5Lexists(f.id, name, C.H5P_DEFAULT)) > 0
		switch {
		case !s.ok():
			return
		case f.byPath[walked] != nil,
			present && C.H5Iget_type(f.openObject(s, walked)) != C.H5I_GROUP:
			s.fail(fmt.Errorf("%s is not a group", walked))
		case !present:
			creation := s.creationProperties(C.mlmc_group_create())
			s.own(C.H5Gcreate2(f.id, name, C.H5P_DEFAULT, creation, C.H5P_DEFAULT))
		}
		f.groups[walked] = s.ok()
	}
}

// makeRoom creates the parents of a new object and reports whether its path is free.
func (f *File) makeRoom(s *scope, object string) bool {
	f.createGroups(s, path.Dir(object))
	if s.ok() && (object == "/" || f.byPath[object] != nil ||
		s.check(C.H5Lexists(f.id, s.cString(object), C.H5P_DEFAULT)) > 0) {
		s.fail(fmt.Errorf("the path is taken: %w", fs.ErrExist))
	}
	return s.ok()
}
