// Package observation reads the tables of a filter, [filter], [twin] and [[observation]], and its file of observations.
package observation

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/filter/rules"
	"github.com/mlmc/mlmc/internal/solvers/assemble"
	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
	"github.com/mlmc/mlmc/solvers"
)

// So many ensembles know their variance to about a third, and so many times let a pilot pass its start.
const usualEnsembles, usualPilotTimes = 16, 16

var fileKeys = []string{"file", "time", "delimiter", "decimal", "skip_lines"}

// Sections are the tables that this package reads.
var Sections = keys.Layout{
	{Table: "filter", Keys: slices.Concat(fileKeys, noiseKeys, []string{"localisation_radius", "period"},
		[]string{"start", "ensembles", "budget_per_time", "pilot_times", "keep_states"})},
	{Table: "observation", Keys: []string{"output", "noise", "column", "at"}},
	{Table: "twin", Keys: []string{"times", "interval", "seed"}},
}

// Read returns nil for a study that observes nothing.
func Read(root keys.Reader, model solvers.Model) *dynamics.Problem {
	if root.In("observation").Len() == 0 {
		root.Forbid([]string{"filter", "twin"},
			"nothing is observed; add an [[observation]] with an output and its noise")
		return nil
	}
	if root.In("design").Len() > 0 {
		root.In("design").Failf("a study either optimises or filters; remove the [[design]]s or the [[observation]]s")
	} else if assemble.Stateless(model) {
		name := root.In("model").In("name")
		name.Failf("%s has no state that a filter could correct; "+
			"use heat, allen-cahn, advection, a worker, or a Go model with Dynamics", name)
	}
	p, filter := &dynamics.Problem{PilotTimes: usualPilotTimes}, root.In("filter")
	columns := readSensors(root.In("observation"), model.Outputs, filter.Has(covarianceKey), p)
	root.Out.Header("[filter]")
	p.Start = filter.Number("start", 0, keys.Finite)
	p.Ensembles = filter.Count("ensembles", usualEnsembles, 1, rules.MaxEnsembles)
	p.KeepStates = filter.Bool("keep_states", true)
	p.Period = readLengths(root, "period", keys.Finite, p)
	p.Radius = readLengths(root, "localisation_radius", keys.Positive, p)
	readNoise(root, p)
	samples := root.In("run").Get("samples")
	if samples == nil || filter.Has("pilot_times") {
		p.PilotTimes = filter.Count("pilot_times", usualPilotTimes, 1, rules.MaxTimes)
	}
	if filter.Has("budget_per_time") {
		p.Budget = filter.Number("budget_per_time", 0, keys.Budget)
	}
	if samples != nil {
		filter.Forbid([]string{"budget_per_time", "pilot_times"},
			"has no meaning with the fixed samples at %s; remove one", samples.Place)
	}
	if twin := root.In("twin"); twin.Node != nil {
		filter.Forbid(fileKeys, "has no meaning with the [twin] at %s, which draws the observations; remove one",
			twin.Place)
		p.Twin = readTwin(twin)
	} else if filter.Has("file") {
		readFile(filter, columns, p)
	}
	return p
}

// readSensors also returns their columns.
func readSensors(list keys.Reader, outputs []string, hasCovariance bool, p *dynamics.Problem) (columns []column) {
	// points are those of an entry's elements that are still to come.
	var points [][]float64
	for entry := range list.EachElement(outputs) {
		output := entry.Selected("output", "output", outputs)
		if hasCovariance {
			entry.Forbid([]string{"noise"}, "filter.%s gives it; remove this, or give that matrix as %s",
				covarianceKey, correlationKey)
		} else {
			entry.Need("noise", "give the standard deviation of the observation's error")
		}
		noise := keys.Optional(entry, "noise", 0, keys.Positive)
		c := keys.Optional(entry, "column", column{name: outputs[output]}, convertColumn)
		if len(columns) == rules.MaxSensors {
			entry.Failf("a filter observes at most %d values at a time; observe fewer", rules.MaxSensors)
		} else if i := slices.IndexFunc(columns, c.same); i >= 0 {
			entry.CaseClash(c.name, "observed column", columns[i].name)
			entry.Failf("the column %s is already observed; "+
				"give each [[observation]] of one number a column of its own", c)
		}
		sensor := dynamics.Sensor{Output: output, Column: cmp.Or(c.name, outputs[output]), Noise: noise}
		columns, p.Sensors = append(columns, c), append(p.Sensors, sensor)
		entry.Out.Header("[[observation]]")
		entry.Out.Text("output", outputs[output])
		if !hasCovariance {
			entry.Out.Number("noise", noise)
		}
		entry.Out.Value("column", c)
		if entry.Has("at") && len(points) == 0 {
			points = readPoints(entry.In("at"), entry.Expansions)
		}
		if len(points) > 0 {
			addPosition(entry, points[0], p)
			points = points[1:]
		}
	}
	return columns
}

func readTwin(twin keys.Reader) *dynamics.Twin {
	const mend = "a twin experiment needs the number of times, and the interval between them"
	twin.Out.Header("[twin]")
	twin.Need("times", mend)
	times := twin.Count("times", 0, 1, rules.MaxTimes)
	twin.Need("interval", mend)
	return &dynamics.Twin{Times: times, Interval: twin.Number("interval", 0, keys.Positive), Seed: twin.Seed()}
}

// column is a column of a CSV file, by its name or else its number from 1.
type column struct {
	name   string
	number int
}

func convertColumn(n *document.Node) (c column, err error) {
	if n.Kind == document.String {
		c.name, err = keys.Text(n)
	} else {
		c.number, err = keys.Whole(1, math.MaxInt32)(n)
	}
	return c, err
}

func (c column) same(other column) bool {
	return c.number == other.number && strings.EqualFold(c.name, other.name)
}

// String is TOML.
func (c column) String() string {
	if c.name == "" {
		return strconv.Itoa(c.number)
	}
	return keys.Quote(c.name)
}
