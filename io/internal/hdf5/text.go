package hdf5

// #include "binding.h"
import "C"

import (
	"bytes"
	"errors"
	"hash/crc32"
)

// textChecksum names the attribute that guards a text: HDF5 has no checksum for a scalar.
const textChecksum = "crc32"

// WriteStrings stores a list as a new dataset, creating its parents. Every
// string takes as much room as the longest, because only strings of a fixed
// length can have a checksum.
func (f *File) WriteStrings(path string, values []string) error {
	width := 1
	for _, value := range values {
		width = max(width, len(value))
	}
	padded := make([]byte, width*len(values))
	for i, value := range values {
		copy(padded[i*width:], value)
	}
	return f.access("write", path, func(s *scope, path string) {
		s.fail(checkText(values...))
		f.writeDataset(s, path, s.stringType(C.size_t(width)), []int{len(values)}, padded)
	})
}

// ReadStrings returns a list stored by [File.WriteStrings].
func (f *File) ReadStrings(path string) (values []string, err error) {
	err = f.access("read", path, func(s *scope, path string) {
		_, values = f.readStrings(s, path, 1)
	})
	return values, err
}

// WriteText stores a string of any length as a new scalar dataset, creating
// its parents. The dataset's attribute "crc32" holds its checksum.
func (f *File) WriteText(path, text string) error {
	padded := make([]byte, max(len(text), 1))
	copy(padded, text)
	return f.access("write", path, func(s *scope, path string) {
		s.fail(checkText(text))
		id := f.writeDataset(s, path, s.stringType(C.size_t(len(padded))), nil, padded)
		writeNumberAttribute(s, id, textChecksum, checksumOf(text))
	})
}

// ReadText returns a string stored by [File.WriteText].
func (f *File) ReadText(path string) (text string, err error) {
	err = f.access("read", path, func(s *scope, path string) {
		id, values := f.readStrings(s, path, 0)
		want := readNumberAttribute[int64](s, id, textChecksum)
		switch {
		case !s.ok():
		case checksumOf(values[0]) != want:
			s.fail(errors.New("data error detected by CRC-32 checksum"))
		default:
			text = values[0]
		}
	})
	return text, err
}

func checksumOf(text string) int64 { return int64(crc32.ChecksumIEEE([]byte(text))) }

func (f *File) readStrings(s *scope, path string, rank int) (handle, []string) {
	d := f.openDataset(s, path, kindFixedString)
	s.expectRank(d.shape, rank)
	if !s.ok() {
		return d.id, nil
	}
	width := d.elementBytes
	padded := make([]byte, width*elements(d.shape...))
	s.readAll(d.id, d.datatype, padded)
	if !s.ok() {
		return d.id, nil
	}
	values := make([]string, elements(d.shape...))
	for i := range values {
		values[i] = string(bytes.TrimRight(padded[i*width:][:width], "\x00"))
	}
	return d.id, values
}
