package external

import (
	"math"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/solvers"
)

// numberWidth is the field that CalculiX and Abaqus give a number. CalculiX drops the
// rest without a word, and the exponent with it.
const numberWidth = 20

// IsWhole reports whether a number is an integer that a float64 counts exactly.
func IsWhole(value float64) bool { return value == math.Trunc(value) && math.Abs(value) < 1<<53 }

// ExactNumber is the shortest text that reads back as the same number, and an integer
// for a whole number.
func ExactNumber(value float64) string {
	if IsWhole(value) {
		return strconv.FormatInt(int64(value), 10)
	}
	return strconv.FormatFloat(value, 'g', -1, 64)
}

// Number is ExactNumber where that fits numberWidth, and otherwise has as many digits as
// fit, which is at least 13. It keeps the point, the zero before it and the exponent's
// sign, without which Fortran, JSON or YAML would read something else.
func Number(value float64) string {
	text := ExactNumber(value)
	for decimals := 15; len(text) > numberWidth; decimals-- {
		if text = compact(value); len(text) > numberWidth {
			text = compact(rounded(value, decimals))
		}
	}
	return text
}

// rounded keeps some decimals of the mantissa, or one fewer while that overflows.
func rounded(value float64, decimals int) float64 {
	near, err := strconv.ParseFloat(strconv.FormatFloat(value, 'e', decimals, 64), 64)
	if err != nil {
		return rounded(value, decimals-1)
	}
	return near
}

var unpadExponent = strings.NewReplacer("e-0", "e-", "e+0", "e+")

// compact is the shorter of the exact texts with and without an exponent.
func compact(value float64) string {
	scientific := unpadExponent.Replace(strconv.FormatFloat(value, 'e', -1, 64))
	if !strings.Contains(scientific, ".") {
		scientific = strings.Replace(scientific, "e", ".0e", 1)
	}
	if plain := strconv.FormatFloat(value, 'f', -1, 64); len(plain) <= len(scientific) && strings.Contains(plain, ".") {
		return plain
	}
	return scientific
}

// ConstantText is a constant as a program gets it where no format is given.
func ConstantText(c solvers.Constant) string {
	if c.Kind == solvers.Float && len(c.Text) > numberWidth {
		return Real(c.Number)
	}
	return c.Text
}

// Real is Number with a point or an exponent, for a reader that tells integers apart.
func Real(value float64) string {
	if IsWhole(value) {
		return Number(value) + ".0"
	}
	return Number(value)
}
