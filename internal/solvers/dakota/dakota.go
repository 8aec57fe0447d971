// Package dakota runs a Dakota analysis driver, with the parameters and results files of Dakota's fork interface. See
// docs/reference/protocols.md.
package dakota

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/launch"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model], as some levels have them.
type Config struct {
	Program external.Program
	// ParametersFile and ResultsFile are the driver's last two arguments.
	ParametersFile, ResultsFile string
	// Variables are names that a placeholder could use, in the driver's order. The
	// default is the inputs, the levels' keys and the parameters.
	Variables          []string
	AnalysisComponents []string
	// Designs is true if an optimisation solves each sample for many designs.
	Designs bool
}

// The formats of the files.
const (
	Standard = "standard"
	APREPRO  = "aprepro"
	JSON     = "json"
)

// Files holds the keys of [model] that say how all levels exchange their files. The zero value is Dakota's default.
type Files struct {
	ParametersFormat, ResultsFormat string
	// Metadata label the values that follow the functions in a results file.
	Metadata []string
	// Tag adds the eval_id to the files' names, and Verbatim does not add the names to the command.
	Tag, Verbatim bool
}

// Attach gives a model its solver. Each level is that of one config's Program.
func Attach(model *solvers.Model, setup *solvers.Setup, configs []Config, files Files,
	fields ...fieldfile.Source) error {
	return launch.Attach(model, setup, configs, func(c Config, plan *launch.Plan, setup *solvers.Setup) error {
		return c.addTo(plan, setup, files, fields)
	})
}

// token includes what makes it an escape, or a shell's variable.
var token = regexp.MustCompile(`\$?\{+(PARAMETERS|RESULTS)\}+`)

// start tells the driver the names of its files: in its arguments, in place of its tokens and in its environment. A
// token gives way to a name of the study.
func (config Config) start(setup *solvers.Setup, files Files) external.Program {
	program, mark, scope := config.Program, "", placeholder.NewScope(setup)
	if files.Tag {
		mark = launch.TagMark
	}
	parameters, results := config.ParametersFile+mark, config.ResultsFile+mark
	names := map[string]string{"{PARAMETERS}": parameters, "{RESULTS}": results}
	program.Command = slices.Clone(program.Command)
	for i, word := range program.Command {
		program.Command[i] = token.ReplaceAllStringFunc(word, func(found string) string {
			if _, err := scope.Name(strings.Trim(found, "{}")); err == nil || names[found] == "" {
				return found
			}
			return names[found]
		})
	}
	if !files.Verbatim {
		program.Command = append(program.Command, parameters, results)
	}
	program.Environment = append([]external.Variable{
		{Name: "DAKOTA_PARAMETERS_FILE", Value: parameters}, {Name: "DAKOTA_RESULTS_FILE", Value: results},
	}, program.Environment...)
	return program
}

func (config Config) addTo(plan *launch.Plan, setup *solvers.Setup, files Files,
	fields []fieldfile.Source) (err error) {
	defer func() { err = external.OnLevel(config.Program.Levels[0], err) }()
	program, e := config.start(setup, files), &exchange{Config: config, Files: files, fields: fields}
	own := []string{config.ParametersFile, config.ResultsFile}
	e.outputs = slices.DeleteFunc(slices.Clone(setup.Outputs), func(o solvers.Output) bool { return o.Field })
	for _, field := range fields {
		if !slices.Contains(own, field.File) {
			own = append(own, field.File)
		}
	}
	e.scope, err = plan.Add(program, launch.Options{
		Own: own, Written: []string{config.ParametersFile},
		SearchStudyDir: true, Exchange: e, Tag: e.tag, Mend: "add %q to variables",
	})
	if err != nil {
		return err
	}
	if e.Variables == nil {
		e.Variables = defaultVariables(setup, len(program.Levels))
	}
	for _, name := range e.Variables {
		variable, err := e.scope.Name(name)
		if err == nil && strings.ContainsAny(name, " \t\r\n") {
			err = fmt.Errorf("%q cannot be a Dakota descriptor; remove its spaces", name)
		}
		if err != nil {
			return external.Blame("variables", err)
		}
		e.variables = append(e.variables, variable)
	}
	for _, output := range e.outputs {
		if output.Size == 0 {
			return external.Blame("outputs",
				fmt.Errorf("a driver is told how many values to return; give the series %s a size", output.Name))
		}
		e.sizes = append(e.sizes, output.Size)
		for i := range output.Size {
			e.functions = append(e.functions, descriptor(output.Name, output.Vector || output.Series, i))
		}
	}
	return nil
}

