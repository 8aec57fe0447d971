// Package vtk reads meshes and fields from VTK's legacy and XML files, and writes them as a .vtu file.
package vtk

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
	"golang.org/x/text/encoding/unicode"

	"github.com/mlmc/mlmc/internal/mesh"
)

// ErrNoArray is wrapped by the error for an array that a file lacks.
var ErrNoArray = errors.New("no array")

var errTruncated = errors.New("the file ends too soon; see that its writer finished and the disk is not full")

// maxMemory bounds the bytes that one file and its pieces decode to. It also keeps every offset within an int32.
const maxMemory = 8<<30 - 1

var extensions = []string{
	".vtk", ".vtu", ".vtp", ".vti", ".vtr", ".vts", ".pvtu", ".pvtp", ".pvti", ".pvtr", ".pvts", ".vtm",
}

// Is reports whether a path has the extension of a file that Read takes.
func Is(path string) bool { return slices.Contains(extensions, strings.ToLower(filepath.Ext(path))) }

// Read reads the mesh of a VTK file, and the named arrays on it, which share that mesh. With no names it gives one
// field without values. An array on both cells and points is taken from the cells, where such a solver computed it.
func Read(path string, names ...string) ([]mesh.Field, error) {
	r := reader{names: names, memory: maxMemory}
	if err := r.file(path); err != nil {
		return nil, err
	}
	fields, err := r.fields()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return fields, nil
}

// reader gathers the pieces of one mesh.
type reader struct {
	names  []string
	memory int // the bytes that may still be allocated
	pieces []piece
	// points and cells are the totals that the pieces declare.
	points, cells int
	// seen has the files read so far, and depth counts those that are open.
	seen  map[string]bool
	depth int
}

// reserve counts n values of a size against the limit on memory, before they are allocated.
func (r *reader) reserve(n, size int) error {
	if n > r.memory/size {
		return errors.New("it holds more than 8 GiB of numbers; write a coarser mesh, or a slice")
	}
	r.memory -= n * size
	return nil
}

// declare counts a piece's points and cells against the limits.
func (r *reader) declare(points, cells int) error {
	if points > mesh.MaxPoints-r.points || cells > mesh.MaxCells-r.cells {
		return fmt.Errorf("the mesh has more than %d points or cells; write a coarser one, or a slice", mesh.MaxPoints)
	}
	r.points += points
	r.cells += cells
	return nil
}

// file adds the pieces of a file. It is mapped into memory, so the arrays that nobody asked for are never copied.
func (r *reader) file(path string) (err error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not a regular file", path)
	case info.Size() == 0:
		return fmt.Errorf("%s is empty", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	data, err := unix.Mmap(int(file.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_PRIVATE)
	if err == nil {
		defer func() { _ = unix.Munmap(data) }()
	} else if data, err = os.ReadFile(path); err != nil { // Some file systems cannot map.
		return err
	}
	if err := r.parseMapped(data, path); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// parseMapped turns the fault of reading a file that has shrunk under its mapping into an error.
func (r *reader) parseMapped(data []byte, path string) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if _, fault := cause.(interface{ Addr() uintptr }); fault {
			err = errors.New("the file changed while it was read")
		} else if cause != nil {
			panic(cause)
		}
	}()
	return r.parse(data, path)
}

// parse tells the format by the content, whatever the extension.
func (r *reader) parse(data []byte, path string) (err error) {
	if hasPrefix(data, "\xff\xfe") || hasPrefix(data, "\xfe\xff") {
		if data, err = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(data); err != nil {
			return err
		}
	}
	data = skipSpace(bytes.TrimPrefix(data, []byte("\ufeff")))
	switch {
	case hasPrefix(data, "<"):
		return r.xml(data, path)
	case hasPrefix(data, "#") && hasPrefix(skipSpace(data[1:]), "vtk"):
		return r.legacy(data)
	}
	return errors.New(`it is not a VTK file, which starts with "# vtk DataFile" or "<VTKFile"`)
}
