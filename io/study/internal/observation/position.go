package observation

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/mlmc/mlmc/internal/filter/space"
	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

// readPoints reads the key at of an entry that stands for some sensors, and returns the coordinates of each.
func readPoints(at keys.Reader, count int) (points [][]float64) {
	coordinates := keys.ListOf(keys.Finite)
	switch {
	case at.Kind == document.Table && at.Has("start", "step"):
		Sections.Check(at, "key", []string{"start", "step"})
		const mend = "give the first position and the step to the next, as in { start = 0, step = 0.1 }"
		start := keys.Required(at, "start", mend, coordinates)
		step := keys.Required(at, "step", mend, keys.OneOrEach(len(start), keys.Finite))
		for i := 0; i < count && !at.Failed(); i++ {
			points = append(points, slices.Clone(start))
			for axis := range start {
				points[i][axis] += float64(float64(i) * step[axis])
			}
		}
	case at.Kind == document.Table || at.Kind == document.String:
		source := fileOf(at, "coordinates")
		if at.Kind == document.Table {
			source.Options.Names = keys.Convert(at.In("coordinates"), keys.ListOf(keys.Text))
		}
		readTable(at, source, func(file io.Reader) (err error) {
			points, err = pointsIn(source, file, count)
			return err
		})
	case count == 1 && !slices.ContainsFunc(at.Values(), isList):
		points = [][]float64{keys.Convert(at, coordinates)}
	default:
		points = keys.Convert(at, keys.ListOf(coordinates))
	}
	if len(points) != count {
		at.Failf("has %d positions for %d observed values; give one for each, as in [0.1, 0.2] or [[0, 1], [2, 1]]",
			len(points), count)
	}
	return points
}

func isList(n *document.Node) bool { return n.Kind == document.List }

// fileOf reads a path, or a table with the key file and perhaps some more.
func fileOf(r keys.Reader, more ...string) keys.CSV {
	if r.Kind == document.String {
		return r.CSVAt()
	}
	Sections.Check(r, "key", slices.Concat([]string{"file"}, keys.FormatKeys, more))
	return r.CSV()
}

// readTable blames a value for whatever is wrong with the file that it names.
func readTable(r keys.Reader, source keys.CSV, read func(io.Reader) error) {
	if r.Failed() {
		return
	}
	file, err := source.Open()
	if err == nil {
		err = read(file)
		_ = file.Close() // it was only read
	}
	r.Blame(err)
}

// numbersAt returns some cells of the current row, none of which may be missing.
func numbersAt(rows *table.Reader, places []int) (values []float64, err error) {
	values = make([]float64, len(places))
	for i, place := range places {
		if values[i], err = rows.Number(place); err != nil {
			return nil, err
		} else if math.IsNaN(values[i]) {
			return nil, rows.Errorf("column %d has no value; fill it in", place+1)
		}
	}
	return values, nil
}

// pointsIn reads the columns that the source names, or else all.
func pointsIn(source keys.CSV, file io.Reader, count int) (points [][]float64, err error) {
	rows, err := table.NewReader(source.Written, file, source.Options)
	if err != nil {
		return nil, err
	}
	const mend = `name the columns to use, as in at = { file = "gauges.csv", coordinates = ["x", "y"] }`
	places := make([]int, len(source.Options.Names))
	for i, name := range source.Options.Names {
		if places[i], err = rows.Column(name); err != nil {
			return nil, err
		}
	}
	// Only x, y and z are taken unasked, since an index or a reading would pass for a coordinate too.
	for place, name := range rows.Columns() {
		if source.Options.Names != nil {
			break
		}
		if name != "" && len(rows.Columns()) > 1 && keys.IndexFold([]string{"x", "y", "z"}, name) != place {
			return nil, fmt.Errorf("%s has columns other than x, y and z in this order; %s", source.Written, mend)
		}
		places = append(places, place)
	}
	for rows.Next() {
		point, err := numbersAt(rows, places)
		if err != nil {
			return nil, err
		} else if len(points) == count {
			return nil, rows.Errorf("there are more rows than the %d observed values; give one for each", count)
		}
		points = append(points, point)
	}
	if rows.Err() == nil && len(points) < count {
		return nil, fmt.Errorf("%s has %d rows for %d observed values; give one for each", source.Written,
			len(points), count)
	}
	return points, rows.Err()
}

// addPosition appends that of an entry's sensor.
func addPosition(entry keys.Reader, point []float64, p *dynamics.Problem) {
	if len(point) < 1 || len(point) > space.MaxAxes {
		entry.In("at").Failf("has %d coordinates for one value; give 1 to %d", len(point), space.MaxAxes)
	} else if len(p.Positions) > 0 && len(point) != len(p.Positions[0]) {
		entry.In("at").Failf("has %d coordinates for %s, but the first position has %d; give all the same axes",
			len(point), entry.In("output"), len(p.Positions[0]))
	}
	p.Positions = append(p.Positions, point)
	entry.Out.Value("at", keys.FormatList(point, keys.FormatNumber))
}

// readLengths reads a key of [filter] that has a length for each axis, or one for all. It needs every position.
func readLengths(root keys.Reader, key string, convert keys.Converter[float64], p *dynamics.Problem) []float64 {
	value := root.In("filter").In(key)
	if value.Node == nil {
		return nil
	}
	for _, entry := range root.In("observation").Each() {
		entry.Need("at", "filter."+key+" needs the position of every observation, as in at = [0.25, 0.5]")
	}
	if root.Failed() {
		return nil
	}
	lengths := keys.Convert(value, keys.OneOrEach(len(p.Positions[0]), convert))
	if !root.Failed() {
		root.Out.NumberOrList(key, lengths)
	}
	return lengths
}
