package sparse

// Reducer adds integer arrays across a group of ranks, in place.
type Reducer interface {
	AllreduceSum(values []int64) error
}

// Allreduce replaces each histogram by its total over a group. The ranks count
// by ever longer prefixes of the cell numbers, and follow only the prefixes that
// some rank has, so the arrays stay within 16 times the cells in use.
func Allreduce(group Reducer, tables []*Counts) error {
	const digitBits, digits = 4, 16
	// A prefix is a table's position followed by the leading bits of a cell.
	prefixes := make([]uint64, len(tables))
	var cells []uint64
	var own, totals []int64
	for i, table := range tables {
		prefixes[i] = uint64(i)
		its, counts := table.Cells()
		for _, cell := range its {
			cells = append(cells, uint64(i)<<32|uint64(cell))
		}
		own = append(own, counts...)
	}
	for shift := 32 - digitBits; shift >= 0 && len(prefixes) > 0; shift -= digitBits {
		counts, position := make([]int64, digits*len(prefixes)), 0
		for i, cell := range cells {
			for prefixes[position] != cell>>(shift+digitBits) {
				position++
			}
			counts[digits*position+int(cell>>shift%digits)] += own[i]
		}
		if err := group.AllreduceSum(counts); err != nil {
			return err
		}
		var longer []uint64
		totals = totals[:0]
		for i, count := range counts {
			if count > 0 {
				longer, totals = append(longer, prefixes[i/digits]<<digitBits|uint64(i%digits)), append(totals, count)
			}
		}
		prefixes = longer
	}
	for _, table := range tables {
		*table = Counts{}
	}
	for i, cell := range prefixes {
		tables[cell>>32].Append(uint32(cell), totals[i])
	}
	return nil
}
