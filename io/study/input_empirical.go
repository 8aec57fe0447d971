package study

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/random"
)

const maxEmpiricalValues = 10_000_000

var empiricalKeys = []string{"file", "column", "skip_missing", "delimiter", "decimal", "skip_lines", "fingerprint"}

// csvColumn is where the values of an empirical distribution are.
type csvColumn struct {
	// path is absolute, and written is the path as the study has it.
	path, written string
	// number counts from 1. It is 0 for the column named in options, or the only one.
	number      int64
	skipMissing bool
	options     table.Options
}

func readEmpirical(entry *node, name, studyDir string, out *writer) (random.Distribution, error) {
	source, err := readCSVColumn(entry, studyDir)
	var bounds []float64
	if err := cmp.Or(err, optional(entry, "truncate", &bounds, interval)); err != nil {
		return nil, err
	}
	values, err := source.values()
	if err != nil {
		return nil, entry.Get("file").Errorf("%w", err)
	}
	distribution, err := random.Empirical(values)
	if err != nil {
		return nil, blameKey(entry, err)
	}
	// Every rank reads the file for itself, and must find the same values.
	fingerprint := distribution.String()
	if n := entry.Get("fingerprint"); n != nil && n.Text != fingerprint {
		return nil, n.Errorf("the values in %s have changed, to %s; restore the file, or remove this key", source.written, fingerprint)
	}
	if bounds != nil {
		if distribution, err = random.Truncate(distribution, bounds[0], bounds[1]); err != nil {
			return nil, blameKey(entry, err)
		}
	}
	out.startInput(name, "empirical")
	source.write(out)
	out.text("fingerprint", fingerprint)
	out.truncation(bounds)
	return distribution, nil
}

func readCSVColumn(entry *node, studyDir string) (c csvColumn, err error) {
	file := entry.Get("file")
	switch {
	case file == nil:
		return c, missing(entry, "file", `give a CSV file, such as file = "measurements.csv"`)
	case file.Kind != document.String || file.Text == "":
		return c, file.Errorf("must be a path in quotes, not %s", file)
	}
	if c.written, c.path = document.Excerpt(file.Text), file.Text; !filepath.IsAbs(c.path) {
		if c.path, err = filepath.Abs(filepath.Join(studyDir, c.path)); err != nil {
			return c, file.Errorf("%w", err)
		}
	}
	if column := entry.Get("column"); column != nil && column.Kind == document.String {
		c.options.Names = []string{column.Text}
	} else {
		err = optional(entry, "column", &c.number, wholeNumber(1, math.MaxInt32))
	}
	var skipLines int64
	err = cmp.Or(err,
		optional(entry, "skip_missing", &c.skipMissing, boolean),
		optional(entry, "delimiter", &c.options.Delimiter, oneCharacterOf(table.Delimiters)),
		optional(entry, "decimal", &c.options.Decimal, oneCharacterOf(".,")),
		optional(entry, "skip_lines", &skipLines, wholeNumber(0, math.MaxInt32)))
	c.options.SkipLines = int(skipLines)
	return c, err
}

func oneCharacterOf(allowed string) func(*node) (byte, error) {
	return func(n *node) (byte, error) {
		// A literal string, or a --set flag, leaves the escape as it is.
		text := strings.NewReplacer(`\t`, "\t", "tab", "\t", "space", " ").Replace(n.Text)
		if len(text) != 1 || !strings.Contains(allowed, text) {
			return 0, n.Errorf("cannot be %s; give one of %q", n, strings.Split(allowed, ""))
		}
		return text[0], nil
	}
}

func (c csvColumn) write(out *writer) {
	out.text("file", c.path)
	if c.options.Names != nil {
		out.text("column", c.options.Names[0])
	} else if c.number > 0 {
		out.integer("column", c.number)
	}
	out.literal("skip_missing", strconv.FormatBool(c.skipMissing))
	c.writeFormat(out)
}

func (c csvColumn) open() (*os.File, error) {
	info, err := os.Stat(c.path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file; give a CSV file that every rank can read", c.written)
	}
	file, err := os.Open(c.path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w; check the path, which starts from the study's folder", c.written, failure.Err)
	}
	return file, err
}

func (c csvColumn) values() ([]float64, error) {
	file, err := c.open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := table.NewReader(c.written, file, c.options)
	if err != nil {
		return nil, err
	}
	column, err := c.find(rows)
	if err != nil {
		return nil, err
	}
	var values []float64
	for rows.Next() {
		switch value, err := rows.Number(column); {
		case err != nil:
			return nil, err
		case len(values) == maxEmpiricalValues:
			return nil, fmt.Errorf("%s: has more than %d values; keep a random subset", c.written, maxEmpiricalValues)
		case !math.IsNaN(value):
			values = append(values, value)
		case !c.skipMissing:
			return nil, fmt.Errorf("%s:%d: column %d has no value; fill it in, or set skip_missing = true", c.written, rows.Line(), column+1)
		}
	}
	if rows.Err() == nil && len(values) == 0 {
		return nil, fmt.Errorf("%s: column %d has no values; choose another", c.written, column+1)
	}
	return values, rows.Err()
}

func (c csvColumn) find(rows *table.Reader) (int, error) {
	names := rows.Columns()
	switch {
	case c.options.Names != nil:
		return rows.Column(c.options.Names[0])
	case c.number > int64(len(names)):
		return 0, fmt.Errorf("%s: has no column %d; give a number from 1 to %d", c.written, c.number, len(names))
	case c.number == 0 && len(names) > 1:
		return 0, fmt.Errorf("%s: has %d columns; set column to a name, such as %.40q, or to a number from 1", c.written, len(names), names[len(names)-1])
	}
	return max(int(c.number)-1, 0), nil
}
