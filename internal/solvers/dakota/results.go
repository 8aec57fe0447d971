package dakota

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
)

var errReported = errors.New("the driver reported a failure")

// readStandard returns the values of the functions. Those of the metadata follow them in the file.
func readStandard(text string, functions, metadata []string) ([]float64, error) {
	start := strings.TrimSpace(text)
	if strings.EqualFold(start[:min(len(start), len("fail"))], "fail") {
		return nil, errReported
	}
	values := make([]float64, len(functions)+len(metadata))
	err := numbers.Pairs(values, text, slices.Concat(functions, metadata))
	if err != nil && strings.HasPrefix(start, "{") {
		err = errors.New(`it looks like JSON; set results_format = "json" under [model]`)
	}
	return values[:len(functions)], err
}

// readJSON returns the values of the functions, which are found by their labels in any letter case.
func readJSON(text string, functions []string) ([]float64, error) {
	places := make(map[string]int, len(functions))
	for j, name := range functions {
		places[strings.ToLower(name)] = j
	}
	values, found, s := make([]float64, len(functions)), make([]bool, len(functions)), numjson.New([]byte(text))
	var wrong error
	failed := false
	readFunction := func(label string) {
		j, wanted := places[strings.ToLower(label)]
		switch {
		case !wanted:
			s.Skip()
			return
		case found[j]:
			wrong = fmt.Errorf("it has the function %s twice", functions[j])
		}
		found[j] = true
		if s.Peek() != '"' {
			values[j] = s.Number()
			return
		}
		quoted := s.Text()
		value, err := strconv.ParseFloat(strings.TrimSpace(quoted), 64)
		values[j] = value
		if err != nil {
			wrong = fmt.Errorf("the function %s is %.40q, which is not a number", functions[j], quoted)
		}
	}
	s.Object(func(key string) {
		switch key = strings.ToLower(key); {
		case key == "functions":
			s.Object(readFunction)
		case key == "fail" && s.Peek() == '"':
			failed = failed || strings.EqualFold(s.Text(), "true")
		default:
			failed = failed || key == "fail" && strings.ContainsRune("tT1", rune(s.Peek()))
			s.Skip()
		}
	})
	switch missing := slices.Index(found, false); {
	case failed:
		return nil, errReported
	case s.Err() != nil:
		return nil, s.Err()
	case s.Peek() != 0:
		return nil, errors.New("it has more text after its object; write one evaluation")
	case missing >= 0:
		return nil, fmt.Errorf(`it lacks %s; write { "functions": { %q: 1.5 } }, with a value for each output`,
			functions[missing], functions[missing])
	}
	return values, wrong
}
