package observation

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

func matrixOf(text string) ([][]float64, error) {
	sensors := []dynamics.Sensor{{Column: "a"}, {Column: "b"}}
	return matrixIn(keys.CSV{Written: "r.csv"}, strings.NewReader(text), sensors)
}

func pointsOf(text string, coordinates ...string) ([][]float64, error) {
	source := keys.CSV{Written: "r.csv"}
	source.Options.Names = coordinates
	return pointsIn(source, strings.NewReader(text), 2)
}

func TestMatricesAreReadAsUsersSaveThem(t *testing.T) {
	for _, text := range []string{
		"4,0.5\n0.5,1\n", "4.0e+00 5e-1\n5e-1 1", "B;A\r\n1;0,5\r\n0,5;4\r\n", ",a,b\na,4,0.5\nb,0.5,1\n",
		"sensor,b,a\nb,1,0.5\na,0.5,4\n",
	} {
		if matrix, err := matrixOf(text); err != nil || fmt.Sprint(matrix) != "[[4 0.5] [0.5 1]]" {
			t.Errorf("%q gave %v, %v", text, matrix, err)
		}
	}
	for text, says := range map[string]string{
		"4,0.5\n":                    "has 1 rows for 2",
		"0,1\n4,0.5\n0.5,1\n":        "r.csv:3: there are more rows",
		"0,4,0.5\n1,0.5,1\n":         "has 3 columns for 2",
		"4,\n0.5,1\n":                "r.csv:1: column 2 has no value",
		"a,c\n4,0.5\n0.5,1\n":        "or leave out the header",
		",a,b\nb,0.5,1\na,4,0.5\n":   `r.csv:2: this row is named "b"`,
		"a,b,c\n1,0,0\n0,1,0\n0,0,1": "does not name each observed value once",
	} {
		if _, err := matrixOf(text); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%q gave %v, want %q", text, err, says)
		}
	}
}

func TestPositionsAreReadFromTheirColumns(t *testing.T) {
	const named = "id,north,east\n7,2,1\n8,4,3\n"
	for text, coordinates := range map[string][]string{
		"1 2\n3 4": nil, "X;Y\n1;2\n3;4": nil, named: {"east", "north"},
	} {
		if points, err := pointsOf(text, coordinates...); err != nil || fmt.Sprint(points) != "[[1 2] [3 4]]" {
			t.Errorf("%q gave %v, %v", text, points, err)
		}
	}
	if _, err := pointsOf(named); err == nil || !strings.Contains(err.Error(), "name the columns to use") {
		t.Errorf("an index passed for a coordinate: %v", err)
	}
}

func FuzzMatricesAndPositions(f *testing.F) {
	f.Add(",a,b\na,4,0.5\nb,0.5,1\n")
	f.Add("x;y\n1;2\n3;4")
	f.Fuzz(func(t *testing.T, text string) {
		matrix, err := matrixOf(text)
		if err == nil && (len(matrix) != 2 || len(matrix[0]) != 2 || len(matrix[1]) != 2) {
			t.Errorf("accepted %v", matrix)
		}
		if points, err := pointsOf(text); err == nil && (len(points) != 2 || len(points[0]) != len(points[1])) {
			t.Errorf("accepted %v", points)
		}
	})
}
