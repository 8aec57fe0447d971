package record

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/random"
	"github.com/mlmc/mlmc/solvers"
)

// The names of the settings that describe inputs.
const inputPrefix, positionPrefix, textsPrefix = "input ", "input number ", "the texts of "

// identifyInputs lists each input's distribution and position. The values of a vector share their texts.
func identifyInputs(inputs []random.Variable) (identity []solvers.Setting) {
	for i, input := range inputs {
		identity = append(identity, solvers.Setting{Name: inputPrefix + input.Name, Value: input.Distribution.String()},
			solvers.Setting{Name: fmt.Sprint(positionPrefix, i), Value: input.Name})
		name := wholeInput(input.Name)
		if texts := random.Texts(input.Distribution); texts != nil && (i == 0 || wholeInput(inputs[i-1].Name) != name) {
			var list strings.Builder
			encoder := json.NewEncoder(&list)
			encoder.SetEscapeHTML(false)
			_ = encoder.Encode(texts) // every string has an encoding
			value := strings.TrimSpace(list.String())
			identity = append(identity, solvers.Setting{Name: textsPrefix + name, Value: value})
		}
	}
	return identity
}

// wholeInput is the vector that a column belongs to, or else the column.
func wholeInput(column string) string {
	name, _, _ := strings.Cut(column, "[")
	return name
}

// Laws returns the String of each input's distribution. It is empty where that is not known, as for imported samples.
func (s *State) Laws() []string {
	values, laws := valuesOf(s.Identity), make([]string, len(s.Inputs))
	for i, name := range s.Inputs {
		laws[i] = values[inputPrefix+name]
	}
	return laws
}

// TextInput is an input of texts, whose columns in the samples hold positions among them.
type TextInput struct {
	Name    string
	Texts   []string
	Columns []int
}

// TextInputs are in the order of the inputs.
func (s *State) TextInputs() (inputs []TextInput) {
	values := valuesOf(s.Identity)
	for i, column := range s.Inputs {
		input := TextInput{Name: wholeInput(column), Columns: []int{i}}
		if last := len(inputs) - 1; last >= 0 && inputs[last].Name == input.Name {
			inputs[last].Columns = append(inputs[last].Columns, i)
		} else if list := values[textsPrefix+input.Name]; json.Unmarshal([]byte(list), &input.Texts) == nil {
			inputs = append(inputs, input)
		}
	}
	return inputs
}

// Text is the one at a position, and empty if there is none.
func (in TextInput) Text(position float64) string {
	if position >= 0 && position < float64(len(in.Texts)) {
		return in.Texts[int(position)]
	}
	return ""
}
