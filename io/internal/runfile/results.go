package runfile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/record"
)

// writeResult stores the result as JSON, and its estimates as columns.
func writeResult(a *access, result record.Result) {
	writeJSON(a, "/timing/summary", result.Timing)
	writeRanks(a, result.Timing.ByRank)
	result.Timing = record.Timing{}
	writeJSON(a, "/summary", result)
	a.setFloat("/", "work", float64(result.Work))

	var statistics, outputs, sides []string
	var orders []int64
	var intervals []float64
	for _, e := range result.Estimates {
		statistics, orders = append(statistics, e.Name), append(orders, int64(e.Order))
		outputs = append(outputs, cmp.Or(e.Output, strings.Join(e.Outputs, ",")))
		sides = append(sides, e.Side)
		intervals = append(intervals, e.Interval[0].Float(), e.Interval[1].Float())
	}
	a.writeStrings("/estimates/statistic", statistics)
	a.writeStrings("/estimates/output", outputs)
	a.writeStrings("/estimates/side", sides)
	write(a, "/estimates/order", orders)
	write(a, "/estimates/interval", intervals, len(result.Estimates), 2)
	a.setFloat("/estimates", "confidence", result.Confidence)
	column := func(name string, field func(record.Estimate) record.Number) {
		writeNumbers(a, "/estimates/"+name, collect(result.Estimates, field))
	}
	column("value", func(e record.Estimate) record.Number { return e.Value })
	column("rmse", func(e record.Estimate) record.Number { return e.RMSE })
	column("bias", func(e record.Estimate) record.Number { return e.Bias })
	column("standard_error", func(e record.Estimate) record.Number { return e.StandardError })
	column("tolerance", func(e record.Estimate) record.Number { return e.Tolerance })
	column("argument", func(e record.Estimate) record.Number { return record.Number(e.Argument()) })
	column("reliability_index", func(e record.Estimate) record.Number { return record.ReliabilityIndex(&e) })
	for i, e := range result.Estimates {
		path := fmt.Sprint("/estimates/", i)
		writeCurve(a, path, e.Curve)
		writeIndices(a, path+"/first", e.First)
		writeIndices(a, path+"/total", e.Total)
		writeIndices(a, path+"/second", e.Second)
	}
}

// writeNumbers writes every missing number as the same NaN.
func writeNumbers(a *access, path string, numbers []record.Number) {
	write(a, path, collect(numbers, record.Number.Float))
}

func writeCurve(a *access, path string, c record.Curve) {
	if c.X != nil {
		write(a, path+"/x", c.X)
		writeNumbers(a, path+"/value", c.Values)
		writeNumbers(a, path+"/rmse", c.PointwiseRMSE)
		writeNumbers(a, path+"/lower", c.Lower)
		writeNumbers(a, path+"/upper", c.Upper)
	}
}

func writeIndices(a *access, path string, indices map[string]record.Figure) {
	if names := slices.Sorted(maps.Keys(indices)); len(names) > 0 {
		a.writeStrings(path+"/name", names)
		writeNumbers(a, path+"/value", collect(names, func(name string) record.Number { return indices[name].Value }))
		writeNumbers(a, path+"/rmse", collect(names, func(name string) record.Number { return indices[name].RMSE }))
	}
}

func collect[S, T any](list []S, field func(S) T) []T {
	values := make([]T, len(list))
	for i, element := range list {
		values[i] = field(element)
	}
	return values
}

func writeHistory(a *access, state *record.State) {
	var samples []int64
	var rates, values, biases, errors []float64
	for _, it := range state.History {
		samples = append(samples, it.Samples...)
		samples = append(samples, make([]int64, len(state.Terms)-len(it.Samples))...)
		rates = append(rates, it.Rates.Alpha, it.Rates.Beta, it.Rates.Gamma)
		values, biases = append(values, it.Value...), append(biases, it.Bias...)
		errors = append(errors, it.StandardError...)
	}
	count, estimates := len(state.History), len(state.Result.Estimates)
	a.writeStrings("/history/phase",
		collect(state.History, func(it record.Iteration) string { return string(it.Phase) }))
	write(a, "/history/work", collect(state.History, func(it record.Iteration) float64 { return it.Work }))
	terms := collect(state.Terms, func(t *record.Term) string { return termPath(t.Term) })
	writeColumns(a, "/history/samples", samples, count, terms)
	writeColumns(a, "/history/rates", rates, count, []string{"alpha", "beta", "gamma"})
	write(a, "/history/value", values, count, estimates)
	write(a, "/history/bias", biases, count, estimates)
	write(a, "/history/standard_error", errors, count, estimates)
}

func readHistory(a *access, state *record.State) {
	phases := a.strings("/history/phase")
	count, estimates := len(phases), len(state.Result.Estimates)
	work, rates := readRows[float64](a, "/history/work", count, 1), readRows[float64](a, "/history/rates", count, 3)
	samples := readRows[int64](a, "/history/samples", count, len(state.Terms))
	values := readRows[float64](a, "/history/value", count, estimates)
	biases := readRows[float64](a, "/history/bias", count, estimates)
	errors := readRows[float64](a, "/history/standard_error", count, estimates)
	if a.err != nil {
		return
	}
	for i, phase := range phases {
		state.History = append(state.History, record.Iteration{
			Phase: decomposition.Phase(phase), Samples: samples[i], Work: work[i][0],
			Rates: decomposition.Rates{Alpha: rates[i][0], Beta: rates[i][1], Gamma: rates[i][2]},
			Value: values[i], Bias: biases[i], StandardError: errors[i],
		})
	}
}

const ranksPath = "/timing/ranks"

func writeRanks(a *access, ranks []record.RankTime) {
	if len(ranks) == 0 {
		return
	}
	var table []float64
	for _, rank := range ranks {
		table = append(table, float64(rank.Workers), rank.BusySeconds)
	}
	writeColumns(a, ranksPath, table, len(ranks), []string{"workers", "busy_seconds"})
}

func readRanks(a *access) (ranks []record.RankTime) {
	if !a.exists(ranksPath) {
		return nil
	}
	for _, row := range readRows[float64](a, ranksPath, anyRows, 2) {
		ranks = append(ranks, record.RankTime{Workers: int(row[0]), BusySeconds: row[1]})
	}
	return ranks
}
