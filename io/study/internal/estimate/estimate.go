// Package estimate reads a study's [[estimate]] tables. The list in statistics.go names every statistic.
package estimate

import (
	"slices"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/invalid"
	"github.com/mlmc/mlmc/internal/solvers/pickfreeze"
	"github.com/mlmc/mlmc/internal/solvers/series"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

var (
	commonKeys              = []string{"statistic", "output", "norm", "tolerance", "relative_tolerance"}
	statisticNames, allKeys = statisticWords()
	// Section is [[estimate]], with the keys of every statistic.
	Section = keys.Section{
		Table: "estimate", Keys: allKeys, Check: func(known keys.Layout, r keys.Reader) { CheckKeys(known, r) },
	}
)

func statisticWords() (names, all []string) {
	all = slices.Clone(commonKeys)
	for _, kind := range statistics {
		names, all = append(names, kind.name), append(all, kind.keys...)
	}
	return names, all
}

func readKind(entry keys.Reader) kind {
	return statistics[entry.Selected("statistic", "statistic", statisticNames)]
}

// CheckKeys refuses a key that is neither one of the entry's statistic nor among the others.
func CheckKeys(known keys.Layout, entry keys.Reader, others ...string) {
	if !entry.Has("statistic") {
		known.Check(entry, "key", slices.Concat(allKeys, others))
		return
	}
	kind := readKind(entry)
	known.CheckSelected(entry, kind.name, slices.Concat(commonKeys, kind.keys, others), allKeys)
}

// AddMeans adds the default estimates to a list.
func AddMeans(list *document.Node, outputs []string) {
	_, named := series.Find(outputs)
	for _, output := range outputs[:named] {
		entry := list.AddEntry()
		entry.SetScalar("statistic", document.String, "mean")
		entry.SetScalar("output", document.String, output)
	}
}

// FindUnused enters the outputs that no goal uses. Sobol' indices and time averages are goals of the output that they
// derive from.
func FindUnused(unused map[string]bool, outputs []string, goals []decomposition.Goal) {
	for _, name := range outputs {
		unused[name] = true
	}
	for _, goal := range goals {
		d := goal.Statistic.Describe()
		for _, name := range slices.Concat(outputs[goal.Output:][:max(1, d.Elements)], d.Outputs) {
			delete(unused, name)
		}
	}
}

// Subjects are what the estimates of a study can be about.
type Subjects struct {
	Inputs, Outputs []string
	Dependent       [][]int
	// Texts holds the values of the inputs of texts, by name.
	Texts map[string][]string
	// Fields are the positions of the outputs that are fields.
	Fields []int
	// Scalars names the kind of study, such as "a filter", if its estimates must each be of one number.
	Scalars string
	// Design gives the columns of the solves that the estimates add to a sample, or -1 where the samples are already
	// drawn without them.
	Design interface {
		Output(output int, at pickfreeze.Point) int
	}
	// Planned is set where the numbers of samples will follow from the errors.
	Planned bool
	// series holds the columns of the outputs that are time series.
	series map[int]series.Columns
	// last is the output of the entry before.
	last int
}

// SetOutputs hides the columns of the time series from the outputs that a study can name.
func (s *Subjects) SetOutputs(outputs []string) {
	var named int
	s.series, named = series.Find(outputs)
	s.Outputs = outputs[:named]
}

// entry is an [[estimate]] that is being read.
type entry struct {
	keys.Reader
	*Subjects
	output int
}

// selectOutput tries the output after the last one first. The thousands of a vector come in their order.
func (e *entry) selectOutput() {
	next := e.last + 1
	if n := e.In("output").Node; n != nil && n.Kind == document.String && next < len(e.Outputs) &&
		n.Text == e.Outputs[next] {
		e.output = next
	} else {
		e.output = e.Selected("output", "output", e.Outputs)
	}
	e.last = e.output
}

// Read reads an entry that asks for a statistic, and writes it under a header. After an error the goal has none.
func (s *Subjects) Read(table keys.Reader, header string) (goal decomposition.Goal) {
	e, kind := &entry{Reader: table, Subjects: s}, readKind(table)
	e.Out.Header(header)
	e.Out.Text("statistic", kind.name)
	ofOneOutput := !slices.Contains(kind.keys, "outputs")
	var size int
	if ofOneOutput && e.Has("norm") {
		size = e.selectVector()
	}
	if ofOneOutput && size == 0 && (len(e.Outputs) != 1 || e.Has("output")) {
		e.selectOutput()
	}
	if e.Failed() {
		return goal
	}
	if ofOneOutput {
		e.Out.Text("output", estimators.Description{Elements: size}.OutputName(e.Outputs[e.output]))
	}
	statistic := kind.read(e)
	if e.Failed() {
		return goal
	}
	e.Locate(invalid.Statistic("", statistic.Describe()))
	statistic = e.inNorm(statistic, size)
	if e.Failed() {
		return goal
	}
	goal.Statistic, goal.Output = e.overTime(statistic), e.output
	if e.Has("tolerance") {
		goal.Tolerance = e.Number("tolerance", 0, keys.Tolerance)
	}
	if e.Has("relative_tolerance") {
		goal.RelativeTolerance = e.Number("relative_tolerance", 0, keys.Fraction)
	}
	return goal
}

// overTime makes a statistic of a series one of its time average, or a combined moment.
func (e *entry) overTime(statistic estimators.Statistic) estimators.Statistic {
	combined := keys.Convert(e.In("combined"), keys.Boolean)
	columns, isSeries := e.series[e.output]
	if !isSeries {
		if combined {
			e.In("combined").Failf("%s is not a time series, so there is no time to combine over; remove this key",
				e.Outputs[e.output])
		}
		return statistic
	}
	s := estimators.Series{
		Bins: columns.Bins[:], Start: columns.Start, Opening: columns.Opening, End: columns.End,
		NoInputs: len(e.Inputs) == 0, FixedSamples: !e.Planned,
	}
	for _, w := range columns.Windows {
		s.Windows = append(s.Windows, estimators.Window(w))
	}
	if !combined {
		return s.Averages(statistic)
	}
	e.Out.Value("combined", true)
	statistic, err := s.Combined(statistic)
	if err != nil {
		e.In("combined").Failf("%w; lower the order, or remove this key", err)
	}
	return statistic
}
