package mpirun

import (
	"errors"
	"fmt"
	"strings"

	"github.com/mlmc/mlmc/estimators"
	"github.com/mlmc/mlmc/internal/record"
)

// keep adds the next block of the solved batch to a report. The block ends at the
// sample with the index end.
func (w *worker) keep(r *report, end int64) error {
	from, to := int(r.reached-w.batch.First), int(end-w.batch.First)
	for n := from; n < to && len(w.batch.Failures) > 0; n++ {
		if !w.batch.Failed(n) {
			continue
		}
		index, inputs := w.batch.First+int64(n), appendRows(nil, w.batch.Inputs, n, n+1)
		if !w.job.Model.SkipFailures && (w.proposal == nil || !w.proposal.Dispensable(w.key, index)) {
			return fmt.Errorf("sample %d%s failed: %w", index, w.describe(inputs), w.batch.Failures[n])
		}
		r.skipped = append(r.skipped, record.NewFailure(index, inputs, w.batch.Failures[n]))
	}
	if r.sums != nil && w.sum(r.sums, w.goodSamples(from, to)) != nil {
		// Some accumulators have taken the block, so the task's sums are void.
		*r = report{Task: r.Task, reached: r.From}
		return errors.New("the outputs are too large to be added; rescale them")
	}
	if r.Rows {
		r.rows.Inputs = appendRows(r.rows.Inputs, w.batch.Inputs, from, to)
		r.rows.Fine = appendRows(r.rows.Fine, w.batch.Outputs[0], from, to)
		r.rows.Coarse = appendRows(r.rows.Coarse, w.coarse, from, to)
		each := len(w.fields) / w.batch.Size
		r.fields = append(r.fields, w.fields[from*each:to*each]...)
		clear(w.fields[from*each : to*each])
	}
	r.reached = end
	return nil
}

func (w *worker) sum(sums *estimators.Sums, block estimators.Block) error {
	if w.finite {
		return sums.Add(block, &w.scratch)
	}
	return sums.AddPartial(block, &w.scratch)
}

// goodSamples returns part of the batch without its failures.
func (w *worker) goodSamples(from, to int) estimators.Block {
	whole := estimators.Block{Inputs: w.batch.Inputs, Fine: w.batch.Outputs[0]}
	if len(w.batch.Outputs) > 1 {
		whole.Coarse = w.coarse
	}
	w.block = whole.Slice(w.block, from, to)
	if len(w.batch.Failures) == 0 {
		return w.block
	}
	for _, columns := range [][][]float64{w.block.Inputs, w.block.Fine, w.block.Coarse} {
		for i, column := range columns {
			columns[i] = nil
			for n, value := range column {
				if !w.batch.Failed(from + n) {
					columns[i] = append(columns[i], value)
				}
			}
		}
	}
	return w.block
}

func (w *worker) describe(inputs []float64) string {
	const shown = 20
	var parts []string
	for i, value := range inputs[:min(shown, len(inputs))] {
		parts = append(parts, w.job.Model.Inputs[i].Spell(value))
	}
	if len(parts) == 0 {
		return ""
	}
	if len(inputs) > shown {
		parts = append(parts, "...")
	}
	return " (" + strings.Join(parts, ", ") + ")"
}

// appendRows appends some rows of a set of columns to a row-major table.
func appendRows(table []float64, columns [][]float64, from, to int) []float64 {
	if len(columns) == 1 {
		return append(table, columns[0][from:to]...)
	}
	for n := from; n < to && len(columns) > 0; n++ {
		for _, column := range columns {
			table = append(table, column[n])
		}
	}
	return table
}
