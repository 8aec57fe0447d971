package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/internal/record"
)

const absent = "-"

// significant rounds a number to some digits.
func significant(n record.Number, digits int) string {
	if !n.Known() {
		return absent
	}
	return strconv.FormatFloat(float64(n), 'g', digits, 64)
}

// magnitude is the power of ten of a number's first digit.
func magnitude(n record.Number) int { return int(math.Floor(math.Log10(math.Abs(float64(n))))) }

// resolved formats a number with at least the given digits. One that varies little about a large offset gets
// enough more to show three digits of its scale of variation.
func resolved(n, scale record.Number, digits int) string {
	if n.Known() && n != 0 && scale.Known() && scale > 0 {
		digits = max(digits, min(magnitude(n)-magnitude(scale)+3, 16))
	}
	return significant(n, digits)
}

// toError shows a value down to the second digit of its error.
func toError(value, err record.Number) string {
	if !value.Known() || value == 0 || !err.Known() {
		return significant(value, 10)
	} else if err <= 0 {
		return significant(value, 15)
	}
	if decimals := 1 - magnitude(err); decimals >= 0 && decimals <= 8 && magnitude(value) < 9 {
		return fixed(value, decimals)
	}
	return strconv.FormatFloat(float64(value), 'e', min(max(magnitude(value)-magnitude(err)+1, 1), 16), 64)
}

func fixed(n record.Number, decimals int) string {
	if !n.Known() {
		return absent
	}
	return strconv.FormatFloat(float64(n), 'f', decimals, 64)
}

// meanText is a mean, with the digits that its variance calls for.
func meanText(mean, variance record.Number) string {
	return resolved(mean, record.Number(math.Sqrt(float64(variance))), 5)
}

// Duration gives a time to about three digits, in the unit that suits it.
func Duration(seconds float64) string {
	const day, year = 86400, 365.25 * 86400
	switch {
	case seconds < 0.01:
		return fmt.Sprintf("%.2gms", 1000*seconds)
	case seconds < 60:
		return fmt.Sprintf("%.3gs", math.Round(100*seconds)/100)
	case seconds < 3600:
		return (time.Duration(seconds) * time.Second).String()
	case seconds < 2*day:
		return strings.TrimSuffix((time.Duration(seconds/60) * time.Minute).String(), "0s")
	case seconds < year:
		return fmt.Sprintf("%.3g days", seconds/day)
	}
	return fmt.Sprintf("%.2g years", seconds/year)
}

// Printable replaces control characters other than newlines and tabs, so that a
// name or a solver's message cannot drive the terminal.
func Printable(text string) string { return prose.Printable(text) }

// collect lists a function of each element.
func collect[S, T any](list []S, of func(S) T) (values []T) {
	for _, element := range list {
		values = append(values, of(element))
	}
	return values
}
