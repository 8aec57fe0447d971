package mpi

import (
	"encoding/binary"
	"io"
	"net"
	"sync"
	"testing"
)

// relayed returns n ranks, and the ends of their streams at which the test plays the parents.
func relayed(t *testing.T, n int) (ranks []Comm, parents []net.Conn) {
	for rank := range n {
		own, parent := net.Pipe()
		t.Cleanup(func() { _ = parent.Close() })
		ranks, parents = append(ranks, newRelay(own, rank, n, "node")), append(parents, parent)
	}
	for rank, parent := range parents {
		go func() {
			for f := (frame{}); binary.Read(parent, binary.LittleEndian, &f) == nil; {
				to := parents[f.Peer]
				f.Peer = int64(rank)
				message, _ := binary.Append(nil, binary.LittleEndian, f)
				data := make([]byte, f.Length)
				_, _ = io.ReadFull(parent, data)
				_, _ = to.Write(append(message, data...))
			}
		}()
	}
	return ranks, parents
}

func TestRelayConforms(t *testing.T) {
	ranks, _ := relayed(t, 3)
	var all sync.WaitGroup
	for _, c := range ranks {
		all.Go(func() {
			if err := conform(c); err != nil {
				t.Errorf("rank %d: %v", c.Rank(), err)
			}
		})
	}
	all.Wait()
}

func TestRelayFailsOnceItsStreamEnds(t *testing.T) {
	ranks, parents := relayed(t, 2)
	go func() { _ = parents[1].Close() }()
	_, waited := ranks[1].Broadcast(nil)
	if _, _, polled := ranks[1].Receive(); waited == nil || polled == nil {
		t.Errorf("got %v and %v, want two errors", waited, polled)
	}
}
