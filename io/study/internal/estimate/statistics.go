package estimate

import (
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/io/study/internal/document"
	"github.com/mlmc/mlmc/io/study/internal/keys"
)

// kind is a statistic as a study names it.
type kind struct {
	name string
	// keys are those that it takes besides commonKeys.
	keys []string
	// read also writes those keys. It may return anything once the entry has failed.
	read   func(e *entry) estimators.Statistic
	nature Nature
}

// Nature says which uses a statistic has in an optimisation.
type Nature int

const (
	// Scalar is one number.
	Scalar Nature = iota
	// Location is one number that a single solve can stand in for.
	Location
	// Curve is many numbers.
	Curve
	// Sensitivity is many numbers, which take further solves of every sample.
	Sensitivity
)

// statistics lists all that a study can ask for.
var statistics = append(withoutArguments(), []kind{
	{"moment", []string{"order", "combined"}, readMoment, Scalar},
	{"mean_std", []string{"k"}, readMeanStd, Location},
	{"quantile", []string{"probability", "range"}, readQuantile, Location},
	{"cvar", []string{"probability", "range", "side"}, readCVaR, Location},
	{"cdf", []string{"range", "points", "method"}, readCurve(estimators.CDF, estimators.CDFMethods), Curve},
	{"pdf", []string{"range", "points", "method"}, readCurve(estimators.PDF, estimators.PDFMethods), Curve},
	{"failure_probability", []string{"threshold", "method", "side"}, readFailureProbability, Scalar},
	{"covariance", []string{"outputs"}, readTwoVariables(estimators.Covariance), Scalar},
	{"correlation", []string{"outputs"}, readTwoVariables(estimators.Correlation), Scalar},
	{"sobol", []string{"inputs", "groups", "second_order"}, readSobol, Sensitivity},
}...)

// withoutArguments are the statistics that estimators.Named knows.
func withoutArguments() (kinds []kind) {
	natures := map[string]Nature{"mean": Location, "mean_std_skewness": Location}
	for _, name := range estimators.Names() {
		statistic, _ := estimators.Named(name)
		read := func(*entry) estimators.Statistic { return statistic }
		kinds = append(kinds, kind{name, []string{"combined"}, read, natures[name]})
	}
	return kinds
}

// NatureOf looks a statistic up in the list. A combined moment, which has a name of its own, is a Scalar.
func NatureOf(statistic estimators.Statistic) Nature {
	if i := slices.Index(statisticNames, statistic.Describe().Name); i >= 0 {
		return statistics[i].nature
	}
	return Scalar
}

const (
	// A curve is smooth to the eye with usualPoints, and every point has sums of its own on each level.
	usualPoints, maxPoints = 51, 2001
	// widestRange keeps the spacing of a curve's points finite.
	widestRange = 1e300
)

func readMoment(e *entry) estimators.Statistic {
	e.Need("order", "a moment needs one, such as order = 4")
	statistic, err := estimators.Moment(e.Count("order", 1, 1, estimators.MaxOrder))
	e.Blame(err)
	return statistic
}

func readMeanStd(e *entry) estimators.Statistic {
	return estimators.MeanStd(e.Number("k", 1, keys.Finite))
}

func readProbability(e *entry) float64 {
	e.Need("probability", "add one, such as probability = 0.95")
	p := e.Number("probability", 0, keys.Fraction)
	// A range is checked but not needed: the histogram covers every value.
	keys.Convert(e.In("range"), valueRange)
	return p
}

// readBelow writes the side only where it is not the default, so that older studies resolve to the same text.
func readBelow(e *entry) bool {
	below := keys.Convert(e.In("side"), keys.OneOf("side", []string{"above", estimators.SideBelow})) == 1
	if below {
		e.Out.Text("side", estimators.SideBelow)
	}
	return below
}

func readQuantile(e *entry) estimators.Statistic { return estimators.Quantile(readProbability(e)) }

func readCVaR(e *entry) estimators.Statistic {
	p := readProbability(e)
	if readBelow(e) {
		return estimators.CVaRBelow(p)
	}
	return estimators.CVaR(p)
}

func valueRange(n *document.Node) ([]float64, error) {
	if n.Kind != document.List || len(n.Items()) != 2 {
		return nil, n.Errorf("must be a list of two numbers, such as [0, 2.5], with a point for decimals")
	}
	ends, err := keys.ListOf(keys.Finite)(n)
	if err == nil && (ends[1] <= ends[0] || ends[1]-ends[0] >= widestRange) {
		return nil, n.Errorf("must rise, and be narrower than 1e300; put the lower end first")
	}
	return ends, err
}

func readCurve(statistic func(estimators.Grid, string) estimators.Statistic,
	methods []string) func(*entry) estimators.Statistic {
	return func(e *entry) estimators.Statistic {
		var grid estimators.Grid
		method := methods[e.Choice("method", "method", methods)]
		if ends := keys.Convert(e.In("range"), valueRange); ends != nil {
			grid.Low, grid.High = ends[0], ends[1]
			e.Out.Value("range", keys.FormatList(ends, keys.FormatNumber))
		}
		grid.Points = e.Count("points", usualPoints, 2, maxPoints)
		return statistic(grid, method)
	}
}

func readFailureProbability(e *entry) estimators.Statistic {
	threshold := keys.Required(e.Reader, "threshold", "add the value past which the output fails", keys.Finite)
	method := estimators.CDFMethods[e.Choice("method", "method", estimators.CDFMethods)]
	e.Out.Number("threshold", threshold)
	if readBelow(e) {
		return estimators.FailureProbabilityBelow(threshold, method)
	}
	return estimators.FailureProbability(threshold, method)
}

func readTwoVariables(
	statistic func(a, b estimators.Column, names [2]string) estimators.Statistic) func(*entry) estimators.Statistic {
	return func(e *entry) estimators.Statistic {
		const mend = `name two outputs, or an input and an output, as in outputs = ["a", "b"]`
		e.Forbid([]string{"output"}, "has no meaning here; %s", mend)
		e.Need("outputs", mend)
		list, all := e.In("outputs"), slices.Concat(e.Outputs, e.Inputs)
		if list.Len() != 2 || list.Kind != document.List {
			list.Failf("must list two names; %s, and add an [[estimate]] for each further pair", mend)
			return nil
		}
		var columns [2]estimators.Column
		var names [2]string
		for k, item := range slices.Backward(list.Items()) {
			i := keys.Convert(e.At(item), keys.OneOf("output or input", all))
			if e.Failed() {
				return nil
			}
			names[k] = all[i]
			switch {
			case i < len(e.Outputs):
				columns[k].Index, e.output = i, i
			case e.Texts[all[i]] != nil:
				e.At(item).Failf(`%s has texts as values, and this statistic needs numbers; `+
					`for its share of an output's variance, use statistic = "sobol"`, item)
			default:
				columns[k] = estimators.Column{Index: i - len(e.Outputs), Input: true}
			}
		}
		if columns[0].Input && columns[1].Input {
			list.Failf("both are inputs, which need no simulation; %s", mend)
		}
		e.Out.Value("outputs", keys.QuoteAll(names[:]))
		return statistic(columns[0], columns[1], names)
	}
}
