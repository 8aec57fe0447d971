package study

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/dynamics"
	"github.com/mlmc/mlmc/internal/solvers/dynamics/rules"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

var (
	observationFileKeys = []string{"file", "time", "delimiter", "decimal", "skip_lines"}
	filterKeys          = slices.Concat(observationFileKeys, []string{"start", "ensembles", "budget_per_time", "pilot_times", "keep_states"})
	observationKeys     = []string{"output", "noise", "column"}
	twinKeys            = []string{"times", "interval", "seed"}
)

func (l layout) checkFilter(root *node) error {
	err := cmp.Or(l.check(root.Get("filter"), "key", filterKeys), l.check(root.Get("twin"), "key", twinKeys))
	for _, entry := range root.Get("observation").Items() {
		err = cmp.Or(err, l.check(entry, "key", observationKeys))
	}
	return err
}

// readFilter reads [filter], [twin] and the [[observation]]s.
func (s *Study) readFilter(root *node, out *writer) error {
	table, twin, sensors := root.Get("filter"), root.Get("twin"), root.Get("observation")
	if len(sensors.Items()) == 0 {
		if other := cmp.Or(table, twin); other != nil {
			return other.Errorf("nothing is observed; add an [[observation]] with an output and its noise")
		}
		return nil
	}
	if err := s.checkFilterModel(root); err != nil {
		return err
	}
	p := &dynamics.Problem{KeepStates: true}
	ensembles, pilotTimes := int64(16), int64(16)
	if err := cmp.Or(
		optional(table, "start", &p.Start, finite), optional(table, "keep_states", &p.KeepStates, boolean),
		optional(table, "ensembles", &ensembles, wholeNumber(1, rules.MaxEnsembles)),
		optional(table, "pilot_times", &pilotTimes, wholeNumber(1, rules.MaxTimes)),
		optional(table, "budget_per_time", &p.Budget, func(n *node) (float64, error) {
			budget, err := positive(n)
			return budget, cmp.Or(err, refusePointAsSeparator(n))
		}),
	); err != nil {
		return err
	}
	s.Filter, p.Ensembles, p.PilotTimes = p, int(ensembles), int(pilotTimes)
	samples := root.Get("run").Get("samples")
	if other := cmp.Or(table.Get("budget_per_time"), table.Get("pilot_times")); samples != nil && other != nil {
		return other.Errorf("has no meaning with the fixed samples at %s; remove one", samples.Place)
	}
	columns, err := s.readSensors(sensors, out)
	if err != nil {
		return err
	}
	out.header("[filter]")
	out.number("start", p.Start)
	out.integer("ensembles", ensembles)
	if out.literal("keep_states", strconv.FormatBool(p.KeepStates)); s.Options.Samples == nil {
		out.integer("pilot_times", pilotTimes)
	}
	if p.Budget > 0 {
		out.number("budget_per_time", p.Budget)
	}
	switch {
	case twin != nil:
		err = readTwin(twin, table, p, out)
	case table.Get("file") != nil:
		err = readObservationFile(root, columns, p, out)
	}
	if err != nil {
		return err
	}
	return locate(root, rules.Check(p, s.Model, s.Goals, s.Options))
}

func (s *Study) checkFilterModel(root *node) error {
	model := root.Get("model")
	if s.Problem != nil {
		return root.Get("design").Errorf("a study either optimises or filters; remove the [[design]]s or the [[observation]]s")
	}
	// An error shows again where the model is checked or used.
	if solver, err := s.Model.NewSolver(); err == nil {
		if closer, ok := solver.(io.Closer); ok {
			_ = closer.Close() // it has not been used
		}
		if _, ok := solver.(dynamics.Solver); !ok {
			return model.Get("name").Errorf("%s has no state that a filter could correct; use heat, allen-cahn, a worker, or a Go model with Dynamics", model.Get("name"))
		}
	}
	if s.levels() == 1 && s.Model.Levels[0].Cost == 0 {
		s.Model.Levels[0].Cost = 1
	}
	return nil
}

// readSensors also returns their columns.
func (s *Study) readSensors(list *node, out *writer) (columns []observedColumn, err error) {
	p := s.Filter
	err = expandVectors(list, s.Model.Outputs, func(entry *node) error {
		output, outputErr := selected(entry, "output", "output", s.Model.Outputs)
		noise, noiseErr := required(entry, "noise", "give the standard deviation of the observation's error", positive)
		c := observedColumn{name: s.Model.Outputs[output]}
		switch err := cmp.Or(outputErr, noiseErr, c.read(entry, "column")); {
		case err != nil:
			return err
		case len(columns) == rules.MaxSensors:
			return entry.Errorf("a filter observes at most %d values at a time; observe fewer", rules.MaxSensors)
		case slices.ContainsFunc(columns, c.same):
			return cmp.Or(caseClash(entry, c.name, "observed column", columns[slices.IndexFunc(columns, c.same)].name),
				entry.Errorf("the column %s is already observed; give each [[observation]] of one number a column of its own", c))
		}
		sensor := dynamics.Sensor{Output: output, Column: cmp.Or(c.name, s.Model.Outputs[output]), Noise: noise}
		columns, p.Sensors = append(columns, c), append(p.Sensors, sensor)
		entry.Expansions++
		out.header("[[observation]]")
		out.text("output", s.Model.Outputs[output])
		out.number("noise", noise)
		out.literal("column", c.String())
		return nil
	})
	return columns, err
}

func readTwin(table, filter *node, p *dynamics.Problem, out *writer) error {
	for _, key := range observationFileKeys {
		if n := filter.Get(key); n != nil {
			return n.Errorf("has no meaning with the [twin] at %s, which draws the observations; remove one", table.Place)
		}
	}
	const mend = "a twin experiment needs the number of times, and the interval between them"
	times, timesErr := required(table, "times", mend, wholeNumber(1, rules.MaxTimes))
	interval, intervalErr := required(table, "interval", mend, positive)
	p.Twin = &dynamics.Twin{Times: int(times), Interval: interval, Seed: 1}
	if err := cmp.Or(timesErr, intervalErr, optional(table, "seed", &p.Twin.Seed, seed)); err != nil {
		return err
	}
	out.header("[twin]")
	out.integer("times", times)
	out.number("interval", interval)
	out.integer("seed", int64(p.Twin.Seed))
	return nil
}

// observedColumn is a column of a CSV file, by its name or else its number from 1.
type observedColumn struct {
	name   string
	number int64
}

func (c *observedColumn) read(table *node, key string) (err error) {
	switch n := table.Get(key); {
	case n == nil:
	case n.Kind == document.String:
		c.name, err = word(n)
	default:
		c.name = ""
		c.number, err = wholeNumber(1, math.MaxInt32)(n)
	}
	return err
}

func (c observedColumn) same(other observedColumn) bool {
	return c.number == other.number && strings.EqualFold(c.name, other.name)
}

// String is TOML.
func (c observedColumn) String() string {
	if c.name == "" {
		return strconv.FormatInt(c.number, 10)
	}
	return quote(c.name)
}
