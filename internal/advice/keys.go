package advice

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/io/prose"
	"github.com/mlmc/mlmc/solvers"
)

// Keys holds the settings of each of a study's levels.
type Keys [][]solvers.Setting

// setting starts one in the text of a level.
var setting = regexp.MustCompile(`(?:^\{|, )([^\s,"]+) = `)

// KeysOf reads the levels of a run's identity.
func KeysOf(identity []solvers.Setting) (k Keys) {
	for _, s := range identity {
		if s.Name != "level "+strconv.Itoa(len(k)) {
			continue
		}
		var level []solvers.Setting
		text := strings.TrimSuffix(s.Value, "}")
		values := setting.Split(text, -1)
		for i, match := range setting.FindAllStringSubmatch(text, -1) {
			level = append(level, solvers.Setting{Name: match[1], Value: values[i+1]})
		}
		k = append(k, level)
	}
	return k
}

// valueOn is a key's text on a level, which may lack it.
func (k Keys) valueOn(level int, name string) string {
	if i := slices.IndexFunc(k[level], func(s solvers.Setting) bool { return s.Name == name }); i >= 0 {
		return k[level][i].Value
	}
	return ""
}

// varying leaves out the settings of a level that all the levels share.
func (k Keys) varying(level int) []solvers.Setting {
	return slices.DeleteFunc(slices.Clone(k[level]), func(s solvers.Setting) bool {
		for other := range k {
			if k.valueOn(other, s.Name) != s.Value {
				return false
			}
		}
		return len(k) > 1
	})
}

// Of writes the keys that tell a level from the others, as in "cells = 80".
func (k Keys) Of(level int) string {
	if level < 0 || level >= len(k) {
		return ""
	}
	var keys []string
	for _, s := range k.varying(level) {
		keys = append(keys, s.Name+" = "+s.Value)
	}
	return strings.Join(keys, ", ")
}

// Named is a level's number with its keys.
func (k Keys) Named(level int) string {
	name := "level " + strconv.Itoa(level)
	if keys := k.Of(level); keys != "" {
		name += " (" + keys + ")"
	}
	return name
}

// numbers gives a key's value on every level, or nil unless all are numbers.
func (k Keys) numbers(name string) (values []float64) {
	for level := range k {
		value, err := strconv.ParseFloat(k.valueOn(level, name), 64)
		if err != nil || math.IsInf(value, 0) || math.IsNaN(value) {
			return nil
		}
		values = append(values, value)
	}
	return values
}

// At writes the keys of a new level, whose position is -1 below the first, 0.5 between the first two, and so on. A key
// goes on by the factor of its nearest step, past the last level by that of its mean step, and in steps of 1 if it
// counts refinements. The text is empty where a key is not a number, or where no value is left for it.
func (k Keys) At(position float64) string {
	if len(k) < 2 {
		return ""
	}
	from := min(max(int(math.Floor(position)), 0), len(k)-2)
	var keys []string
	isNew := false
	for _, s := range k.varying(from) {
		values := k.numbers(s.Name)
		if values == nil {
			return ""
		}
		a, b, steps := values[from], values[from+1], position-float64(from)
		if last := len(k) - 1; position > float64(last) {
			a, b, steps = values[0], values[last], position/float64(last)
		}
		whole, counts := true, true
		for i, v := range values {
			whole, counts = whole && v == math.Trunc(v), counts && v == values[0]+float64(i)
		}
		value := a * math.Pow(b/a, steps)
		if counts || !(a*b > 0) {
			value = a + (b-a)*steps
		}
		if !whole {
			value = prose.Round(value, 3)
		} else if value = math.Round(value); value < min(1, slices.Min(values)) {
			return ""
		}
		isNew = isNew || value != a && value != b
		text := strconv.FormatFloat(value, 'g', -1, 64)
		if whole {
			text = strconv.FormatFloat(value, 'f', 0, 64)
		}
		keys = append(keys, s.Name+" = "+text)
	}
	if !isNew {
		return ""
	}
	return strings.Join(keys, ", ")
}

// size finds the first key that rises or falls on every level, with its values. A count of refinements is no size.
func (k Keys) size() (name string, values []float64) {
	for _, s := range k.varying(0) {
		values := k.numbers(s.Name)
		monotone, counts := values != nil && slices.Min(values) > 0, true
		for i := 1; monotone && i < len(values); i++ {
			monotone = (values[i]-values[i-1])*(values[1]-values[0]) > 0
			counts = counts && values[i] == values[i-1]+1
		}
		if monotone && !counts {
			return s.Name, values
		}
	}
	return "", nil
}
