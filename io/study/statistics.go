package study

import (
	"cmp"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// statisticKind is a statistic as a study names it.
type statisticKind struct {
	name string
	// keys are those that it takes besides estimateKeys.
	keys []string
	read func(e *estimateEntry) (estimators.Statistic, error)
}

var statisticKinds = append(namedStatistics(),
	statisticKind{"moment", []string{"order", "combined"}, readMoment},
	statisticKind{"mean_std", []string{"k"}, readMeanStd},
	statisticKind{"quantile", []string{"probability", "range"}, readRisk(estimators.Quantile)},
	statisticKind{"cvar", []string{"probability", "range"}, readRisk(estimators.CVaR)},
	statisticKind{"cdf", curveKeys, readCurve(estimators.CDF, estimators.CDFMethods)},
	statisticKind{"pdf", curveKeys, readCurve(estimators.PDF, estimators.PDFMethods)},
	statisticKind{"failure_probability", []string{"threshold", "method"}, readFailureProbability},
	statisticKind{"covariance", []string{"outputs"}, readTwoVariables(estimators.Covariance)},
	statisticKind{"correlation", []string{"outputs"}, readTwoVariables(estimators.Correlation)},
	statisticKind{"sobol", []string{"inputs", "groups", "second_order"}, readSobol},
)

var curveKeys = []string{"range", "points", "method"}

const defaultPoints, maxPoints = 51, 2001

func namedStatistics() []statisticKind {
	var kinds []statisticKind
	for _, name := range estimators.Names() {
		statistic, _ := estimators.Named(name)
		kinds = append(kinds, statisticKind{name, []string{"combined"}, func(*estimateEntry) (estimators.Statistic, error) { return statistic, nil }})
	}
	return kinds
}

// required converts a key's value, which must be there.
func required[T any](table *node, key, mend string, convert func(*node) (T, error)) (value T, err error) {
	if table.Get(key) == nil {
		return value, missing(table, key, mend)
	}
	return convert(table.Get(key))
}

func readMoment(e *estimateEntry) (estimators.Statistic, error) {
	order, err := required(e.node, "order", "a moment needs one, such as order = 4", wholeNumber(1, estimators.MaxOrder))
	if err != nil {
		return nil, err
	}
	e.out.integer("order", order)
	return estimators.Moment(int(order))
}

func readMeanStd(e *estimateEntry) (estimators.Statistic, error) {
	k := 1.0
	err := optional(e.node, "k", &k, finite)
	e.out.number("k", k)
	return estimators.MeanStd(k), err
}

func readRisk(statistic func(float64) estimators.Statistic) func(*estimateEntry) (estimators.Statistic, error) {
	return func(e *estimateEntry) (estimators.Statistic, error) {
		p, err := required(e.node, "probability", "add one, such as probability = 0.95", fraction)
		// A range is checked but not needed: the histogram covers every value.
		if err := cmp.Or(err, optional(e.node, "range", new([2]float64), valueRange)); err != nil {
			return nil, err
		}
		e.out.number("probability", p)
		return statistic(p), nil
	}
}

func valueRange(n *node) (ends [2]float64, err error) {
	if n.Kind != document.List || len(n.Items()) != 2 {
		return ends, n.Errorf("must be a list of two numbers, such as [0, 2.5], with a point for decimals")
	}
	for i, item := range n.Items() {
		if ends[i], err = finite(item); err != nil {
			return ends, err
		}
	}
	if width := ends[1] - ends[0]; !(width > 0 && width < 1e300) {
		return ends, n.Errorf("must rise, and be narrower than 1e300; put the lower end first")
	}
	return ends, nil
}

func (e *estimateEntry) method(methods []string) (string, error) {
	var i int
	err := optional(e.node, "method", &i, oneOf("method", methods))
	e.out.text("method", methods[i])
	return methods[i], err
}

func readCurve(statistic func(estimators.Grid, string) estimators.Statistic, methods []string) func(*estimateEntry) (estimators.Statistic, error) {
	return func(e *estimateEntry) (estimators.Statistic, error) {
		var ends [2]float64
		points := int64(defaultPoints)
		method, err := e.method(methods)
		if err := cmp.Or(err, optional(e.node, "range", &ends, valueRange), optional(e.node, "points", &points, wholeNumber(2, maxPoints))); err != nil {
			return nil, err
		}
		if ends[0] < ends[1] {
			e.out.list("range", formatNumber(ends[0]), formatNumber(ends[1]))
		}
		e.out.integer("points", points)
		return statistic(estimators.Grid{Low: ends[0], High: ends[1], Points: int(points)}, method), nil
	}
}

func readFailureProbability(e *estimateEntry) (estimators.Statistic, error) {
	threshold, err := required(e.node, "threshold", "add the value above which the output fails", finite)
	method, methodErr := e.method(estimators.CDFMethods)
	e.out.number("threshold", threshold)
	return estimators.FailureProbability(threshold, method), cmp.Or(err, methodErr)
}

func readTwoVariables(statistic func(a, b estimators.Column, names [2]string) estimators.Statistic) func(*estimateEntry) (estimators.Statistic, error) {
	return func(e *estimateEntry) (estimators.Statistic, error) {
		const mend = `name two outputs, or an input and an output, as in outputs = ["a", "b"]`
		list, all := e.Get("outputs"), slices.Concat(e.outputs, e.inputs)
		switch {
		case e.Get("output") != nil:
			return nil, e.Get("output").Errorf("has no meaning here; %s", mend)
		case list == nil:
			return nil, missing(e.node, "outputs", mend)
		case list.Kind != document.List || len(list.Items()) != 2:
			return nil, list.Errorf("must list two names; %s, and add an [[estimate]] for each further pair", mend)
		}
		var columns [2]estimators.Column
		var names [2]string
		for k, item := range slices.Backward(list.Items()) {
			i, err := oneOf("output or input", all)(item)
			if err != nil {
				return nil, err
			}
			if names[k], columns[k].Index = all[i], i; i < len(e.outputs) {
				e.output = i
			} else {
				columns[k] = estimators.Column{Index: i - len(e.outputs), Input: true}
			}
		}
		if columns[0].Input && columns[1].Input {
			return nil, list.Errorf("both are inputs, which need no simulation; %s", mend)
		}
		e.out.list("outputs", quote(names[0]), quote(names[1]))
		return statistic(columns[0], columns[1], names), nil
	}
}
