package hdf5

// #include "binding.h"
import "C"

import (
	"slices"
	"strings"
	"unsafe"
)

// link is a name in a group.
type link struct {
	path string
	// object identifies the target of a hard link within its file. It is zero for other links.
	object C.mlmc_object_id
	// file and target are where a soft or an external link points.
	file, target string
}

func (l link) hard() bool { return l.target == "" }

// attributeName is how Contents spells an attribute.
func attributeName(object, name string) string { return object + "@" + name }

// Contents lists the paths of all objects and links, and each attribute as "path@name".
func (f *File) Contents() (names []string, err error) {
	err = f.access("list", "/", func(s *scope, _ string) {
		f.storeTables(s)
		for _, l := range f.links(s, func(string) bool { return true }) {
			names = append(names, l.path)
			if l.hard() {
				for _, name := range f.attributes(s, l.path) {
					names = append(names, attributeName(l.path, name))
				}
			}
		}
	})
	return names, err
}

// links lists the root and every link, a group before its members. Paths for which wantedFirst holds are
// visited before the rest. A group with several names is entered under the first that is visited.
func (f *File) links(s *scope, wantedFirst func(path string) bool) (all []link) {
	root := link{path: "/"}
	s.check(C.mlmc_identify(f.id, s.cString("/"), &root.object))
	entered := map[C.mlmc_object_id]bool{}
	for first, rest := []link{root}, []link{}; len(first)+len(rest) > 0 && s.ok(); {
		queue := &first
		if len(first) == 0 {
			queue = &rest
		}
		l := (*queue)[0]
		all, *queue = append(all, l), (*queue)[1:]
		if !l.hard() || entered[l.object] {
			continue
		}
		entered[l.object] = true
		for _, member := range f.members(s, l.path) {
			if wantedFirst(member.path) {
				first = append(first, member)
			} else {
				rest = append(rest, member)
			}
		}
	}
	return all
}

// members lists the links of a group by name. Any other object has none.
func (f *File) members(outer *scope, group string) (links []link) {
	outer.within(func(s *scope) {
		id, here := f.openObject(s, group), s.cString(".")
		var info C.H5G_info_t
		if !s.ok() || C.H5Iget_type(id) != C.H5I_GROUP || s.check(C.H5Gget_info(id, &info)) < 0 {
			return
		}
		for i := C.hsize_t(0); i < info.nlinks && s.ok(); i++ {
			name := s.name(func(text *C.char, size C.size_t) C.ssize_t {
				return C.H5Lget_name_by_idx(id, here, C.H5_INDEX_NAME, C.H5_ITER_NATIVE, i, text, size, C.H5P_DEFAULT)
			})
			links = append(links, s.describeLink(id, name, strings.TrimSuffix(group, "/")+"/"+name))
		}
	})
	slices.SortFunc(links, func(a, b link) int { return strings.Compare(a.path, b.path) })
	return links
}

func (s *scope) describeLink(group handle, name, fullPath string) link {
	l, cName := link{path: fullPath}, s.cString(name)
	var kind C.H5L_type_t
	var size C.size_t
	if s.check(C.mlmc_link_kind(group, cName, &kind, &size)) < 0 {
		return l
	}
	if kind == C.H5L_TYPE_HARD {
		s.check(C.mlmc_identify(group, cName, &l.object))
		return l
	}
	value := s.allocate(size)
	if s.check(C.H5Lget_val(group, cName, value, size, C.H5P_DEFAULT)) < 0 {
		return l
	}
	file, target := s.cString(""), (*C.char)(value)
	if kind != C.H5L_TYPE_SOFT {
		//nolint:gocritic // in the code that cgo writes
		s.check(C.H5Lunpack_elink_val(value, size, nil, &file, &target))
	}
	l.file, l.target = C.GoString(file), C.GoString(target)
	return l
}

// attributes lists the names of an object's attributes.
func (f *File) attributes(outer *scope, object string) (names []string) {
	outer.within(func(s *scope) {
		id, here := f.openObject(s, object), s.cString(".")
		for i := range C.hsize_t(max(0, s.check(C.mlmc_count_attributes(id)))) {
			names = append(names, s.name(func(text *C.char, size C.size_t) C.ssize_t {
				return C.H5Aget_name_by_idx(id, here, C.H5_INDEX_NAME, C.H5_ITER_NATIVE, i, text, size, C.H5P_DEFAULT)
			}))
		}
	})
	slices.Sort(names)
	return names
}

func (f *File) openObject(s *scope, object string) handle {
	return s.own(C.H5Oopen(f.id, s.cString(object), C.H5P_DEFAULT))
}

// name reads a name from the library in two calls: one for its length, and one for its text.
func (s *scope) name(get func(text *C.char, size C.size_t) C.ssize_t) string {
	length := s.check(C.int(get(nil, 0)))
	if length <= 0 {
		return ""
	}
	text := make([]byte, length+1)
	s.check(C.int(get((*C.char)(unsafe.Pointer(&text[0])), C.size_t(len(text)))))
	return string(text[:length])
}
