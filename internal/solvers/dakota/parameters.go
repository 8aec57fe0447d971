package dakota

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/solvers"
)

// evaluation is what a parameters file says.
type evaluation struct {
	variables []solvers.Constant
	// derivatives number the variables that are continuous inputs, from 1.
	derivatives                     []int
	functions, components, metadata []string
	driver                          string
	id                              uint64
}

// entry is a line of the standard and the APREPRO format.
type entry struct {
	tag, value string
	isText     bool
}

// section is a count and as many entries. Its heading has a name in each format.
type section struct {
	standard, aprepro, value string
	entries                  []entry
}

func variableText(c solvers.Constant) string {
	if c.Kind == solvers.Float {
		return external.Real(c.Number)
	}
	return c.Text
}

// request is the sections before the evaluation's number.
func (e *evaluation) request() []section {
	var variables, functions, derivatives, components []entry
	for _, v := range e.variables {
		variables = append(variables, entry{v.Name, variableText(v), !v.IsNumber()})
	}
	for i, name := range e.functions {
		functions = append(functions, entry{tag: fmt.Sprintf("ASV_%d:%s", i+1, name), value: "1"})
	}
	for i, number := range e.derivatives {
		tag := fmt.Sprintf("DVV_%d:%s", i+1, e.variables[number-1].Name)
		derivatives = append(derivatives, entry{tag: tag, value: strconv.Itoa(number)})
	}
	for i, component := range e.components {
		components = append(components, entry{fmt.Sprintf("AC_%d:%s", i+1, e.driver), component, true})
	}
	return []section{
		counted("variables", "VARS", variables), counted("functions", "FNS", functions),
		counted("derivative_variables", "DER_VARS", derivatives),
		counted("analysis_components", "AN_COMPS", components),
	}
}

func (e *evaluation) sections() []section {
	var metadata []entry
	for i, label := range e.metadata {
		metadata = append(metadata, entry{fmt.Sprint("MD_", i+1), label, true})
	}
	id := section{standard: "eval_id", aprepro: "EVAL_ID", value: strconv.FormatUint(e.id, 10)}
	return append(e.request(), id, counted("metadata", "METADATA", metadata))
}

func counted(standard, aprepro string, entries []entry) section {
	return section{standard, aprepro, strconv.Itoa(len(entries)), entries}
}

// standard writes each value before its tag, in Dakota's columns.
func standard(sections []section) (text []byte) {
	const line = "%43s %s\n"
	for _, s := range sections {
		text = fmt.Appendf(text, line, s.value, s.standard)
		for _, e := range s.entries {
			text = fmt.Appendf(text, line, e.value, e.tag)
		}
	}
	return text
}

// aprepro writes assignments, with texts in quotes that open in the last column of a number.
func aprepro(sections []section) (text []byte) {
	line := strings.Repeat(" ", 20) + "{ %-15s = %22s }\n"
	for _, s := range sections {
		text = fmt.Appendf(text, line, "DAKOTA_"+s.aprepro, s.value)
		for _, e := range s.entries {
			if e.isText {
				e.value = fmt.Sprintf(`%22s%s"`, `"`, e.value)
			}
			text = fmt.Appendf(text, line, e.tag, e.value)
		}
	}
	return text
}

func (e *evaluation) json() ([]byte, error) {
	type variable struct {
		Label string          `json:"label"`
		Value json.RawMessage `json:"value"`
	}
	type response struct {
		ActiveSet int    `json:"active_set"`
		Label     string `json:"label"`
	}
	type component struct {
		Component string `json:"component"`
		Driver    string `json:"driver"`
	}
	// An empty list must not be written as null.
	file := struct {
		Components  []component `json:"analysis_components"`
		Derivatives []int       `json:"derivative_variables"`
		ID          uint64      `json:"eval_id,string"`
		Metadata    []string    `json:"metadata"`
		Responses   []response  `json:"responses"`
		Variables   []variable  `json:"variables"`
	}{
		[]component{}, append([]int{}, e.derivatives...), e.id, append([]string{}, e.metadata...),
		[]response{}, []variable{},
	}
	for _, text := range e.components {
		file.Components = append(file.Components, component{text, e.driver})
	}
	for _, name := range e.functions {
		file.Responses = append(file.Responses, response{1, name})
	}
	for _, v := range e.variables {
		value := numjson.AppendConstant(nil, v)
		if v.Kind == solvers.Float {
			value = numjson.AppendNumber(nil, v.Number)
		}
		file.Variables = append(file.Variables, variable{v.Name, value})
	}
	text, err := json.MarshalIndent(file, "", "    ")
	return append(text, '\n'), err
}
