package command

import (
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers/internal/launch"
	"github.com/mlmc/mlmc/solvers/internal/numbers"
	"github.com/mlmc/mlmc/solvers/internal/process"
)

// Column is a column of a table, by its Number from 1 or by its Title.
type Column = numbers.Column

// Columns say where in its Source a series has its values and its times.
type Columns struct {
	Value, Time Column
}

// record reads a group of series.
func (g *group) record(a external.Attempt, folder string, stdout *process.Tail) (err error) {
	var text string
	name := g.File
	switch {
	case name != "":
		if text, err = launch.ReadWhole(folder, name); err != nil {
			return err
		}
	case stdout.Cut():
		return fmt.Errorf("it printed more than %d MiB, so the start of its series is lost; write them to a file",
			process.KeptStdout>>20)
	default:
		text, name = numbers.Plain(stdout.Bytes()), "stdout"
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
		return fmt.Errorf("cannot read the series %.200s from %s: %w", strings.Join(names, ", "), name, err)
	}
	for i, p := range points {
		if err := a.Record(g.places[i], g.outputs[i], p.Times, p.Values); err != nil {
			return err
		}
	}
	return nil
}
