package table

// Cells counts those of the current row, empty ones too. A row may lack its last.
func (r *Reader) Cells() int { return len(r.rows.cells) }
