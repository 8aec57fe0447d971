package record

import (
	"slices"
	"sort"
	"sync"

	"github.com/mlmc/mlmc/estimators"
)

// Rows holds samples as row-major tables. Coarse has the outputs of all the solves
// after the first, if there are any.
type Rows struct {
	Inputs, Fine, Coarse []float64
}

// The memory of archived samples is used again, since fresh pages can cost more than
// cheap samples do.
var (
	spareRows    = sync.Pool{New: func() any { return new(Rows) }}
	spareIndices = sync.Pool{New: func() any { return new([]int64) }}
)

// NewRows returns empty tables with room for so many values.
func NewRows(inputs, fine, coarse int) Rows {
	r := spareRows.Get().(*Rows)
	return Rows{slices.Grow(r.Inputs[:0], inputs), slices.Grow(r.Fine[:0], fine), slices.Grow(r.Coarse[:0], coarse)}
}

// Recycle gives NewRows the memory of rows that nothing refers to any more.
func (r Rows) Recycle() {
	if cap(r.Fine) > 0 {
		spareRows.Put(&r)
	}
}

// Values counts the numbers in some rows.
func Values(r Rows) int { return len(r.Inputs) + len(r.Fine) + len(r.Coarse) }

// slice returns rows from to to-1 of count.
func (r Rows) slice(from, to, count int64) Rows {
	cut := func(table []float64) []float64 {
		width := int64(len(table)) / count
		return table[from*width : to*width : to*width]
	}
	return Rows{cut(r.Inputs), cut(r.Fine), cut(r.Coarse)}
}

// Samples are rows with their indices, which rise.
type Samples struct {
	Index []int64
	Rows
	// Fields has those of the outputs that are at hand.
	Fields []FieldRows
}

// below returns the samples with indices under a limit.
func (s Samples) below(limit int64) Samples {
	n, _ := slices.BinarySearch(s.Index, limit)
	if n == len(s.Index) {
		return s
	}
	first := Samples{s.Index[:n], s.slice(0, int64(n), int64(len(s.Index))), slices.Clone(s.Fields)}
	for i, f := range first.Fields {
		rows := Rows{Fine: f.Fine, Coarse: f.Coarse}.slice(0, int64(n), int64(len(s.Index)))
		first.Fields[i].Fine, first.Fields[i].Coarse = rows.Fine, rows.Coarse
	}
	return first
}

// Chunk is a run of finished samples that do not count yet, because an earlier
// one is still being solved or because no plan has reached them.
type Chunk struct {
	From, To int64
	// Summed is set where the samples are already in the power sums.
	Summed bool
	// Rows has a row for every sample, or none where only sums are wanted.
	Rows
	// Failures are the samples that were skipped, in order.
	Failures []Failure
	// Fields are by sample, then by solve, then by output.
	Fields []*FieldSolve
}

func (c *Chunk) hasRows() bool { return len(c.Fine) > 0 }

// joins reports whether the next chunk may become one with this. Rows are copied then, so they must be few.
func (c *Chunk) joins(next *Chunk) bool {
	const mostValues = 512
	return c.To == next.From && c.Summed == next.Summed && c.hasRows() == next.hasRows() &&
		len(c.Fields)+len(next.Fields) == 0 && Values(c.Rows)+Values(next.Rows) <= mostValues
}

// join returns a chunk of both. Its rows are in new memory, since that of either may be recycled.
func (c *Chunk) join(next *Chunk) *Chunk {
	memory := make([]float64, 0, Values(c.Rows)+Values(next.Rows))
	both := func(a, b []float64) []float64 {
		table := append(append(memory, a...), b...)
		memory = table[len(table):]
		return slices.Clip(table)
	}
	return &Chunk{
		From: c.From, To: next.To, Summed: c.Summed, Failures: append(c.Failures, next.Failures...),
		Rows: Rows{both(c.Inputs, next.Inputs), both(c.Fine, next.Fine), both(c.Coarse, next.Coarse)},
	}
}

// part returns the samples from to to-1 of a chunk.
func (c *Chunk) part(from, to int64) *Chunk {
	failures := c.Failures[c.failuresBelow(from):c.failuresBelow(to):c.failuresBelow(to)]
	rows := c.slice(from-c.From, to-c.From, c.To-c.From)
	each := int64(len(c.Fields)) / (c.To - c.From)
	fields := c.Fields[(from-c.From)*each : (to-c.From)*each]
	return &Chunk{From: from, To: to, Summed: c.Summed, Rows: rows, Failures: failures, Fields: fields}
}

// SplitAtFailures cuts a chunk so that each failed sample is a part of its own.
func SplitAtFailures(c *Chunk) (parts []*Chunk) {
	from := c.From
	for _, f := range c.Failures {
		if from < f.Index {
			parts = append(parts, c.part(from, f.Index))
		}
		from = f.Index + 1
		parts = append(parts, c.part(f.Index, from))
	}
	if from < c.To {
		parts = append(parts, c.part(from, c.To))
	}
	return parts
}

func (c *Chunk) failuresBelow(index int64) int {
	return sort.Search(len(c.Failures), func(i int) bool { return c.Failures[i].Index >= index })
}

// samples returns the rows that did not fail, with their indices in reused memory.
func (c *Chunk) samples(memory *[]int64) Samples {
	*memory = slices.Grow((*memory)[:0], int(c.To-c.From))
	s, failures := Samples{Index: *memory}, c.Failures
	if len(failures) == 0 {
		s.Index, s.Rows = s.Index[:c.To-c.From], c.Rows
		for i := range s.Index {
			s.Index[i] = c.From + int64(i)
		}
		return s
	}
	for index := c.From; index < c.To; index++ {
		if len(failures) > 0 && failures[0].Index == index {
			failures = failures[1:]
			continue
		}
		row := c.slice(index-c.From, index-c.From+1, c.To-c.From)
		s.Index, s.Inputs = append(s.Index, index), append(s.Inputs, row.Inputs...)
		s.Fine, s.Coarse = append(s.Fine, row.Fine...), append(s.Coarse, row.Coarse...)
	}
	return s
}

// appendTo appends the rows to a block's columns.
func (r Rows) appendTo(block estimators.Block) {
	transpose := func(columns [][]float64, table []float64) {
		for j := range columns {
			columns[j] = slices.Grow(columns[j], len(table)/len(columns))
			for i := j; i < len(table); i += len(columns) {
				columns[j] = append(columns[j], table[i])
			}
		}
	}
	transpose(block.Inputs, r.Inputs)
	transpose(block.Fine, r.Fine)
	transpose(block.Coarse, r.Coarse)
}
