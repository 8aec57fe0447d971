//go:build !nompi

package mpi

// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

var (
	startedOnce, closed atomic.Bool
	finalized           bool // belongs to the library's thread

	errFinalized = errors.New("mpi: the world has been closed")
)

// libraryThread returns the queue of the only OS thread that may call MPI.
var libraryThread = sync.OnceValue(func() chan<- func() {
	queue := make(chan func())
	go func() {
		runtime.LockOSThread()
		for job := range queue {
			job()
		}
	}()
	return queue
})

func onLibraryThread(job func()) {
	done := make(chan struct{})
	libraryThread() <- func() {
		job()
		close(done)
	}
	<-done
}

// call runs MPI functions on the library's thread and translates their code.
func call(operation string, functions func() C.int) (err error) {
	onLibraryThread(func() {
		if finalized {
			err = errFinalized
		} else if code := functions(); code != C.MPI_SUCCESS {
			err = fmt.Errorf("mpi: %s: %s", operation, describe(code))
		}
	})
	return err
}

func describe(code C.int) string {
	var text [C.MPI_MAX_ERROR_STRING + 1]C.char
	var length C.int
	if finalized || C.MPI_Error_string(code, &text[0], &length) != C.MPI_SUCCESS {
		return fmt.Sprintf("error %d", code)
	}
	return C.GoString(&text[0])
}

// Library returns the name and version of the MPI library, on one line.
// It does not initialise MPI.
func Library() string {
	var text [C.MPI_MAX_LIBRARY_VERSION_STRING + 1]C.char
	var length C.int
	onLibraryThread(func() { C.MPI_Get_library_version(&text[0], &length) })
	headline, _, _ := strings.Cut(C.GoString(&text[0]), "\n")
	headline, _, _ = strings.Cut(headline, ",")
	headline = strings.Replace(headline, "Version:", "", 1)
	return strings.Join(strings.Fields(headline), " ")
}

func startLibrary(started launcher) (*World, error) {
	if startedOnce.Swap(true) {
		return nil, errors.New("mpi: a process can start MPI only once")
	}
	var handle C.mlmc_handle
	if err := call("Init", func() C.int { return C.mlmc_init(&handle) }); err != nil {
		return nil, err
	}
	world, err := newLibraryComm(handle)
	if err != nil {
		return nil, err
	}
	if err := started.check(world.rank, world.size, Library()); err != nil {
		return nil, errors.Join(err, world.finalize())
	}
	return &World{Comm: world, close: sync.OnceValue(world.finalize), abort: abort}, nil
}

// MPICH over UCX's TCP deadlocks in Finalize if a rank enters it while another
// still polls, so all get time to leave the barrier. Past the barrier all work is
// done, and a Finalize that hangs all the same must not use up the allocation.
const leaveBarrier, longestFinalize = 200 * time.Millisecond, time.Minute

func (c *libraryComm) finalize() error {
	if err := barrier("Close", c.handle); err != nil {
		return err
	}
	if strings.Contains(Library(), "MPICH") {
		time.Sleep(leaveBarrier)
	}
	done := make(chan error, 1)
	go func() {
		done <- call("Close", func() C.int {
			c.completeSends()
			finalized = true
			return C.mlmc_finalize()
		})
	}()
	select {
	case err := <-done:
		closed.Store(err == nil)
		return err
	case <-time.After(longestFinalize):
		return nil
	}
}

func exit(code int) {
	if closed.Load() {
		time.AfterFunc(longestFinalize, func() { os.Exit(code) })
		onLibraryThread(func() { C.exit(C.int(code)) })
	}
	os.Exit(code)
}

func abort(code int) {
	onLibraryThread(func() {
		if !finalized {
			C.mlmc_abort(C.int(code))
		}
	})
	os.Exit(code)
}
