// Package series turns the time series of a model into ordinary outputs, so that
// the run loop, the archive and every statistic serve them.
//
// A series becomes its averages over a few windows, which all end with it, and over
// equal bins. The column with its own name is its average after the burn-in; where
// that is chosen later, after the longest one on offer.
package series

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Bins is the number of equal parts of a series whose means are kept.
const Bins = 32

// The windows start at these bins of the time after a fixed burn-in. All but the
// last are burn-ins on offer; that one shows whether the series has settled.
var (
	fixedWindows     = []int{0, 16}
	automaticWindows = []int{0, 1, 2, 4, 6, 8, 12, 16, 24}
)

// Columns are the positions of a series among a model's outputs.
type Columns struct {
	Windows []Window
	Bins    [Bins]int
	// Start and End hold the series' first and last time, and Opening that at which
	// the first window starts.
	Start, Opening, End int
}

// Window is the last part of a series.
type Window struct {
	// From is the fraction of the first window that this one leaves out.
	From float64
	// Mean holds the time average, VarianceOfMean the series' own estimate of that
	// average's variance, and Moments the central moments 2 to 4 in time.
	Mean, VarianceOfMean int
	Moments              [3]int
}

// void gives sample n a series that covers no time, and whose averages are all NaN.
func (c Columns) void(outputs [][]float64, n int) {
	outputs[c.Start][n], outputs[c.Opening][n], outputs[c.End][n] = 0, 0, 0
	averages := slices.Clone(c.Bins[:])
	for _, w := range c.Windows {
		averages = append(append(averages, w.Mean, w.VarianceOfMean), w.Moments[:]...)
	}
	for _, column := range averages {
		outputs[column][n] = math.NaN()
	}
}

const startSuffix = ": start time"

// columnsOf names every column of a series, and asks where it is.
func columnsOf(name string, windows []int, position func(column string) int) Columns {
	c := Columns{
		Start: position(name + startSuffix), Opening: position(name + ": window start time"),
		End: position(name + ": end time"),
	}
	for i, bin := range windows {
		stem := fmt.Sprintf("%s: from %d/%d ", name, bin, Bins)
		mean := stem + "mean"
		if i == len(windows)-2 {
			mean = name
		}
		w := Window{
			From: float64(bin) / Bins, Mean: position(mean), VarianceOfMean: position(stem + "variance of mean"),
		}
		for p := range w.Moments {
			w.Moments[p] = position(fmt.Sprint(stem, "moment ", p+2))
		}
		c.Windows = append(c.Windows, w)
	}
	for bin := range c.Bins {
		c.Bins[bin] = position(fmt.Sprint(name, ": bin ", bin))
	}
	return c
}

// Find returns the series among some outputs, by the position of their names, and
// how many first outputs are the model's own or such names.
func Find(outputs []string) (found map[int]Columns, named int) {
	found, named = map[int]Columns{}, len(outputs)
	positions := make(map[string]int, len(outputs))
	for i, output := range outputs {
		positions[output] = i
	}
	for i, output := range outputs {
		name, isStart := strings.CutSuffix(output, startSuffix)
		if !isStart {
			continue
		}
		for _, windows := range [][]int{automaticWindows, fixedWindows} {
			whole := true
			c := columnsOf(name, windows, func(column string) int {
				at, known := positions[column]
				whole = whole && known
				return at
			})
			if whole && positions[name] < min(i, named) {
				found[positions[name]], named = c, min(i, named)
				break
			}
		}
	}
	return found, named
}

// appendColumns adds the series to a model's outputs: their names, then the rest.
func appendColumns(outputs, series []string, windows []int) (all []string, columns []Columns, err error) {
	all = slices.Concat(outputs, series)
	for i, name := range series {
		columns = append(columns, columnsOf(name, windows, func(column string) int {
			if column == name {
				return len(outputs) + i
			}
			if slices.Contains(all[:len(outputs)+len(series)], column) {
				err = fmt.Errorf("the output %q has the name of a column of the series %q; rename it", column, name)
			}
			all = append(all, column)
			return len(all) - 1
		}))
	}
	return all, columns, err
}
