package mpi

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"slices"
)

// relayedComm is a communicator on a relay. Every collective passes through its rank 0.
type relayedComm struct {
	*relay
	// peers are its ranks' places in the world, rising.
	peers        []int
	rank, splits int
	channel      uint64
	host         string
	freed        bool
}

func (c *relayedComm) Rank() int { return c.rank }
func (c *relayedComm) Size() int { return len(c.peers) }

func (c *relayedComm) Send(to int, data []byte) error {
	if c.freed {
		return errFreed
	}
	return c.post(mailbox{c.channel, c.peers[to]}, data)
}

func (c *relayedComm) Receive() (from int, data []byte, err error) {
	if c.freed {
		return 0, nil, errFreed
	}
	first, err := c.take(mailbox{channel: c.channel}, false)
	from, _ = slices.BinarySearch(c.peers, first.from)
	return from, first.data, err
}

// collective is the mailbox of a rank for collectives.
func (c *relayedComm) collective(rank int) mailbox { return mailbox{c.channel + 1, c.peers[rank]} }

func (c *relayedComm) Broadcast(data []byte) (_ []byte, err error) {
	if c.freed {
		return nil, errFreed
	}
	if c.rank != 0 {
		got, err := c.take(c.collective(0), true)
		return got.data, err
	}
	for rank := 1; rank < c.Size() && err == nil; rank++ {
		err = c.post(c.collective(rank), data)
	}
	return data, err
}

func (c *relayedComm) Gather(data []byte) ([][]byte, error) {
	if c.freed {
		return nil, errFreed
	}
	if c.rank != 0 {
		return nil, c.post(c.collective(0), data)
	}
	parts := [][]byte{data}
	for rank := 1; rank < c.Size(); rank++ {
		got, err := c.take(c.collective(rank), true)
		if err != nil {
			return nil, err
		}
		parts = append(parts, got.data)
	}
	return parts, nil
}

func (c *relayedComm) AllreduceSum(values []int64) error {
	return c.allreduce(values, func(a, b int64) int64 { return a + b })
}

func (c *relayedComm) AllreduceMax(values []int64) error {
	return c.allreduce(values, func(a, b int64) int64 { return max(a, b) })
}

func (c *relayedComm) allreduce(values []int64, combine func(a, b int64) int64) error {
	data, _ := binary.Append(nil, binary.LittleEndian, values)
	parts, err := c.Gather(data)
	if err != nil {
		return err
	}
	other := make([]int64, len(values))
	for rank := 1; rank < len(parts); rank++ {
		if _, err := binary.Decode(parts[rank], binary.LittleEndian, other); err != nil {
			return fmt.Errorf("mpi: rank %d has fewer values than rank 0: %w", rank, err)
		}
		for i := range values {
			values[i] = combine(values[i], other[i])
		}
	}
	data, _ = binary.Append(nil, binary.LittleEndian, values)
	if data, err = c.Broadcast(data); err == nil {
		_, err = binary.Decode(data, binary.LittleEndian, values)
	}
	return err
}

func (c *relayedComm) Split(member bool) (Comm, error) {
	sub, err := c.split(fmt.Sprint(member))
	if !member {
		return nil, err
	}
	return sub, err
}

func (c *relayedComm) SplitNode() (Comm, error) { return c.split(c.host) }

// split returns a communicator of the ranks that give the same name.
func (c *relayedComm) split(name string) (Comm, error) {
	names, err := c.Gather([]byte(name))
	if err != nil {
		return nil, err
	}
	all, err := c.Broadcast(bytes.Join(names, []byte{0}))
	if err != nil {
		return nil, err
	}
	c.splits++
	hash := fnv.New64a()
	fmt.Fprintln(hash, c.channel, c.splits, name)
	sub := &relayedComm{relay: c.relay, channel: hash.Sum64() << 1, host: c.host}
	for rank, other := range bytes.Split(all, []byte{0}) {
		if rank == c.rank {
			sub.rank = len(sub.peers)
		}
		if string(other) == name {
			sub.peers = append(sub.peers, c.peers[rank])
		}
	}
	return sub, nil
}

func (c *relayedComm) Free() error {
	c.freed = true
	return nil
}
