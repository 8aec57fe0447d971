// Package dakota runs a Dakota analysis driver, with the standard parameters and
// results files of Dakota's fork interface. See docs/solvers.md.
package dakota

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/launch"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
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

// Attach gives a model its solver. Each level is that of one config's Program.
func Attach(model *solvers.Model, setup *solvers.Setup, configs []Config, fields ...fieldfile.Source) error {
	return launch.Attach(model, setup, configs, func(c Config, plan *launch.Plan, setup *solvers.Setup) error {
		return c.addTo(plan, setup, fields)
	})
}

func (config Config) addTo(plan *launch.Plan, setup *solvers.Setup, fields []fieldfile.Source) (err error) {
	defer func() { err = external.OnLevel(config.Program.Levels[0], err) }()
	program := config.Program
	program.Command = append(slices.Clip(program.Command), config.ParametersFile, config.ResultsFile)
	e, own := &exchange{Config: config, fields: fields}, []string{config.ParametersFile, config.ResultsFile}
	e.outputs = slices.DeleteFunc(slices.Clone(setup.Outputs), func(o solvers.Output) bool { return o.Field })
	for _, field := range fields {
		if !slices.Contains(own, field.File) {
			own = append(own, field.File)
		}
	}
	scope, err := plan.Add(program, launch.Options{
		Own: own, Written: []string{config.ParametersFile},
		SearchStudyDir: true, Exchange: e, Mend: "add %q to variables",
	})
	if err != nil {
		return err
	}
	if e.Variables == nil {
		e.Variables = defaultVariables(setup, len(program.Levels))
	}
	for _, name := range e.Variables {
		variable, err := scope.Name(name)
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
	variables []placeholder.Text
	functions []string
	outputs   []solvers.Output
	sizes     []int
	fields    []fieldfile.Source
}

func (e *exchange) Texts() []placeholder.Text { return e.variables }

func (e *exchange) Write(folder string, a external.Attempt, values *placeholder.Values) error {
	var variables, functions, derivatives, components []string
	for _, variable := range e.variables {
		v, _ := variable.Value(values) // a bare name always has one
		for i, x := range v.Numbers {
			name := descriptor(v.Name, v.Vector, i)
			if c := v.Input.Constant(x); c.Kind != solvers.Float {
				variables = append(variables, line(c.Text, name))
				continue
			}
			variables = append(variables, line(external.Real(x), name))
			derivatives = append(derivatives, line(len(variables), fmt.Sprintf("DVV_%d:%s", len(derivatives)+1, name)))
		}
		if v.Constant.Kind == solvers.Float {
			variables = append(variables, line(external.Real(v.Constant.Number), v.Name))
		} else if v.Numbers == nil {
			variables = append(variables, line(v.Constant.Text, v.Name))
		}
	}
	for i, name := range e.functions {
		functions = append(functions, line(1, fmt.Sprintf("ASV_%d:%s", i+1, name)))
	}
	for i, component := range e.AnalysisComponents {
		components = append(components, line(component, fmt.Sprintf("AC_%d:%s", i+1, e.Program.Command[0])))
	}
	text := section("variables", variables) + section("functions", functions) +
		section("derivative_variables", derivatives) + section("analysis_components", components)
	id, fits := evalID(a)
	if !fits || e.Designs {
		id = digestID(a, []byte(text))
	}
	return launch.WriteFile(folder, e.ParametersFile, []byte(text+line(id, "eval_id")+section("metadata", nil)))
}

// line is a value and its tag, in Dakota's columns.
func line[T int | uint64 | string](value T, tag string) string {
	return fmt.Sprintf("%43v %s\n", value, tag)
}

func section(tag string, lines []string) string {
	return line(len(lines), tag) + strings.Join(lines, "")
}

func (e *exchange) Read(outputs []float64, a external.Attempt, folder string, _ launch.Printed) error {
	text, err := launch.ReadFile(folder, e.ResultsFile, true)
	if err != nil {
		return err
	}
	if start := strings.TrimSpace(text); strings.EqualFold(start[:min(len(start), len("fail"))], "fail") {
		return errors.New("the driver reported a failure in " + e.ResultsFile)
	}
	values := make([]float64, len(e.functions))
	if err := numbers.Pairs(values, text, e.functions); err != nil {
		return fmt.Errorf("cannot read %s: %w", e.ResultsFile, err)
	}
	if values, err = a.RecordAmong(e.outputs, e.sizes, values); err != nil {
		return err
	}
	copy(outputs, values)
	return fieldfile.Collect(e.fields, nil, a, folder, nil)
}
