// Package wire packs the messages between ranks. One function that visits a
// message's fields serves for both writing and reading it.
//
// Between pairs of ranks, encoding/gob would send and compile a type description with every
// message, or keep a stream for every rank; rank 0 can afford neither.
package wire

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
)

// Codec writes the fields that it is shown, or reads into them.
type Codec struct {
	data            []byte
	reading, failed bool
}

// Encode writes the fields that visit shows it.
func Encode(visit func(*Codec)) []byte {
	c := Codec{data: make([]byte, 0, 128)}
	visit(&c)
	return c.data
}

// Decode reads what Encode wrote with the same visit.
func Decode(data []byte, visit func(*Codec)) error {
	c := Codec{data: data, reading: true}
	visit(&c)
	if c.failed || len(c.data) > 0 {
		return errors.New("a message is malformed; all ranks must run the same build")
	}
	return nil
}

// Int visits an integer.
func Int[T ~int | ~int64 | ~uint64](c *Codec, value *T) {
	switch {
	case !c.reading:
		c.data = binary.LittleEndian.AppendUint64(c.data, uint64(*value))
	case len(c.data) < 8:
		c.failed, *value = true, 0
	default:
		*value, c.data = T(binary.LittleEndian.Uint64(c.data)), c.data[8:]
	}
}

// Bool visits a flag.
func (c *Codec) Bool(value *bool) {
	var word uint64
	if *value {
		word = 1
	}
	Int(c, &word)
	if c.reading {
		*value = word != 0
	}
}

// Float visits a number, bit for bit.
func (c *Codec) Float(value *float64) {
	word := math.Float64bits(*value)
	Int(c, &word)
	if c.reading {
		*value = math.Float64frombits(word)
	}
}

// length visits the length of a list whose elements take at least size bytes.
func (c *Codec) length(n, size int) int {
	Int(c, &n)
	if c.reading && (n < 0 || n > len(c.data)/size) {
		c.failed = true
		return 0
	}
	return n
}

// Each visits a list whose elements take at least one word.
func Each[T any](c *Codec, list *[]T, visit func(*T)) {
	if n := c.length(len(*list), 8); c.reading && n > 0 {
		*list = make([]T, n)
	}
	for i := range *list {
		visit(&(*list)[i])
	}
}

// Floats visits a list of numbers, which may be long.
func (c *Codec) Floats(list *[]float64) {
	n := c.length(len(*list), 8)
	if !c.reading {
		c.data = slices.Grow(c.data, 8*n+64)
		for _, value := range *list {
			c.data = binary.LittleEndian.AppendUint64(c.data, math.Float64bits(value))
		}
	} else if n > 0 {
		values := make([]float64, n)
		for i := range values {
			values[i] = math.Float64frombits(binary.LittleEndian.Uint64(c.data[8*i:]))
		}
		*list, c.data = values, c.data[8*n:]
	}
}

// String visits a text.
func (c *Codec) String(text *string) {
	n := c.length(len(*text), 1)
	if c.reading {
		*text, c.data = string(c.data[:n]), c.data[n:]
	} else {
		c.data = append(c.data, *text...)
	}
}
