// Package command attaches any executable to a study. It is started once for each
// solve, without a shell, in a fresh folder. See docs/solvers.md.
package command

import (
	"fmt"
	"slices"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
	"github.com/mlmc/mlmc/solvers/internal/launch"
	"github.com/mlmc/mlmc/solvers/internal/numbers"
	"github.com/mlmc/mlmc/solvers/internal/placeholder"
	"github.com/mlmc/mlmc/solvers/internal/process"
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

// compile returns nil where there is no pattern.
func (s Source) compile() (pattern *numbers.Pattern, err error) {
	if s.Pattern != "" {
		pattern, err = numbers.Compile(s.Pattern)
	}
	return pattern, err
}

const stdinName = "mlmc-stdin.txt"

// Attach gives a model its solver. Each level is that of one config's Program.
func Attach(model *solvers.Model, setup *solvers.Setup, configs []Config) error {
	plan := launch.NewPlan(setup)
	for _, config := range configs {
		if err := config.addTo(plan, setup); err != nil {
			return external.OnLevel(config.Program.Levels[0], err)
		}
	}
	plan.Attach(model)
	return nil
}

func (config Config) addTo(plan *launch.Plan, setup *solvers.Setup) error {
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
		var err error
		if output.Series {
			err = e.addSeries(source, output, config.Columns[series], series)
			series++
		} else {
			err = e.add(source, output, first)
			first += output.Size
		}
		if err != nil {
			return external.Blame("outputs", err)
		}
		if source.File != "" && !slices.Contains(options.Own, source.File) {
			options.Own = append(options.Own, source.File)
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
	histories []history
}

// group holds the outputs that are read together, from one source.
type group struct {
	Source
	pattern *numbers.Pattern
	outputs []solvers.Output
	// places are those of its values among all the outputs.
	places []int
}

func (e *exchange) add(source Source, output solvers.Output, first int) (err error) {
	i := slices.IndexFunc(e.groups, func(g group) bool { return g.Source == source })
	if i < 0 {
		i, e.groups = len(e.groups), append(e.groups, group{Source: source})
		e.groups[i].pattern, err = source.compile()
	}
	g := &e.groups[i]
	g.outputs = append(g.outputs, output)
	for j := range output.Size {
		g.places = append(g.places, first+j)
	}
	return err
}

func (e *exchange) addSeries(source Source, output solvers.Output, columns Columns, place int) (err error) {
	i := slices.IndexFunc(e.histories, func(h history) bool { return h.Source == source })
	if i < 0 {
		i, e.histories = len(e.histories), append(e.histories, history{Source: source})
		e.histories[i].pattern, err = source.compile()
	}
	h := &e.histories[i]
	h.outputs, h.places = append(h.outputs, output), append(h.places, place)
	h.series = append(h.series, numbers.Series{Name: output.Name, Value: columns.Value, Time: columns.Time})
	return err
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

func (e *exchange) Read(outputs []float64, a external.Attempt, folder string, stdout *process.Tail) (err error) {
	for _, h := range e.histories {
		if err := h.record(a, folder, stdout); err != nil {
			return err
		}
	}
	var text, name string
	for i, g := range e.groups {
		switch {
		case i > 0 && g.File == e.groups[i-1].File:
		case g.File == "":
			text, name = numbers.Plain(stdout.Bytes()), "stdout"
		default:
			name = g.File
			if text, err = launch.ReadFile(folder, name); err != nil {
				return err
			}
		}
		values := make([]float64, len(g.places))
		if err := g.read(values, text); err != nil {
			return fmt.Errorf("cannot read %s from %s: %w", g.describe(), name, err)
		}
		for j, place := range g.places {
			outputs[place] = values[j]
		}
	}
	return nil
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
