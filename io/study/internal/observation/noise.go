package observation

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/internal/filter/space"
	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

const covarianceKey, correlationKey, lengthKey = "noise_covariance", "noise_correlation", "noise_correlation_length"

var noiseKeys = []string{covarianceKey, correlationKey, lengthKey}

// readNoise sets the correlation of the sensors' errors, and from a covariance their deviations too.
func readNoise(root keys.Reader, p *dynamics.Problem) {
	filter, m := root.In("filter"), len(p.Sensors)
	i := slices.IndexFunc(noiseKeys, func(key string) bool { return filter.Has(key) })
	if i < 0 || root.Failed() {
		return
	}
	key, value := noiseKeys[i], filter.In(noiseKeys[i])
	filter.Forbid(noiseKeys[i+1:], "there is a %s too; keep one", key)
	if key == lengthKey {
		lengths := readLengths(root, key, keys.Positive, p)
		for at := 0; at < m*m && !root.Failed(); at++ {
			distance := space.Distance(p.Positions[at/m], p.Positions[at%m], lengths, p.Period)
			p.Correlation = append(p.Correlation, math.Exp(-distance))
		}
	} else {
		matrix := readMatrix(value, key, p.Sensors)
		if !root.Failed() {
			value.Blame(setCorrelation(p, matrix, key == covarianceKey))
		}
	}
	if root.Failed() {
		return
	}
	if sensor := rules.Dependent(p.Correlation, m); sensor >= 0 && key == lengthKey {
		value.Failf("leaves the error of %s no part of its own; shorten it, or give each observation another place",
			p.Sensors[sensor].Column)
	} else if sensor >= 0 {
		value.Failf("is not positive definite, as the row of %s is the first to show; "+
			"check its entries and give them more digits, or add a little to the variances", p.Sensors[sensor].Column)
	}
}

// readMatrix reads a row for each sensor, from the study or from a file.
func readMatrix(value keys.Reader, key string, sensors []dynamics.Sensor) (matrix [][]float64) {
	m := len(sensors)
	if value.Kind == document.String || value.Kind == document.Table {
		source := fileOf(value)
		readTable(value, source, func(file io.Reader) (err error) {
			matrix, err = matrixIn(source, file, sensors)
			return err
		})
		format := value.Aside().Out
		format.Text("file", source.Path)
		source.WriteFormat(format)
		value.Out.Value(key, keys.InlineTable(strings.Split(strings.TrimSpace(format.String()), "\n")...))
		return matrix
	}
	wrong := func(row *document.Node) bool { return !isList(row) || len(row.Items()) != m }
	if wrong(value.Node) || slices.ContainsFunc(value.Items(), wrong) {
		value.Failf("must be a CSV file, or a list of %d rows of %d numbers, one for each observed value", m, m)
	}
	matrix = keys.Convert(value, keys.ListOf(keys.ListOf(keys.Finite)))
	value.Out.Value(key, keys.FormatList(matrix, func(row []float64) string {
		return keys.FormatList(row, keys.FormatNumber)
	}))
	return matrix
}

// matrixIn takes the sensors in their order, or in that of a header. Below a header, each row may start with its name.
func matrixIn(source keys.CSV, file io.Reader, sensors []dynamics.Sensor) ([][]float64, error) {
	m, name := len(sensors), source.Written
	for _, sensor := range sensors {
		source.Options.Names = append(source.Options.Names, sensor.Column)
	}
	rows, err := table.NewReader(name, file, source.Options)
	if err != nil {
		return nil, err
	}
	header := rows.Columns()
	labels, named := len(header)-m, strings.Join(header, "") != ""
	if labels != 0 && (labels != 1 || !named) {
		return nil, fmt.Errorf("%s has %d columns for %d observed values; give a row and a column for each",
			name, len(header), m)
	}
	places := make([]int, m)
	for i, sensor := range sensors {
		places[i] = i
		if !named {
			continue
		}
		if places[i], err = rows.Column(sensor.Column); err != nil {
			return nil, fmt.Errorf("%w, or leave out the header", err)
		} else if places[i] < labels || slices.Contains(places[:i], places[i]) {
			return nil, fmt.Errorf("%s: the header does not name each observed value once; mend it, or leave it out",
				name)
		}
	}
	matrix, place := make([][]float64, m), labels
	for ; rows.Next(); place++ {
		if place == len(header) {
			return nil, rows.Errorf("there are more rows than the %d observed values; give one for each", m)
		}
		if labels > 0 && !strings.EqualFold(rows.Text(0), header[place]) {
			return nil, rows.Errorf("this row is named %.40q; put the rows in the order of the columns, with %q here",
				rows.Text(0), header[place])
		}
		if matrix[slices.Index(places, place)], err = numbersAt(rows, places); err != nil {
			return nil, err
		}
	}
	if rows.Err() == nil && place < len(header) {
		return nil, fmt.Errorf("%s has %d rows for %d observed values; give one for each", name, place-labels, m)
	}
	return matrix, rows.Err()
}

// setCorrelation takes the lower triangle of a matrix that is symmetric to rounding.
func setCorrelation(p *dynamics.Problem, matrix [][]float64, isCovariance bool) error {
	const rounding = 1e-9
	m := len(matrix)
	deviations := make([]float64, m)
	p.Correlation = make([]float64, m*m)
	for i, row := range matrix {
		name := p.Sensors[i].Column
		deviations[i] = math.Sqrt(row[i])
		switch {
		case isCovariance && !(deviations[i] >= 1/dynamics.Largest && deviations[i] <= dynamics.Largest):
			return fmt.Errorf("the variance of %s is %v; give one above 0, from 1e-260 to 1e260", name, row[i])
		case isCovariance:
			p.Sensors[i].Noise = deviations[i]
		case math.Abs(row[i]-1) > rounding:
			return fmt.Errorf("the diagonal has %v for %s; make it 1, or give the matrix as %s", row[i], name,
				covarianceKey)
		}
		p.Correlation[i*m+i] = 1
		for j, value := range row[:i] {
			if math.Abs(value-matrix[j][i])/deviations[i]/deviations[j] > rounding {
				return fmt.Errorf("it has both %v and %v for %s with %s; make the matrix symmetric",
					matrix[j][i], value, p.Sensors[j].Column, name)
			}
			p.Correlation[i*m+j] = value / deviations[i] / deviations[j]
			p.Correlation[j*m+i] = p.Correlation[i*m+j]
		}
	}
	return nil
}
