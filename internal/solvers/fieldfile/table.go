package fieldfile

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/mesh"
)

// maxRows bounds the memory of a table, which every thread may hold.
const maxRows = 10_000_000

// sheet is a table that is being read.
type sheet struct {
	*table.Reader
	name string
	// selections are filled row by row.
	selections []*selection
}

// selection is some columns, from 0, and their numbers row after row.
type selection struct {
	columns []int
	numbers []float64
	// gaps lets a cell be NaN or empty. Whether that fails a vector's solve depends on the estimates.
	gaps bool
}

func newSheet(name string, text io.Reader, format table.Options, expected []Column) (*sheet, error) {
	for _, c := range expected {
		if c.Title != "" {
			format.Names = append(format.Names, c.Title)
		}
	}
	reader, err := table.NewReader(name, text, format)
	return &sheet{Reader: reader, name: name}, err
}

func (t *sheet) add(columns []int, gaps bool) {
	t.selections = append(t.selections, &selection{columns: columns, gaps: gaps})
}

// fill reads all the rows, and counts them.
func (t *sheet) fill() (rows int, err error) {
	for ; t.Next(); rows++ {
		if rows == maxRows {
			return 0, t.Errorf("the table has more than %d rows; write fewer, or a VTK file", maxRows)
		}
		for _, s := range t.selections {
			for _, column := range s.columns {
				x, err := t.Number(column)
				if errors.Is(err, table.ErrNotNumber) || math.IsNaN(x) && !s.gaps {
					return 0, t.Errorf("column %d holds %.40q, which is not a finite number", column+1, t.Text(column))
				} else if err != nil {
					return 0, err
				}
				s.numbers = append(s.numbers, x)
			}
		}
	}
	return rows, t.Err()
}

func readTable(name string, text io.Reader, sources []Source) ([]mesh.Field, error) {
	var expected []Column
	for _, s := range sources {
		expected = slices.Concat(expected, s.Values, s.Coordinates)
		if s.Values == nil {
			expected = append(expected, Column{Title: s.Name})
		}
	}
	t, err := newSheet(name, text, sources[0].Format, expected)
	if err != nil {
		return nil, err
	}
	for _, s := range sources {
		values, coordinates, err := t.columnsOf(s)
		if err != nil {
			return nil, err
		}
		t.add(values, s.Size > 0)
		t.add(coordinates, false)
	}
	rows, err := t.fill()
	if err != nil {
		return nil, err
	}
	fields := make([]mesh.Field, len(sources))
	for i, s := range sources {
		if s.Size > 0 && rows != s.Size {
			return nil, fmt.Errorf("%s has %d rows, but %s has size = %d; correct that, or set field = true in its "+
				"place if the rows differ between levels", name, rows, s.Name, s.Size)
		}
		fields[i] = mesh.Field{Values: t.selections[2*i].numbers, Mesh: t.selections[2*i+1].points()}
	}
	return fields, nil
}

func (s *selection) points() *mesh.Mesh {
	return &mesh.Mesh{Dimensions: len(s.columns), Points: s.numbers}
}

func readPoints(path string, s Source, format table.Options) (mesh.Field, error) {
	file, err := os.Open(path)
	if err != nil {
		return mesh.Field{}, err
	}
	defer func() { _ = file.Close() }()
	t, err := newSheet(path, file, format, s.Coordinates)
	if err != nil {
		return mesh.Field{}, err
	}
	coordinates, err := t.pointColumns(s)
	if err != nil {
		return mesh.Field{}, err
	}
	t.add(coordinates, false)
	if _, err := t.fill(); err != nil {
		return mesh.Field{}, err
	}
	points := t.selections[0].points()
	return mesh.Field{Mesh: points}, mesh.Check(points)
}
