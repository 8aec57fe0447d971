package offline

import (
	"math"
	"strconv"
	"strings"
)

// written is a number with the text that it was read from.
type written struct {
	value float64
	text  string
}

// digits counts the significant ones. Those of zero are all that are written.
func (w written) digits() (count int) {
	for _, r := range w.text {
		if strings.ContainsRune("eEdDqQ", r) {
			break
		}
		if '1' <= r && r <= '9' || r == '0' && (count > 0 || w.value == 0) {
			count++
		}
	}
	return count
}

// rounds reports whether the number may be another one, shown with fewer digits or changed by a relative slack.
func (w written) rounds(exact, slack float64) bool {
	first := 0.0 // the power of ten of the first digit
	if w.value != 0 {
		_, exponent, _ := strings.Cut(strconv.FormatFloat(w.value, 'e', -1, 64), "e")
		first, _ = strconv.ParseFloat(exponent, 64)
	} else if strings.ContainsAny(w.text, "eE") {
		return exact == 0
	}
	unit := math.Pow(10, first+1-float64(w.digits()))
	return math.Abs(w.value-exact) <= unit/2+slack*math.Abs(exact)
}

// echoes compares an input, which a solver may have held in single precision.
func (w written) echoes(input float64) bool { return w.rounds(input, 2e-7) }

// repeats compares an answer with an earlier one. Either may be the rounded one, and a spreadsheet cuts a number off
// after 15 digits. A short whole number is more likely another answer than a rounded one.
func (w written) repeats(earlier float64) bool {
	const slack, shortWhole, manyDigits = 2e-14, 3, 6
	if w.digits() < shortWhole && !strings.ContainsAny(w.text, ".,") {
		return w.value == earlier
	}
	was := written{earlier, strconv.FormatFloat(earlier, 'e', -1, 64)}
	return w.rounds(earlier, slack) || was.digits() >= manyDigits && was.rounds(w.value, slack)
}
