// Package command attaches any executable to a study. It is started once for each
// solve, without a shell, in a fresh folder. See docs/reference/solvers.md.
package command

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/fieldfile"
	"github.com/mlmc/mlmc/internal/solvers/internal/launch"
	"github.com/mlmc/mlmc/internal/solvers/internal/numbers"
	"github.com/mlmc/mlmc/internal/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/internal/solvers/internal/process"
	"github.com/mlmc/mlmc/solvers"
)

// Config holds the keys of a study's [model], as some levels have them.
type Config struct {
	Program external.Program
	// Stdin is a text with placeholders, and StdinFile a file; at most one is set.
	Stdin, StdinFile string
	// Sources say where each of the setup's outputs is.
	Sources []Source
	// Columns has an entry for each of the setup's series.
	Columns []Columns
}

// Source is a place from which outputs are read. The zero value is the last line
// of stdout.
type Source struct {
	File, Pattern string
}

const stdinName = "mlmc-stdin.txt"

// Attach gives a model its solver. Each level is that of one config's Program. The fields, and the vectors that are
// columns of tables, have an entry in tables, in the order of the outputs.
func Attach(model *solvers.Model, setup *solvers.Setup, configs []Config, tables ...fieldfile.Source) error {
	return launch.Attach(model, setup, configs, func(c Config, plan *launch.Plan, setup *solvers.Setup) error {
		return c.addTo(plan, setup, tables)
	})
}

func (config Config) addTo(plan *launch.Plan, setup *solvers.Setup, tables []fieldfile.Source) (err error) {
	defer func() { err = external.OnLevel(config.Program.Levels[0], err) }()
	e := &exchange{hasStdin: config.Stdin != ""}
	options := launch.Options{
		Stdin: config.StdinFile, Exchange: e,
		Mend: "write {%s} in command, stdin, environment or a file listed under templates, " +
			"since no other file is filled",
	}
	if e.hasStdin {
		options.Stdin, options.Own, options.Written = stdinName, []string{stdinName}, []string{stdinName}
	}
	first, series := 0, 0
	for i, output := range setup.Outputs {
		source := config.Sources[i]
		if source.File != "" && !slices.Contains(options.Own, source.File) {
			options.Own = append(options.Own, source.File)
		}
		if len(tables) > 0 && tables[0].Name == output.Name {
			e.tables, tables = append(e.tables, tables[0]), tables[1:]
			e.tables[len(e.tables)-1].File = source.File
			first += output.Size
			continue
		}
		groups := &e.groups
		if output.Series {
			groups = &e.histories
		}
		g, err := join(groups, source, output)
		if err != nil {
			return external.Blame("outputs", err)
		}
		if output.Series {
			columns := config.Columns[series]
			g.series = append(g.series, numbers.Series{Name: output.Name, Value: columns.Value, Time: columns.Time})
			g.places = append(g.places, series)
			series++
		} else {
			for range output.Size {
				g.places = append(g.places, first)
				first++
			}
		}
	}
	scope, err := plan.Add(config.Program, options)
	if err != nil {
		return err
	}
	e.stdin, err = scope.Parse(config.Stdin)
	return external.Blame("stdin", err)
}

type exchange struct {
	hasStdin  bool
	stdin     placeholder.Text
	groups    []group
	histories []group
	tables    []fieldfile.Source
}

// group holds the outputs that are read together, from one source: either numbers or series.
type group struct {
	Source
	pattern *numbers.Pattern
	outputs []solvers.Output
	series  []numbers.Series
	// places are the positions of its values among the model's outputs, or of its series among the model's series.
	places []int
}

// join adds an output to the group of its source, which it creates if need be.
func join(groups *[]group, source Source, output solvers.Output) (g *group, err error) {
	i := slices.IndexFunc(*groups, func(g group) bool { return g.Source == source })
	if i < 0 {
		i, *groups = len(*groups), append(*groups, group{Source: source})
	}
	g = &(*groups)[i]
	g.outputs = append(g.outputs, output)
	if source.Pattern != "" && g.pattern == nil {
		g.pattern, err = numbers.Compile(source.Pattern)
	}
	return g, err
}

func (e *exchange) Texts() []placeholder.Text { return []placeholder.Text{e.stdin} }

func (e *exchange) Write(folder string, _ external.Attempt, values *placeholder.Values) error {
	if !e.hasStdin {
		return nil
	}
	text, err := e.stdin.Append(nil, values)
	if err != nil {
		return fmt.Errorf("stdin: %w", err)
	}
	// Fortran's READ takes an unfinished line for the end of the file.
	if len(text) == 0 || text[len(text)-1] != '\n' {
		text = append(text, '\n')
	}
	return launch.WriteFile(folder, stdinName, text)
}

func (e *exchange) Read(outputs []float64, a external.Attempt, folder string, stdout launch.Printed) (err error) {
	for _, h := range e.histories {
		if err := h.record(a, folder, stdout); err != nil {
			return err
		}
	}
	var text string
	for i, g := range e.groups {
		if i == 0 || g.File != e.groups[i-1].File || (g.pattern == nil) != (e.groups[i-1].pattern == nil) {
			if text, err = g.text(folder, stdout, false); err != nil {
				return err
			}
		}
		values := make([]float64, len(g.places))
		if err := g.read(values, text); err != nil {
			return fmt.Errorf("cannot read %s from %s: %w", g.describe(), g.name(), err)
		}
		for j, place := range g.places {
			outputs[place] = values[j]
		}
	}
	return fieldfile.Collect(e.tables, outputs, a, folder, stdout.Last())
}

func (g *group) name() string { return cmp.Or(g.File, "stdout") }

// text returns the end of the group's source, or the whole of it. A pattern looks at what all steps printed.
func (g *group) text(folder string, stdout launch.Printed, whole bool) (string, error) {
	if g.pattern == nil {
		stdout = launch.Printed{stdout.Last()}
	}
	switch {
	case g.File != "" && g.pattern != nil && !whole:
		return launch.ReadLog(folder, g.File)
	case g.File != "":
		return launch.ReadFile(folder, g.File, whole)
	case whole && slices.ContainsFunc(stdout, (*process.Tail).Cut):
		return "", fmt.Errorf("it printed more than %d MiB, so the start of its series is lost; write them to a file",
			process.KeptStdout>>20)
	}
	return stdout.Text(), nil
}

func (g *group) read(values []float64, text string) error {
	switch {
	case g.pattern != nil:
		return g.pattern.Read(values, text)
	case g.File != "":
		return numbers.File(values, text, g.outputs)
	}
	return numbers.LastLine(values, text, g.outputs)
}

func (g *group) describe() string {
	if len(g.outputs) == 1 {
		return g.outputs[0].Name
	}
	return "the outputs"
}

// Column is a column of a table, by its Number from 1 or by its Title.
type Column = numbers.Column

// Columns say where in its Source a series has its values and its times.
type Columns struct {
	Value, Time Column
}

// record reads a group of series.
func (g *group) record(a external.Attempt, folder string, stdout launch.Printed) error {
	text, err := g.text(folder, stdout, true)
	if err != nil {
		return err
	}
	read := numbers.Table
	if g.pattern != nil {
		read = g.pattern.Series
	}
	points, err := read(text, g.series)
	if err != nil {
		var names []string
		for _, output := range g.outputs {
			names = append(names, output.Name)
		}
		return fmt.Errorf("cannot read the series %.200s from %s: %w", strings.Join(names, ", "), g.name(), err)
	}
	for i, p := range points {
		if err := a.Record(g.places[i], g.outputs[i], p.Times, p.Values); err != nil {
			return err
		}
	}
	return nil
}
