package hdf5

// #include "binding.h"
import "C"

import (
	"fmt"
	"slices"
	"strings"
)

// addedSuffix goes on the name of an addition whose own name has been taken.
const addedSuffix = ".added"

// transfer copies what was added to one file into another.
type transfer struct {
	from, to *File
	original func(name string) bool
	// firstNames holds a link to each object of the source.
	firstNames map[C.mlmc_object_id]link
	// places gives the path in the destination of each object of the source, or of the one that replaces it.
	places map[C.mlmc_object_id]string
	// groups gives the places of groups by their paths in the source.
	groups map[string]string
}

// CopyAdditions copies the objects, links and attributes that were added to an earlier version
// of the file: all but those whose names, as [File.Contents] spells them, are original.
//
// Hard links and references lead to the new versions of original objects. An original object
// that the file no longer has is copied only if an addition needs it. Such a dataset gets the
// suffix ".added", as does an addition whose name is taken, unless both are groups.
func (f *File) CopyAdditions(from *File, original func(name string) bool) error {
	from.mu.Lock()
	defer from.mu.Unlock()
	t := transfer{
		from: from, to: f, original: original, groups: map[string]string{},
		firstNames: map[C.mlmc_object_id]link{}, places: map[C.mlmc_object_id]string{},
	}
	return f.access("copy", "/", func(s *scope, _ string) {
		f.storeTables(s)
		links := from.links(s, original)
		for _, l := range slices.Backward(links) {
			if l.hard() {
				t.firstNames[l.object] = l
			}
		}
		// A reference may lead to any object, so values come once all of those are there.
		for _, step := range []func(*scope, link){t.copyLink, t.fill} {
			for i := 0; i < len(links) && s.ok(); i++ {
				s.within(func(s *scope) { step(s, links[i]) })
				if !s.ok() {
					s.err = fmt.Errorf("%s: %w", links[i].path, s.err)
				}
			}
		}
	})
}

func (t *transfer) copyLink(s *scope, l link) {
	if t.original(l.path) {
		if l.hard() && t.to.exists(s, l.path) {
			t.settle(l, l.path)
		}
		return
	}
	place, known := t.places[l.object]
	if l.hard() && !known {
		t.copyObject(s, l)
		return
	}
	name := s.cString(t.freeName(s, t.destination(s, l.path)))
	switch {
	case l.hard():
		s.check(C.H5Lcreate_hard(t.to.id, s.cString(place), t.to.id, name, C.H5P_DEFAULT, C.H5P_DEFAULT))
	case l.file == "":
		s.check(C.H5Lcreate_soft(s.cString(l.target), t.to.id, name, C.H5P_DEFAULT, C.H5P_DEFAULT))
	default:
		s.check(C.H5Lcreate_external(s.cString(l.file), s.cString(l.target), t.to.id, name,
			C.H5P_DEFAULT, C.H5P_DEFAULT))
	}
}

func (t *transfer) settle(l link, place string) { t.places[l.object], t.groups[l.path] = place, place }

// destination is where a path of the source belongs. It creates the groups that lead there.
func (t *transfer) destination(s *scope, path string) string {
	slash := strings.LastIndex(path, "/")
	parent, known := t.groups[path[:slash]]
	if !known {
		parent = path[:slash]
		t.to.createGroups(s, parent)
	}
	return parent + path[slash:]
}

func (t *transfer) taken(s *scope, path string) bool {
	return s.check(C.H5Lexists(t.to.id, s.cString(path), C.H5P_DEFAULT)) > 0
}

func (t *transfer) freeName(s *scope, path string) string {
	for t.taken(s, path) {
		path += addedSuffix
	}
	return path
}

// copyObject copies a dataset without its attributes, or creates a group without its members.
func (t *transfer) copyObject(s *scope, l link) {
	isGroup := func(f *File, path string) bool { return C.H5Iget_type(f.openObject(s, path)) == C.H5I_GROUP }
	place := t.destination(s, l.path)
	switch {
	case !isGroup(t.from, l.path):
		if t.original(l.path) {
			place += addedSuffix // so that nobody takes it for a part of this version
		}
		place = t.freeName(s, place)
		options := s.own(C.H5Pcreate(C.mlmc_object_copy()))
		s.check(C.H5Pset_copy_object(options, C.H5O_COPY_WITHOUT_ATTR_FLAG))
		s.check(C.H5Ocopy(t.from.id, s.cString(l.path), t.to.id, s.cString(place), options, C.H5P_DEFAULT))
	case !t.taken(s, place) || !isGroup(t.to, place):
		place = t.freeName(s, place)
		creation := s.creationProperties(C.mlmc_group_create())
		s.own(C.H5Gcreate2(t.to.id, s.cString(place), C.H5P_DEFAULT, creation, C.H5P_DEFAULT))
	}
	t.settle(l, place)
}

// place is where an object lies in the destination. One that is not there yet is copied.
func (t *transfer) place(s *scope, l link) string {
	if _, known := t.places[l.object]; !known {
		t.copyObject(s, l)
	}
	return t.places[l.object]
}

// fill gives an object its added attributes, and an added dataset its references.
func (t *transfer) fill(s *scope, l link) {
	if t.firstNames[l.object] != l {
		return
	}
	for _, name := range t.from.attributes(s, l.path) {
		if !t.original(attributeName(l.path, name)) {
			t.copyAttribute(s, t.from.openObject(s, l.path), t.to.openObject(s, t.place(s, l)), name)
		}
	}
	if !t.original(l.path) {
		t.copyReferences(s, t.from.openObject(s, l.path), t.to.openObject(s, t.place(s, l)))
	}
}

func (t *transfer) copyAttribute(s *scope, from, to handle, name string) {
	source := s.own(C.H5Aopen(from, s.cString(name), C.H5P_DEFAULT))
	for s.check(C.H5Aexists(to, s.cString(name))) > 0 {
		name += addedSuffix
	}
	// A copy of a named datatype is tied to no file.
	datatype, space := s.own(C.H5Tcopy(s.own(C.H5Aget_type(source)))), s.own(C.H5Aget_space(source))
	copied := s.own(C.H5Acreate2(to, s.cString(name), datatype, space, C.H5P_DEFAULT, C.H5P_DEFAULT))
	t.copyValues(s, datatype, space,
		func(v values) C.herr_t { return C.H5Aread(source, datatype, v) },
		func(v values) C.herr_t { return C.H5Awrite(copied, datatype, v) })
}
