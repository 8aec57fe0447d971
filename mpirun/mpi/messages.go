//go:build !nompi

package mpi

// #include "binding.h"
import "C"

import (
	"slices"
	"unsafe"
)

// sending is a message that MPI still reads from its buffer.
type sending struct {
	request C.mlmc_handle
	buffer  unsafe.Pointer
}

func (c *libraryComm) Send(to int, data []byte) error {
	if c.freed {
		return errFreed
	}
	if err := checkCount("Send", int64(len(data))); err != nil {
		return err
	}
	return call("Send", func() C.int {
		message := sending{buffer: C.CBytes(data)}
		var request C.mlmc_handle
		code := C.mlmc_isend(c.handle, C.int(to), message.buffer, C.int(len(data)), &request)
		if code != C.MPI_SUCCESS {
			return code
		}
		message.request = request
		c.sending = append(c.sending, message)
		return c.completeSends()
	})
}

// completeSends frees the buffers of the messages that have left. It runs on
// the library's thread.
func (c *libraryComm) completeSends() (code C.int) {
	c.sending = slices.DeleteFunc(c.sending, func(message sending) bool {
		var done C.int
		if code == C.MPI_SUCCESS {
			code = C.mlmc_poll(message.request, 0, &done)
		}
		if done != 0 {
			C.free(message.buffer)
		}
		return done != 0
	})
	return code
}

func (c *libraryComm) Receive() (from int, data []byte, err error) {
	if c.freed {
		return 0, nil, errFreed
	}
	err = call("Receive", func() C.int {
		if code := c.completeSends(); code != C.MPI_SUCCESS {
			return code
		}
		var source, bytes C.int
		if code := C.mlmc_probe(c.handle, &source, &bytes); code != C.MPI_SUCCESS || bytes == 0 {
			return code
		}
		// The call blocks, so it may write to Go's memory.
		from, data = int(source), make([]byte, bytes)
		return C.mlmc_recv(c.handle, source, address(data), bytes)
	})
	return from, data, err
}
