package hdf5

// #include "binding.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"strings"
	"sync"
	"syscall"
)

// File is an open HDF5 file.
type File struct {
	name     string
	writable bool

	mu     sync.Mutex // guards the rest, and the file's tables
	id     handle
	closed bool
	tables []*table // in a fixed order, so that equal calls write equal bytes
	byPath map[string]*table
	groups map[string]bool // those known to exist
}

var errReadOnly = errors.New("opened for reading only")

// Create makes a new file. If the path exists it is left alone, and the error
// matches fs.ErrExist.
func Create(path string) (*File, error) {
	f := &File{name: path, writable: true}
	if _, err := os.Lstat(path); err == nil {
		return nil, f.describe("create", "", fs.ErrExist)
	}
	return f.start("create", func(s *scope, name *C.char, access handle) handle {
		// Without caches a full disk fails the write itself. A dataset that
		// fails to flush while closing corrupts the library's own state.
		s.check(C.H5Pset_cache(access, 0, 0, 0, 1))
		s.check(C.H5Pset_sieve_buf_size(access, 0))
		// Unlike the 1.8 format, this one has checksums on the chunk index.
		s.check(C.H5Pset_libver_bounds(access, C.H5F_LIBVER_V110, C.H5F_LIBVER_V110))
		creation := s.creationProperties(C.mlmc_file_create())
		if !s.ok() {
			return -1
		}
		return C.mlmc_create_file(name, creation, access)
	})
}

// Open opens a file for reading. If there is none, the error matches
// fs.ErrNotExist.
func Open(path string) (*File, error) {
	f := &File{name: path}
	return f.start("open", func(s *scope, name *C.char, access handle) handle {
		const slots = 7 // of the cache's hash table: a small prime, since the cache holds one chunk
		s.check(C.H5Pset_cache(access, 0, slots, chunkBytes, 1))
		if !s.ok() {
			return -1
		}
		return C.mlmc_open_file(name, access)
	})
}

func (f *File) start(operation string, open func(s *scope, name *C.char, access handle) handle) (*File, error) {
	err := inScope(func(s *scope) {
		access := s.own(C.H5Pcreate(C.mlmc_file_access()))
		s.check(C.H5Pset_fapl_sec2(access))
		s.check(C.mlmc_no_locking(access))

		// The library opens without O_CLOEXEC: no process may start until that is mended.
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
		f.id = s.keep(open(s, s.cString(f.name), access))
		if f.id >= 0 && s.check(C.mlmc_close_on_exec(f.id)) < 0 {
			C.H5Fclose(f.id)
		}
	})
	if err != nil {
		return nil, f.describe(operation, "", err)
	}
	f.byPath, f.groups = map[string]*table{}, map[string]bool{}
	return f, nil
}

// Close writes what the tables still hold and closes them and the file. It
// does not sync the file to disk. Further calls do nothing.
func (f *File) Close() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.closed {
		return nil
	}
	f.closed = true
	var first error
	for _, t := range f.tables {
		first = cmp.Or(first, f.describe("write", t.path, inScope(t.close)))
	}
	return cmp.Or(first, f.describe("close", "", inScope(func(s *scope) { s.check(C.H5Fclose(f.id)) })))
}

// locked runs a job on the object at a path, which it hands on in canonical form.
func (f *File) locked(operation, object string, job func(object string) error) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	object = path.Clean("/" + object)
	if f.closed {
		return f.describe(operation, object, fs.ErrClosed)
	}
	return f.describe(operation, object, job(object))
}

// access runs library calls on the object at a path. If that is a table, they
// see all its rows.
func (f *File) access(operation, object string, job func(s *scope, object string)) error {
	return f.locked(operation, object, func(object string) error {
		return inScope(func(s *scope) {
			if t := f.byPath[object]; t != nil {
				t.flush(s)
			}
			if s.ok() {
				job(s, object)
			}
		})
	})
}

func (f *File) describe(operation, object string, cause error) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("%s: %s: %w", f.name, strings.TrimSuffix(operation+" "+object, " "), cause)
}

func (s *scope) creationProperties(class handle) handle {
	properties := s.own(C.H5Pcreate(class))
	s.check(C.mlmc_no_timestamps(properties))
	return properties
}
