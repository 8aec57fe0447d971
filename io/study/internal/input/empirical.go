package input

import (
	"fmt"
	"math"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/random"
)

// maxEmpiricalValues take 80 MB on every rank.
const maxEmpiricalValues = 10_000_000

// csvColumn is where the values of an empirical distribution are.
type csvColumn struct {
	keys.CSV
	// number counts from 1. It is 0 for the column named in Options, or the only one.
	number      int
	skipMissing bool
}

func readEmpirical(entry reader, name string) random.Distribution {
	c := csvColumn{CSV: entry.CSV()}
	writeStart(entry.Out, name, "empirical")
	entry.Out.Text("file", c.Path)
	if column := entry.Get("column"); column != nil && column.Kind == document.String {
		c.Options.Names = []string{column.Text}
		entry.Out.Text("column", column.Text)
	} else if column != nil {
		c.number = entry.Count("column", 0, 1, math.MaxInt32)
	}
	c.skipMissing = entry.Bool("skip_missing", false)
	c.WriteFormat(entry.Out)
	if entry.Failed() {
		return nil
	}
	values, err := c.values()
	entry.In("file").Blame(err)
	distribution, err := random.Empirical(values)
	if err != nil {
		blame(entry, err, "")
		return nil
	}
	// Every rank reads the file for itself, and must find the same values.
	fingerprint := distribution.String()
	if r := entry.In("fingerprint"); r.Node != nil && r.Text != fingerprint {
		r.Failf("the values in %s have changed, to %s; restore the file, or remove this key", c.Written, fingerprint)
	}
	entry.Out.Text("fingerprint", fingerprint)
	if bounds := readTruncation(entry, nil); bounds != nil {
		distribution, err = random.Truncate(distribution, bounds[0], bounds[1])
		blame(entry, err, "")
	}
	return distribution
}

func (c csvColumn) values() ([]float64, error) {
	file, err := c.Open()
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	rows, err := table.NewReader(c.Written, file, c.Options)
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
			return nil, fmt.Errorf("%s: has more than %d values; keep a random subset", c.Written, maxEmpiricalValues)
		case !math.IsNaN(value):
			values = append(values, value)
		case !c.skipMissing:
			return nil, rows.Errorf("column %d has no value; fill it in, or set skip_missing = true", column+1)
		}
	}
	if rows.Err() == nil && len(values) == 0 {
		return nil, fmt.Errorf("%s: column %d has no values; choose another", c.Written, column+1)
	}
	return values, rows.Err()
}

func (c csvColumn) find(rows *table.Reader) (int, error) {
	names := rows.Columns()
	switch {
	case c.Options.Names != nil:
		return rows.Column(c.Options.Names[0])
	case c.number > len(names):
		return 0, fmt.Errorf("%s: has no column %d; give a number from 1 to %d", c.Written, c.number, len(names))
	case c.number == 0 && len(names) > 1:
		return 0, fmt.Errorf("%s: has %d columns; set column to a name, such as %.40q, or to a number from 1",
			c.Written, len(names), names[len(names)-1])
	}
	return max(c.number-1, 0), nil
}
