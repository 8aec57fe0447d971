package runfile

import (
	"math"
	"slices"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
)

// writeSums stores the power sums rounded, for people, and all the accumulators
// as the integers from which a run continues.
func writeSums(a *access, t *record.Term, names []string) {
	var shifts []float64
	var exponents []int64
	sums, counts := t.Tables()
	length := 2 * (len(sums) + len(counts))
	for _, sum := range sums {
		sum.Normalize()
		length += len(sum.Limbs)
	}
	rounded, integers := make([]float64, 0, len(sums)), make([]int64, 0, length)
	for _, sum := range sums {
		integers = append(append(integers, int64(sum.Low), int64(len(sum.Limbs))), sum.Limbs...)
	}
	for _, table := range counts {
		flat := table.Flatten()
		integers = append(append(integers, 0, int64(len(flat))), flat...)
	}
	for _, shift := range t.Shifts() {
		shifts = append(shifts, shift.Fine, shift.Difference)
	}
	for _, e := range t.Powers[0].Exponents() {
		exponents = append(exponents, int64(e[0]), int64(e[1]))
	}
	path, outputs, powers := termPath(t.Term), len(t.Powers), len(exponents)/2
	for i, sum := range sums[:outputs*powers] {
		rounded = append(rounded, sum.Float64())
		if t.Missing(i/powers) > 0 {
			rounded[i] = math.NaN()
		}
	}
	write(a, path+"/power_sums", rounded, outputs, powers)
	a.labels(path+"/power_sums", "rows", names)
	write(a, path+"/exponents", exponents, powers, 2)
	write(a, path+"/shift", shifts[:2*outputs], outputs, 2)
	a.setInt(path, "level", int64(t.Level))
	a.setInt(path, "samples", t.N())

	head := slices.Concat(t.Head.Inputs, t.Head.Fine, t.Head.Coarse)
	write(a, "/restart"+path+"/integers", integers)
	write(a, "/restart"+path+"/shifts", shifts, len(shifts)/2, 2)
	write(a, "/restart"+path+"/head", slices.Concat(head...), len(head), t.Head.Len())
}

func readSums(a *access, t *record.Term, version int64) {
	path := "/restart" + termPath(t.Term)
	samples := a.int(termPath(t.Term), "samples")
	integers, head := readAll[int64](a, path+"/integers"), readAll[float64](a, path+"/head")
	shifts := collect(readRows[float64](a, path+"/shifts", len(t.Shifts()), 2), func(row []float64) estimators.Shift {
		return estimators.Shift{Fine: row[0], Difference: row[1]}
	})
	// Each table is a number, a length and that many integers.
	next := func() (int, []int64) {
		fits := len(integers) >= 2 && integers[1] >= 0 && integers[1] <= int64(len(integers)-2)
		if !a.require(fits, "%s has too few integers", path) {
			return 0, nil
		}
		number, table := int(integers[0]), slices.Clip(integers[2:][:integers[1]])
		integers = integers[2+len(table):]
		return number, table
	}
	t.Sums = estimators.NewSums(t.Layout, t.Solves(), shifts)
	t.SetN(samples)
	sums, counts := t.Tables()
	for _, sum := range sums {
		sum.Low, sum.Limbs = next()
	}
	if version == 1 {
		// Format 1 has only the first four tables of each histogram. The later ones stay empty.
		counts = counts[:4*len(t.Layout.Histograms)]
	}
	for _, table := range counts {
		_, flat := next()
		table.Restore(flat)
	}
	length := len(head) / (len(t.Head.Inputs) + len(t.Head.Fine) + len(t.Head.Coarse))
	for _, columns := range [][][]float64{t.Head.Inputs, t.Head.Fine, t.Head.Coarse} {
		for i := range columns {
			columns[i], head = slices.Clip(head[:length]), head[length:]
		}
	}
}
