package umbridge

import (
	"regexp"

	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
)

// config is a JSON object, cut at its string values.
type config struct {
	// literals[i] comes before texts[i], and the last one ends the object.
	literals []string
	texts    []placeholder.Text
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"(:?)`)

func parseConfig(scope *placeholder.Scope, object string) (c config, err error) {
	done := 0
	for _, at := range jsonString.FindAllStringSubmatchIndex(object, -1) {
		if isKey := at[3] > at[2]; isKey {
			continue
		}
		text, err := scope.Parse(numjson.New([]byte(object[at[0]:at[1]])).Text())
		if err == nil {
			err = text.RefuseFiles()
		}
		if err != nil {
			return c, err
		}
		c.literals, c.texts, done = append(c.literals, object[done:at[0]]), append(c.texts, text), at[1]
	}
	c.literals = append(c.literals, object[done:])
	return c, nil
}

// fill gives a string that is one placeholder the type of its value.
func (c config) fill(values *placeholder.Values) ([]byte, error) {
	object := []byte(c.literals[0])
	for i, text := range c.texts {
		switch v, typed := text.Value(values); {
		case !typed:
			filled, err := text.Fill(values)
			if err != nil {
				return nil, err
			}
			object = numjson.AppendText(object, filled)
		case v.Numbers != nil:
			object = numjson.AppendInput(object, v.Input, v.Numbers)
		default:
			object = numjson.AppendConstant(object, v.Constant)
		}
		object = append(object, c.literals[i+1]...)
	}
	return object, nil
}
