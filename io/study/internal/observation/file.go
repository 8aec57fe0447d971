package observation

import (
	"fmt"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

// maxObservedValues take 80 MB.
const maxObservedValues = 10_000_000

// A value beyond plausible, and beyond as many times its noise, is a logger's mark for a missing
// one, such as 9.9e99.
const plausible = 1e60

// readFile leaves the file itself to rank 0, since it may grow at any moment.
func readFile(filter keys.Reader, columns []column, p *dynamics.Problem) {
	source, time := filter.CSV(), keys.Optional(filter, "time", column{name: "time"}, convertColumn)
	source.WriteFormat(filter.Out)
	filter.Out.Text("file", source.Path)
	filter.Out.Value("time", time)
	p.Load = sync.OnceValues(func() (*dynamics.Observations, error) {
		file, err := source.Open()
		if err != nil {
			return nil, filter.Get("file").Errorf("%w", err)
		}
		defer func() { _ = file.Close() }() // it was only read
		return readObservations(source, file, slices.Concat([]column{time}, columns), p)
	})
}

// readObservations takes the column of times, and then those of the sensors.
func readObservations(source keys.CSV, file io.Reader, columns []column,
	p *dynamics.Problem) (*dynamics.Observations, error) {
	name, options, limits := source.Written, source.Options, []float64{plausible}
	for _, sensor := range p.Sensors {
		limits = append(limits, min(plausible*max(1, sensor.Noise), dynamics.Largest))
	}
	for _, c := range columns {
		if c.name != "" {
			options.Names = append(options.Names, c.name)
		}
	}
	rows, err := table.NewReader(name, file, options)
	if err != nil {
		return nil, err
	}
	places, err := findColumns(name, rows, columns)
	if err != nil {
		return nil, err
	}
	o, width := &dynamics.Observations{File: name}, len(rows.Columns())
	for rows.Next() {
		n := len(o.Times)
		if rows.Cells() < width {
			return nil, rows.Errorf("this row has %d of the table's %d columns; "+
				"leave an empty cell, or NA, for each missing value", rows.Cells(), width)
		}
		values := make([]float64, len(places))
		for i, place := range places {
			if values[i], err = rows.Number(place); err != nil {
				return nil, err
			} else if math.Abs(values[i]) > limits[i] {
				return nil, rows.Errorf("column %d: %v is beyond %.3g; "+
					"leave the cell empty if it stands for a missing value", place+1, values[i], limits[i])
			}
		}
		switch time := values[0]; {
		case math.IsNaN(time):
			return nil, rows.Errorf("the time is missing; give it, or remove the row")
		case n == 0 && time < p.Start:
			return nil, rows.Errorf("the time %v is before the start, %v; remove the row, or set filter.start",
				time, p.Start)
		case n > 0 && time == o.Times[n-1]:
			return nil, rows.Errorf("the time %v is also that of line %d; "+
				"join the rows, with a column for each observation", time, o.Lines[n-1])
		case n > 0 && time < o.Times[n-1]:
			return nil, rows.Errorf("the time %v is before the %v of line %d; sort the rows by time",
				time, o.Times[n-1], o.Lines[n-1])
		case n == rules.MaxTimes || (n+1)*(len(values)-1) > maxObservedValues:
			return nil, rows.Errorf("a filter takes at most %d times and %d values; thin out the rows",
				rules.MaxTimes, maxObservedValues)
		}
		o.Times, o.Values = append(o.Times, values[0]), append(o.Values, values[1:])
		o.Lines = append(o.Lines, rows.Line())
	}
	if len(o.Times) == 0 && rows.Err() == nil {
		return nil, fmt.Errorf("%s has no rows; add one for each time", name)
	}
	return o, rows.Err()
}

func findColumns(name string, rows *table.Reader, columns []column) (places []int, err error) {
	for i, c := range columns {
		place, key := c.number-1, "the column of its [[observation]]"
		if i == 0 {
			key = "filter.time"
		}
		if c.name != "" {
			if place, err = rows.Column(c.name); err != nil {
				return nil, fmt.Errorf("%w, as %s", err, key)
			}
		}
		if width := len(rows.Columns()); place >= width {
			return nil, fmt.Errorf("%s has %d columns, and no column %d; mend %s", name, width, place+1, key)
		}
		if slices.Contains(places, place) {
			return nil, fmt.Errorf("%s: column %d would be read twice; mend %s", name, place+1, key)
		}
		places = append(places, place)
	}
	return places, nil
}
