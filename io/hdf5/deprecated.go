// Package hdf5 keeps the released names of the HDF5 binding. A library user needs none of them: package archive
// reads and writes runs.
package hdf5

import "github.com/mlmc/mlmc/io/internal/hdf5"

// File is an open HDF5 file.
//
// Deprecated: use package archive to read and write runs.
type File = hdf5.File

// Number is an element of a numeric dataset.
//
// Deprecated: use package archive to read and write runs.
type Number = hdf5.Number

// Table is a dataset that grows by rows.
//
// Deprecated: use package archive to read and write runs.
type Table[T Number] = hdf5.Table[T]

// Create makes a new file.
//
// Deprecated: use package archive to read and write runs.
func Create(path string) (*File, error) { return hdf5.Create(path) }

// Open opens a file for reading.
//
// Deprecated: use package archive to read and write runs.
func Open(path string) (*File, error) { return hdf5.Open(path) }

// CreateTable adds an empty table.
//
// Deprecated: use package archive to read and write runs.
func CreateTable[T Number](f *File, path string, rowShape ...int) (*Table[T], error) {
	return hdf5.CreateTable[T](f, path, rowShape...)
}

// OpenTable opens a dataset for reading by rows.
//
// Deprecated: use package archive to read and write runs.
func OpenTable[T Number](f *File, path string) (*Table[T], error) { return hdf5.OpenTable[T](f, path) }

// Read returns the whole of a dataset, row-major, and its shape.
//
// Deprecated: use package archive to read and write runs.
func Read[T Number](f *File, path string) ([]T, []int, error) { return hdf5.Read[T](f, path) }

// Write stores row-major data as a new dataset.
//
// Deprecated: use package archive to read and write runs.
func Write[T Number](f *File, path string, data []T, shape ...int) error {
	return hdf5.Write(f, path, data, shape...)
}
