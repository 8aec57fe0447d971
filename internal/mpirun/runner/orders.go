package runner

import (
	"bytes"
	"cmp"
	"encoding/gob"
	"errors"
	"slices"

	"github.com/mlmc/mlmc/mpirun/mpi"
)

// Orders passes values from rank 0 to all the other ranks, until rank 0 closes it. They form one gob stream, so their
// type is described only once. All its errors are ErrCommunication.
type Orders[T any] struct {
	comm    mpi.Comm
	stream  bytes.Buffer
	encoder *gob.Encoder
	decoder *gob.Decoder
	closed  bool
}

// NewOrders returns a rank's end of the stream.
func NewOrders[T any](comm mpi.Comm) *Orders[T] {
	o := &Orders[T]{comm: comm}
	o.encoder, o.decoder = gob.NewEncoder(&o.stream), gob.NewDecoder(&o.stream)
	return o
}

// Send is called on rank 0.
func (o *Orders[T]) Send(order T) error {
	if o.comm.Size() == 1 {
		return nil
	}
	o.stream.Reset()
	err := o.encoder.Encode(order)
	if err == nil {
		_, err = o.comm.Broadcast(o.stream.Bytes())
	}
	return Lost(err)
}

// Follow passes each order to obey, on a rank other than 0, until the stream is closed or obey fails.
func (o *Orders[T]) Follow(obey func(T) error) error {
	for {
		data, err := o.comm.Broadcast(nil)
		if err != nil || len(data) == 0 {
			return Lost(err)
		}
		var order T
		o.stream.Write(data)
		if err := o.decoder.Decode(&order); err != nil {
			return Lost(err)
		}
		if err := obey(order); err != nil {
			return err
		}
	}
}

// Close releases the other ranks, once, and returns the error with which rank 0's work has ended.
func (o *Orders[T]) Close(cause error) error {
	if o.closed || errors.Is(cause, ErrCommunication) {
		return cause
	}
	o.closed = true
	_, err := o.comm.Broadcast(nil)
	return cmp.Or(Lost(err), cause)
}

// FirstFailure gives rank 0 the error of the lowest rank that has one, and that rank. All the ranks call it.
func FirstFailure(comm mpi.Comm, own error) (rank int, failure, err error) {
	var text []byte
	if own != nil {
		text = []byte(own.Error())
	}
	texts, err := comm.Gather(text)
	rank = slices.IndexFunc(texts, func(text []byte) bool { return len(text) > 0 })
	if rank > 0 {
		own = errors.New(string(texts[rank]))
	}
	return rank, own, Lost(err)
}
