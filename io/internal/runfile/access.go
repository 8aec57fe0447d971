package runfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/io/internal/hdf5"
)

// access reads or writes a file and keeps the first error, after which it does nothing.
// Code that lays out a file can then list its objects without checking each call.
type access struct {
	file *hdf5.File
	err  error
	// meshes are those written or read so far, by their paths.
	meshes map[string]*mesh.Mesh
	// outline leaves the arrays of fields unread.
	outline bool
}

// reading opens a file for the time that read takes, and returns the first error.
func reading(path string, read func(*access)) error {
	file, err := Open(path)
	if err != nil {
		return err
	}
	a := &access{file: file}
	read(a)
	return errors.Join(a.err, file.Close())
}

func (a *access) do(step func() error) {
	if a.err == nil {
		a.err = step()
	}
}

// require fails the access with the message unless ok holds, and reports whether all is still well.
func (a *access) require(ok bool, format string, args ...any) bool {
	if a.err == nil && !ok {
		a.err = fmt.Errorf(format, args...)
	}
	return a.err == nil
}

func (a *access) group(path string) { a.do(func() error { return a.file.CreateGroup(path) }) }

func (a *access) link(target, path string) {
	a.do(func() error { return hdf5.Link(a.file, target, path) })
}

func (a *access) setInt(path, name string, value int64) {
	a.do(func() error { return a.file.SetInt(path, name, value) })
}

func (a *access) setFloat(path, name string, value float64) {
	a.do(func() error { return a.file.SetFloat(path, name, value) })
}

// label and labels set text attributes. Those have no checksum, so they are for
// people and other programs, and are never read back.
func (a *access) label(path, name, value string) {
	a.do(func() error { return a.file.SetString(path, name, withoutNUL(value)) })
}

func (a *access) labels(path, name string, values []string) {
	a.do(func() error { return a.file.SetStrings(path, name, values) })
}

func (a *access) writeText(path, text string) {
	a.do(func() error { return a.file.WriteText(path, withoutNUL(text)) })
}

func (a *access) writeStrings(path string, values []string) {
	a.do(func() error { return a.file.WriteStrings(path, values) })
}

func write[T hdf5.Element](a *access, path string, data []T, shape ...int) {
	a.do(func() error { return hdf5.Write(a.file, path, data, shape...) })
}

// writeColumns writes a row-major table, labelled with the names of its columns.
func writeColumns[T hdf5.Number](a *access, path string, data []T, rows int, columns []string) {
	write(a, path, data, rows, len(columns))
	a.labels(path, "columns", columns)
}

// get returns what a method of the file gives for a path, or zero after an error.
func get[T any](a *access, method func(*hdf5.File, string) (T, error), path string) (value T) {
	if a.err == nil {
		value, a.err = method(a.file, path)
	}
	return value
}

func (a *access) text(path string) string      { return get(a, (*hdf5.File).ReadText, path) }
func (a *access) strings(path string) []string { return get(a, (*hdf5.File).ReadStrings, path) }
func (a *access) exists(path string) bool      { return get(a, (*hdf5.File).Exists, path) }

func (a *access) createTable(path string, columns int) (table *hdf5.Table[float64]) {
	a.do(func() (err error) { table, err = hdf5.CreateTable[float64](a.file, path, columns); return err })
	return table
}

func (a *access) int(path, name string) (value int64) {
	a.do(func() (err error) { value, err = a.file.Int(path, name); return err })
	return value
}

func (a *access) float(path, name string) (value float64) {
	a.do(func() (err error) { value, err = a.file.Float(path, name); return err })
	return value
}

// anyRows stands for the number of rows where a layout does not fix it.
const anyRows = -1

// readRows returns the rows of a dataset that has the given shape, or none.
func readRows[T hdf5.Number](a *access, path string, rows, columns int) [][]T {
	var data []T
	var shape []int
	a.do(func() (err error) { data, shape, err = hdf5.Read[T](a.file, path); return err })
	fits := len(shape) > 0 && (rows == anyRows || rows == shape[0]) && len(data) == shape[0]*columns
	if !a.require(fits, "%s has the unexpected shape %v", path, shape) {
		return nil
	}
	table := make([][]T, shape[0])
	for i := range table {
		table[i] = slices.Clip(data[i*columns : (i+1)*columns])
	}
	return table
}

// readAll returns a dataset of any shape, row-major.
func readAll[T hdf5.Element](a *access, path string) (data []T) {
	a.do(func() (err error) { data, _, err = hdf5.Read[T](a.file, path); return err })
	return data
}