func defaultVariables(setup *solvers.Setup, levels int) []string {
	var names []string
	for _, argument := range setup.Arguments {
		names = append(names, argument.Name)
	}
	for _, key := range setup.Levels[0].Keys {
		names = append(names, key.Name)
	}
	if len(setup.Levels[0].Keys) == 0 && levels > 1 {
		names = append(names, "level")
	}
	for _, parameter := range setup.Parameters {
		names = append(names, parameter.Name)
	}
	// Derived values come last, so that adding one moves no other variable.
	names = slices.DeleteFunc(names, func(name string) bool { return external.FindDerived(setup, name) != nil })
	for _, value := range setup.Derived {
		names = append(names, value.Name)
	}
	return names
}

// descriptor numbers the elements of a vector from 1, as Dakota does.
func descriptor(name string, vector bool, i int) string {
	if !vector {
		return name
	}
	return name + "_" + strconv.Itoa(i+1)
}

type exchange struct {
	Config
	Files
	scope     *placeholder.Scope
	variables []placeholder.Text
	functions []string
	outputs   []solvers.Output
	sizes     []int
	fields    []fieldfile.Source
}

func (e *exchange) Texts() []placeholder.Text { return e.variables }

func (e *exchange) evaluation(a external.Attempt, values *placeholder.Values) *evaluation {
	ev := &evaluation{
		functions: e.functions, components: e.AnalysisComponents, metadata: e.Metadata, driver: e.Program.Command[0],
	}
	for _, variable := range e.variables {
		v, _ := variable.Value(values) // a bare name always has one
		for i, x := range v.Numbers {
			c := v.Input.Constant(x)
			c.Name = descriptor(v.Name, v.Vector, i)
			ev.variables = append(ev.variables, c)
			if c.Kind == solvers.Float {
				ev.derivatives = append(ev.derivatives, len(ev.variables))
			}
		}
		v.Constant.Name = v.Name
		if v.Numbers == nil {
			ev.variables = append(ev.variables, v.Constant)
		}
	}
	var fits bool
	if ev.id, fits = evalID(a); !fits || e.Designs {
		ev.id = digestID(a, standard(ev.request()))
	}
	return ev
}

// tag is what follows the names of a solve's files.
func (e *exchange) tag(a external.Attempt, values *placeholder.Values) string {
	if !e.Tag {
		return ""
	}
	return fmt.Sprint(".", e.evaluation(a, values).id)
}

func (e *exchange) Write(folder string, a external.Attempt, values *placeholder.Values) (err error) {
	var text []byte
	ev := e.evaluation(a, values)
	switch e.ParametersFormat {
	case JSON:
		text, err = ev.json()
	case APREPRO:
		text = aprepro(ev.sections())
	default:
		text = standard(ev.sections())
	}
	if err != nil {
		return err
	}
	tag := e.tag(a, values)
	if e.Tag {
		// A copied folder may hold the files of earlier runs, or links to them.
		_ = os.Remove(filepath.Join(folder, e.ParametersFile+tag))
		_ = os.Remove(filepath.Join(folder, e.ResultsFile+tag))
	}
	return launch.WriteFile(folder, e.ParametersFile+tag, text)
}

func (e *exchange) Read(outputs []float64, a external.Attempt, folder string, _ launch.Printed) error {
	name := e.ResultsFile
	if e.Tag {
		values := e.scope.NewValues()
		values.Select(a, folder)
		name += e.tag(a, values)
	}
	text, err := launch.ReadFile(folder, name, true)
	if err != nil {
		return err
	}
	var values []float64
	if e.ResultsFormat == JSON {
		values, err = readJSON(text, e.functions)
	} else {
		values, err = readStandard(text, e.functions, e.Metadata)
	}
	if errors.Is(err, errReported) {
		return fmt.Errorf("%w in %s", err, name)
	} else if err != nil {
		return fmt.Errorf("cannot read %s: %w", name, err)
	}
	if values, err = a.RecordAmong(e.outputs, e.sizes, values); err != nil {
		return err
	}
	copy(outputs, values)
	return fieldfile.Collect(e.fields, nil, a, folder, nil)
}
