package mpi

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"syscall"
)

// relayVariable is "descriptor rank size". A launcher lets each rank start MPI once, so a parent that has done so, as
// a Python script may, carries this process's messages on its own communicator. The descriptor is a stream to it.
const relayVariable = "MLMC_RELAY"

// frame precedes each message on the stream. The parent hands both to the rank Peer, with its own rank in that place.
type frame struct {
	Length int64
	Peer   int64
	// Channel tells communicators apart. It is even for a Send, and odd for a part of a collective.
	Channel uint64
}

// mailbox is where a message waits. Those of Send wait together, whoever sent them.
type mailbox struct {
	channel uint64
	peer    int
}

// relay is one rank's end of the stream.
type relay struct {
	stream  io.ReadWriter
	writing sync.Mutex
	// changed guards the rest.
	changed *sync.Cond
	waiting map[mailbox][]letter
	err     error
}

func startRelay(setting string) (*World, error) {
	var descriptor, rank, size int
	if _, err := fmt.Sscan(setting, &descriptor, &rank, &size); err != nil || rank < 0 || rank >= size {
		return nil, fmt.Errorf("mpi: %s is %q; unset it, since it is for the Python package", relayVariable, setting)
	}
	syscall.CloseOnExec(descriptor)
	host, err := os.Hostname()
	world := newRelay(os.NewFile(uintptr(descriptor), relayVariable), rank, size, host)
	barrier := sync.OnceValue(func() error { return world.AllreduceMax([]int64{0}) })
	return &World{Comm: world, close: barrier, abort: os.Exit}, errors.Join(err, os.Unsetenv(relayVariable))
}

func newRelay(stream io.ReadWriter, rank, size int, host string) *relayedComm {
	r := &relay{stream: stream, changed: sync.NewCond(new(sync.Mutex)), waiting: map[mailbox][]letter{}}
	go r.listen()
	world := &relayedComm{relay: r, rank: rank, host: host}
	for peer := range size {
		world.peers = append(world.peers, peer)
	}
	return world
}

// listen never stops reading, so the parent never waits to write.
func (r *relay) listen() {
	stream := bufio.NewReader(r.stream)
	for err := error(nil); err == nil; {
		var f frame
		var data []byte
		if err = binary.Read(stream, binary.LittleEndian, &f); err == nil {
			data = make([]byte, f.Length)
			_, err = io.ReadFull(stream, data)
		}
		at := mailbox{channel: f.Channel, peer: int(f.Peer) * int(f.Channel%2)}
		r.changed.L.Lock()
		if err == nil {
			r.waiting[at] = append(r.waiting[at], letter{int(f.Peer), data})
		} else {
			r.err = errors.New("mpi: another rank has ended")
		}
		r.changed.L.Unlock()
		r.changed.Broadcast()
	}
}

func (r *relay) post(to mailbox, data []byte) error {
	header, _ := binary.Append(nil, binary.LittleEndian, frame{int64(len(data)), int64(to.peer), to.channel})
	r.writing.Lock()
	defer r.writing.Unlock()
	_, err := r.stream.Write(append(header, data...))
	return err
}

// take returns the oldest message in a mailbox. Without wait, its data is nil if there is none.
func (r *relay) take(at mailbox, wait bool) (letter, error) {
	r.changed.L.Lock()
	defer r.changed.L.Unlock()
	for wait && len(r.waiting[at]) == 0 && r.err == nil {
		r.changed.Wait()
	}
	letters := r.waiting[at]
	if len(letters) == 0 {
		return letter{}, r.err
	}
	first := letters[0]
	r.waiting[at] = slices.Delete(letters, 0, 1)
	if len(letters) == 1 {
		delete(r.waiting, at)
	}
	return first, nil
}
