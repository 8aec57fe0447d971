package tabular

import (
	"bufio"
	"strconv"

	"github.com/mlmc/mlmc/internal/decomposition/proposal"
	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/record"
)

// writer writes CSV as RFC 4180 has it, but with LF. It keeps its first error, as its buffer does.
type writer struct {
	out  *bufio.Writer
	line []byte
	rows int64
	err  error
	// textInputs are those of the last inputHeader.
	textInputs []record.TextInput
	// proposal gives the samples of importance sampling their weights.
	proposal *proposal.Proposal
}

func (w *writer) text(cells ...string) {
	for _, cell := range cells {
		w.line = append(table.AppendText(w.line, cell), ',')
	}
}

func (w *writer) integers(values ...int64) {
	for _, value := range values {
		w.line = append(strconv.AppendInt(w.line, value, 10), ',')
	}
}

// floats writes the shortest digits that read back exactly, and nothing for a
// number that does not exist.
func (w *writer) floats(values ...float64) {
	for _, value := range values {
		if record.Number(value).Known() {
			w.line = strconv.AppendFloat(w.line, value, 'g', -1, 64)
		}
		w.line = append(w.line, ',')
	}
}

func (w *writer) numbers(values ...record.Number) {
	for _, value := range values {
		w.floats(float64(value))
	}
}

func (w *writer) prefixed(prefix string, names []string) {
	for _, name := range names {
		w.text(prefix + name)
	}
}

func (w *writer) endRow() {
	w.line[len(w.line)-1] = '\n'
	_, w.err = w.out.Write(w.line)
	w.line, w.rows = w.line[:0], w.rows+1
}
