package keys

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/mlmc/mlmc/io/study/internal/document"
)

// maxDuration is just below the range of a time.Duration.
const maxDuration = 2_500_000 * time.Hour

var (
	durationText = regexp.MustCompile(`^(?:([\d.]+)d)?((?:[\d.]+(?:h|m|s|ms|us|µs|ns))*)$`)
	spacedUnit   = regexp.MustCompile(`\pZ*(\pL+)\pZ*`)
)

// ParseDuration reads a positive duration as a study file writes it, such as
// "90s" or "1d12h".
func ParseDuration(written string) (time.Duration, error) {
	text := spacedUnit.ReplaceAllString(strings.ToLower(strings.TrimSpace(written)), "$1")
	parts := durationText.FindStringSubmatch(text)
	switch {
	case commaInNumber.MatchString(text):
		return 0, fmt.Errorf("%.60q is not a duration; %s", written, document.CommaMend)
	case parts == nil || text == "":
		return 0, fmt.Errorf(`%.60q is not a duration; write one such as "90s", "1h30m" or "2d"`, written)
	}
	daysAsHours, daysErr := time.ParseDuration("0" + parts[1] + "h")
	rest, restErr := time.ParseDuration("0s" + parts[2])
	total := 24*daysAsHours + rest
	tooLong := daysAsHours > maxDuration/24 || rest > maxDuration-24*daysAsHours
	if daysErr != nil || restErr != nil || tooLong || total <= 0 {
		return 0, durationOutOfRange(fmt.Sprintf("%.60q", written))
	}
	return total, nil
}

// Duration converts a text such as "90s".
func Duration(n *node) (time.Duration, error) {
	d, err := ParseDuration(n.Text)
	if err == nil {
		return d, nil
	}
	if _, notNumber := strconv.ParseFloat(n.Text, 64); notNumber == nil {
		return 0, n.Errorf("%v, or a number with no quotes", err)
	}
	return 0, n.Errorf("%v", err)
}

// DurationOrSeconds also takes a bare number of seconds.
func DurationOrSeconds(n *node) (time.Duration, error) {
	if n.Kind == document.String {
		return Duration(n)
	}
	seconds, err := Positive(n)
	if err != nil {
		return 0, err
	}
	nanoseconds := math.Round(seconds * float64(time.Second))
	if nanoseconds < 1 || nanoseconds > float64(maxDuration) {
		return 0, n.Errorf("%v", durationOutOfRange(n.String()))
	}
	return time.Duration(nanoseconds), nil
}

func durationOutOfRange(written string) error {
	return fmt.Errorf("cannot be %s; give a duration above 0 and up to %dh", written, maxDuration/time.Hour)
}
