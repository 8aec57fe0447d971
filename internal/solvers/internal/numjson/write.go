package numjson

import (
	"encoding/json"
	"math"
	"strconv"

	"github.com/mlmc/mlmc/solvers"
)

// AppendText writes a string.
func AppendText(dst []byte, text string) []byte {
	quoted, _ := json.Marshal(text) // every string has an encoding
	return append(dst, quoted...)
}

// Comma writes what comes before the element at a place in a list.
func Comma(dst []byte, place int) []byte {
	if place > 0 {
		return append(dst, ',')
	}
	return dst
}

// AppendList writes a list of numbers. Each has a point or an exponent, so that
// languages which tell integers apart get one type.
func AppendList(dst []byte, values []float64) []byte {
	dst = append(dst, '[')
	for i, value := range values {
		dst = AppendNumber(Comma(dst, i), value)
	}
	return append(dst, ']')
}

// AppendNumber writes a number exactly, as AppendList does.
func AppendNumber(dst []byte, value float64) []byte {
	if value == math.Trunc(value) && math.Abs(value) < 1e15 {
		return strconv.AppendFloat(dst, value, 'f', 1, 64)
	}
	return strconv.AppendFloat(dst, value, 'g', -1, 64)
}

// AppendInput writes an input's values in one sample: a list for a vector, and texts as strings.
func AppendInput(dst []byte, input solvers.Argument, values []float64) []byte {
	if input.Vector {
		dst = append(dst, '[')
	}
	for i, value := range values {
		dst = Comma(dst, i)
		if input.Texts != nil || input.Whole {
			dst = AppendConstant(dst, input.Constant(value))
		} else {
			dst = AppendNumber(dst, value)
		}
	}
	if input.Vector {
		dst = append(dst, ']')
	}
	return dst
}

// AppendConstant writes a parameter or a level's key with its own type.
func AppendConstant(dst []byte, c solvers.Constant) []byte {
	if c.Kind == solvers.String {
		return AppendText(dst, c.Text)
	}
	return append(dst, c.Text...)
}
