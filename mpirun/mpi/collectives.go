//go:build !nompi

package mpi

// #include "binding.h"
import "C"

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// largeReduction is the size in bytes above which MPI may send in fragments.
const largeReduction = 32 << 10

// libraryComm is a communicator of the MPI library. Each large transfer begins
// with a small exchange that no rank leaves before all have arrived, so that
// ranks wait for each other asleep and spin only while data moves.
type libraryComm struct {
	handle     C.mlmc_handle
	rank, size int
	freed      bool
	sending    []sending
}

func newLibraryComm(handle C.mlmc_handle) (*libraryComm, error) {
	var rank, size C.int
	if err := call("Rank", func() C.int { return C.mlmc_position(handle, &rank, &size) }); err != nil {
		return nil, err
	}
	return &libraryComm{handle: handle, rank: int(rank), size: int(size)}, nil
}

func (c *libraryComm) Rank() int { return c.rank }
func (c *libraryComm) Size() int { return c.size }

func checkCount(operation string, count int64) error {
	if count > math.MaxInt32 {
		return fmt.Errorf("mpi: %s: %d elements are more than one MPI message holds", operation, count)
	}
	return nil
}

func (c *libraryComm) Broadcast(data []byte) (received []byte, err error) {
	if c.rank != 0 {
		data = nil
	}
	length := []int64{int64(len(data))}
	if err := c.allreduce("Broadcast", length, C.MLMC_MAX); err != nil {
		return nil, err
	}
	if err := checkCount("Broadcast", length[0]); err != nil {
		return nil, err
	}
	if length[0] == 0 {
		return data, nil
	}
	var memory buffers
	defer memory.release(&err)
	message := allocate[byte](&memory, int(length[0]))
	copy(message, data)
	err = await("Broadcast", len(message), func(request *C.mlmc_handle) C.int {
		return C.mlmc_ibcast(c.handle, address(message), C.int(len(message)), request)
	})
	if err != nil {
		return nil, err
	}
	if c.rank == 0 {
		return data, nil
	}
	return slices.Clone(message), nil
}

func (c *libraryComm) Gather(data []byte) (parts [][]byte, err error) {
	// Rank 0's own part stays where it is. Every rank learns every length,
	// so that all of them refuse an oversized total.
	lengths := make([]int64, c.size)
	outgoing := data
	if c.rank == 0 {
		outgoing = nil
	}
	lengths[c.rank] = int64(len(outgoing))
	if err := c.allreduce("Gather", lengths, C.MLMC_SUM); err != nil {
		return nil, err
	}
	var memory buffers
	defer memory.release(&err)
	counts, offsets := allocate[C.int](&memory, c.size), allocate[C.int](&memory, c.size)
	var total int64
	for rank, length := range lengths {
		counts[rank], offsets[rank] = C.int(length), C.int(total)
		total += length
	}
	if err := checkCount("Gather", total); err != nil {
		return nil, err
	}

	mine := allocate[byte](&memory, len(outgoing))
	copy(mine, outgoing)
	var all []byte
	if c.rank == 0 {
		all = allocate[byte](&memory, int(total))
	}
	err = await("Gather", int(total), func(request *C.mlmc_handle) C.int {
		return C.mlmc_igatherv(c.handle, address(mine), C.int(len(mine)), address(all), &counts[0], &offsets[0],
			request)
	})
	if err != nil || c.rank != 0 {
		return nil, err
	}
	parts = make([][]byte, c.size)
	parts[0] = data
	for rank := 1; rank < c.size; rank++ {
		parts[rank] = append([]byte(nil), all[offsets[rank]:][:counts[rank]]...)
	}
	return parts, nil
}

func (c *libraryComm) AllreduceSum(values []int64) error {
	return c.allreduce("AllreduceSum", values, C.MLMC_SUM)
}

func (c *libraryComm) AllreduceMax(values []int64) error {
	return c.allreduce("AllreduceMax", values, C.MLMC_MAX)
}

func (c *libraryComm) allreduce(operation string, values []int64, how C.enum_mlmc_reduction) (err error) {
	if c.freed {
		return errFreed
	}
	if err := checkCount(operation, int64(len(values))); err != nil {
		return err
	}
	bytes := 8 * len(values)
	if bytes > largeReduction {
		if err := barrier(operation, c.handle); err != nil {
			return err
		}
	}
	var memory buffers
	defer memory.release(&err)
	reduced := allocate[int64](&memory, len(values))
	copy(reduced, values)
	err = await(operation, bytes, func(request *C.mlmc_handle) C.int {
		return C.mlmc_iallreduce(c.handle, address(reduced), C.int(len(reduced)), how, request)
	})
	if err == nil {
		copy(values, reduced)
	}
	return err
}

func (c *libraryComm) Split(member bool) (Comm, error) {
	var flag C.int
	if member {
		flag = 1
	}
	return c.split("Split", member, func(sub *C.mlmc_handle) C.int { return C.mlmc_split(c.handle, flag, sub) })
}

func (c *libraryComm) SplitNode() (Comm, error) {
	return c.split("SplitNode", true, func(sub *C.mlmc_handle) C.int { return C.mlmc_split_node(c.handle, sub) })
}

func (c *libraryComm) split(operation string, member bool, divide func(sub *C.mlmc_handle) C.int) (Comm, error) {
	if c.freed {
		return nil, errFreed
	}
	// MPI has no non-blocking split, so the waiting is done beforehand.
	if err := barrier(operation, c.handle); err != nil {
		return nil, err
	}
	var handle C.mlmc_handle
	if err := call(operation, func() C.int { return divide(&handle) }); err != nil || !member {
		return nil, err
	}
	sub, err := newLibraryComm(handle)
	if err != nil {
		return nil, err
	}
	return sub, nil
}

func (c *libraryComm) Free() error {
	if c.freed {
		return nil
	}
	c.freed = true
	err := call("Free", func() C.int { return C.mlmc_free(c.handle) })
	if errors.Is(err, errFinalized) {
		return nil // closing the world released every communicator
	}
	return err
}
