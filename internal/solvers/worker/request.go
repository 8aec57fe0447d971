package worker

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/internal/solvers/internal/numjson"
	"github.com/mlmc/mlmc/solvers"
)

// request writes the lines that a worker reads.
type request struct {
	setup   *solvers.Setup
	readers []solvers.Reader
	// levels hold the part of a request that is the same throughout a level, once it has been needed.
	levels map[int][]byte
	seeds  []int32
	text   []byte
	// task is set while a filter asks.
	task *task
}

func newRequest(setup *solvers.Setup) *request {
	return &request{setup: setup, readers: setup.NewReaders(), levels: map[int][]byte{}}
}

func (r *request) level(l int) []byte {
	if r.levels[l] == nil {
		level := r.setup.Levels[l]
		text := fmt.Appendf(nil, `"level":%d,"cpus":%d,"parameters":{`, l, max(1, level.CPUs))
		for i, c := range slices.Concat(level.Keys, r.setup.Parameters) {
			text = numjson.AppendConstant(append(numjson.AppendText(numjson.Comma(text, i), c.Name), ':'), c)
		}
		r.levels[l] = append(text, '}')
	}
	return r.levels[l]
}

func (r *request) drawSeeds(batch *solvers.Batch) {
	r.seeds = slices.Grow(r.seeds[:0], batch.Size)[:batch.Size]
	batch.Noise.SolverSeeds(r.seeds, batch.First)
}

// valuesPerSample counts the numbers that a sample adds to a request, as far as
// that can limit a batch.
func (r *request) valuesPerSample(batch *solvers.Batch, k int) int {
	count := 1
	if r.task != nil {
		count += r.task.values(k)
	}
	for i := 0; i < len(r.readers) && batch.Size > 1; i++ {
		count += len(r.readers[i](batch, k, 0))
	}
	return count
}

func (r *request) encode(id int64, a external.Attempt, samples []int) []byte {
	text := fmt.Appendf(r.text[:0], `{"id":%d,"size":%d,%s,"seeds":[`, id, len(samples), r.level(a.Level()))
	for i, n := range samples {
		text = strconv.AppendInt(numjson.Comma(text, i), int64(r.seeds[n]), 10)
	}
	text = append(text, `],"inputs":{`...)
	for j, argument := range r.setup.Arguments {
		text = append(numjson.AppendText(numjson.Comma(text, j), argument.Name), ":["...)
		for i, n := range samples {
			text = numjson.AppendInput(numjson.Comma(text, i), argument, r.readers[j](a.Batch, a.K, n))
		}
		text = append(text, ']')
	}
	text = append(text, '}')
	if r.task != nil {
		text = r.task.encode(text, a.K, samples)
	}
	r.text = fmt.Appendln(text, "}")
	return r.text
}
