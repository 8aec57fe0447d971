// Package fieldfile reads fields from the VTK files, CalculiX results and tables that a solve leaves, and vectors from
// the columns of such tables.
package fieldfile

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/mesh"
	"github.com/mlmc/mlmc/internal/mesh/frd"
	"github.com/mlmc/mlmc/internal/mesh/vtk"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/outfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
)

// Column is a column of a table, by its Number from 1 or by its Title.
type Column = numbers.Column

// Source says where an output is.
type Source struct {
	Name string
	// Output is its first column among the model's. Size is that of a vector, and 0 for a field.
	Output, Size int
	// File holds a mesh or a table. The default is a table on stdout.
	File string
	// Exact is set where the solver has named the File, which is then no glob.
	Exact bool
	// Array is its name in a file with a mesh.
	Array string
	// Values and Coordinates are its columns in a table, which has the given Format.
	Values, Coordinates []Column
	Format              table.Options
}

// Collect records the fields that a solve left in its folder, and puts the vectors among the outputs. It reads each
// file once.
func Collect(sources []Source, outputs []float64, a external.Attempt, folder string, stdout *process.Tail) error {
	for rest := slices.Clone(sources); len(rest) > 0; {
		group, first := []Source{}, rest[0]
		rest = slices.DeleteFunc(rest, func(s Source) bool {
			together := s.File == first.File && s.Format.Delimiter == first.Format.Delimiter &&
				s.Format.Decimal == first.Format.Decimal && s.Format.SkipLines == first.Format.SkipLines
			if together {
				group = append(group, s)
			}
			return together
		})
		var fields []mesh.Field
		err := find(group, folder)
		if err == nil {
			fields, err = read(group, folder, stdout)
		}
		if err != nil {
			// Without the name of the folder, a failure reads the same in every run.
			return fmt.Errorf("cannot read %s: %s", names(group), strings.ReplaceAll(err.Error(), folder+"/", ""))
		}
		for i, s := range group {
			if s.Size > 0 {
				copy(outputs[s.Output:], fields[i].Values)
			} else if err := a.RecordField(s.Output, s.describe(), fields[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

// find replaces the file of some sources, which may be a glob, by the one to read.
func find(sources []Source, folder string) error {
	if sources[0].File == "" || sources[0].Exact {
		return nil
	}
	name, err := outfile.Find(folder, sources[0].File)
	for i := range sources {
		sources[i].File = name
	}
	return err
}

func names(sources []Source) string {
	var all []string
	for _, s := range sources {
		all = append(all, s.Name)
	}
	return fmt.Sprintf("%.200s", strings.Join(all, ", "))
}

func (s Source) describe() string {
	if HasMesh(s.File) {
		return fmt.Sprintf("%s, the array %q of %s", s.Name, s.Array, s.File)
	}
	return s.Name
}

// read takes sources of one file. A vector comes as a field without a mesh.
func read(sources []Source, folder string, stdout *process.Tail) ([]mesh.Field, error) {
	name := sources[0].File
	if name == "" && stdout.Cut() {
		return nil, fmt.Errorf("it printed more than %d MiB, so the start of its table is lost; write it to a file",
			process.KeptStdout>>20)
	} else if name == "" {
		return readTable("stdout", bytes.NewReader(stdout.Bytes()), sources)
	}
	path := name
	if !filepath.IsAbs(name) {
		path = filepath.Join(folder, name)
	}
	if err := checkRegular(path); errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("it wrote no file %s", name)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if HasMesh(name) {
		return readArrays(path, sources)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	return readTable(name, file, sources)
}

// checkRegular refuses a folder, and a named pipe, whose opening would wait for ever.
func checkRegular(path string) error {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	return errors.Unwrap(err)
}

// HasMesh tells by its name whether a file holds arrays on a mesh, and not a table.
func HasMesh(path string) bool { return vtk.Is(path) || frd.Is(path) }

func readMesh(path string, arrays ...string) ([]mesh.Field, error) {
	if frd.Is(path) {
		return frd.Read(path, arrays...)
	}
	return vtk.Read(path, arrays...)
}

func readArrays(path string, sources []Source) ([]mesh.Field, error) {
	var arrays []string
	for _, s := range sources {
		if s.Size > 0 {
			return nil, fmt.Errorf("%s is no table, so it has no column for %s; give that output its own file",
				path, s.Name)
		}
		arrays = append(arrays, s.Array)
	}
	return readMesh(path, arrays...)
}

// Places reads where the statistics of a field are wanted: on the cells of a VTK file that holds the field there, and
// otherwise at the points of a mesh or of a table.
func Places(path string, s Source) (mesh.Field, error) {
	if err := checkRegular(path); err != nil {
		return mesh.Field{}, fmt.Errorf("%s: %w; check the path, which starts from the study's folder", path, err)
	}
	if !HasMesh(path) {
		// The format is that of the solver's table, so it only settles what this one leaves open.
		field, err := readPoints(path, s, table.Options{})
		if err != nil && (s.Format.Delimiter != 0 || s.Format.Decimal != 0) {
			return readPoints(path, s, table.Options{Delimiter: s.Format.Delimiter, Decimal: s.Format.Decimal})
		}
		return field, err
	}
	fields, err := readMesh(path, s.Array)
	if errors.Is(err, vtk.ErrNoArray) || errors.Is(err, frd.ErrNoResult) {
		fields, err = readMesh(path)
	}
	if err != nil {
		return mesh.Field{}, err
	}
	return mesh.Field{Mesh: fields[0].Mesh, OnCells: fields[0].OnCells}, mesh.Check(fields[0].Mesh)
}
