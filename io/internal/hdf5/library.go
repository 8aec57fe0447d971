package hdf5

/*
#cgo pkg-config: hdf5
#include "binding.h"
*/
import "C"

import (
	"errors"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"unsafe"
)

// handle identifies an open object of the library; a failed call gives a negative one.
type handle = C.hid_t

// library is held during all calls of HDF5, which need not be a thread-safe build.
var library sync.Mutex

var startLibrary = sync.OnceValue(func() bool { return C.mlmc_start_library() >= 0 })

// inScope runs the job alone and returns its first failure. The job keeps to one OS
// thread, since a thread-safe build keeps its errors and their printing for each thread.
func inScope(job func(*scope)) error {
	library.Lock()
	defer library.Unlock()
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if !startLibrary() || C.mlmc_silence_errors() < 0 {
		return errors.New("the HDF5 library failed to start")
	}
	var s scope
	job(&s)
	s.release()
	return s.err
}

// scope owns the handles and C memory of one job and keeps its first failure.
// The library rejects negative handles, so a job may carry on after a failure;
// it must ask ok before it trusts anything that it has read.
type scope struct {
	err     error
	handles []handle
	memory  []unsafe.Pointer
}

// within runs a job in a scope of its own, so that a long loop holds few handles.
func (s *scope) within(job func(*scope)) {
	if !s.ok() {
		return
	}
	var inner scope
	job(&inner)
	inner.release()
	s.fail(inner.err)
}

func (s *scope) ok() bool { return s.err == nil }

func (s *scope) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// check passes on a call's result, noting the cause if it is negative. It must
// see the result at once, because the next call clears the error stack.
func (s *scope) check(result C.int) int {
	if result < 0 && s.ok() {
		s.err = innermostError()
	}
	return int(result)
}

// keep checks a new handle that will outlive the scope.
func (s *scope) keep(id handle) handle {
	if id < 0 {
		s.check(-1)
	}
	return id
}

// own checks a new handle and closes it when the scope ends.
func (s *scope) own(id handle) handle {
	if s.keep(id) >= 0 {
		s.handles = append(s.handles, id)
	}
	return id
}

// cString returns a C copy of the text that lasts until the scope ends.
func (s *scope) cString(text string) *C.char {
	s.fail(checkText(text))
	copied := C.CString(text)
	s.memory = append(s.memory, unsafe.Pointer(copied))
	return copied
}

// allocate returns zeroed C memory that lasts until the scope ends.
func (s *scope) allocate(bytes C.size_t) unsafe.Pointer {
	memory := C.calloc(1, max(1, bytes))
	if memory == nil {
		s.fail(syscall.ENOMEM)
	}
	s.memory = append(s.memory, memory)
	return memory
}

func (s *scope) release() {
	for _, id := range slices.Backward(s.handles) {
		s.check(C.H5Idec_ref(id))
	}
	for _, memory := range s.memory {
		C.free(memory)
	}
}

func checkText(texts ...string) error {
	if slices.ContainsFunc(texts, func(text string) bool { return strings.IndexByte(text, 0) >= 0 }) {
		return errors.New("an HDF5 string cannot contain NUL")
	}
	return nil
}

// systemError is a failed system call, in the C library's words.
type systemError struct {
	message string
	errno   syscall.Errno
}

func (e systemError) Error() string { return e.message }
func (e systemError) Unwrap() error { return e.errno }

// The library gives errno only as text, among timestamps and buffer addresses.
var errnoPattern = regexp.MustCompile(`errno = (\d+), error message = '([^']*)'`)

func innermostError() error {
	var buffer [8192]C.char
	C.mlmc_innermost_error(&buffer[0], C.size_t(len(buffer)))
	text := C.GoString(&buffer[0])
	if match := errnoPattern.FindStringSubmatch(text); match != nil {
		if number, err := strconv.Atoi(match[1]); err == nil {
			return systemError{message: match[2], errno: syscall.Errno(number)}
		}
	}
	if text == "filter returned failure during read" { // all that HDF5 1.14 says of a wrong checksum
		text = "the data fail their checksum, or cannot be unpacked"
	}
	if text == "" {
		text = "the HDF5 library failed and gave no reason"
	}
	return errors.New(text)
}
