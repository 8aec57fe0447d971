package offline

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/external"
)

var (
	// failedCell is an output of a solve that failed. Other words for a missing value leave a solve unanswered.
	failedCell = regexp.MustCompile(`(?i)^(fail|failed|[-+]?(nan|inf|infinity))$`)
	anyID      = regexp.MustCompile(`(?i)L\d+-\d+-`)
)

// answer is what the rows of one file say of a solve.
type answer struct {
	solve   *solve
	outputs map[string]given
	failure string
	// line is that of the last row.
	line int
}

// given is an output as a row has it.
type given struct {
	written
	line int
}

// results reads the user's table.
type results struct {
	*exchange
	*table.Reader
	id int
	// outputColumns follow the outputs and echoColumns the requests' columns. They have -1 for one that is absent.
	outputColumns, echoColumns []int
	// texts holds each text of the requests, after its column's name.
	texts   map[[2]string]bool
	answers map[*solve]*answer
	inOrder []*answer
}

// readResults adds the answers to the ledger in memory. After an error that must not be saved.
func (e *exchange) readResults(replace bool) error {
	path := e.file(ResultsName)
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err == nil && (!info.Mode().IsRegular() || info.Size() > maxResultsBytes) {
		return fmt.Errorf("%s is not a file of up to %d MiB; save the ids and the outputs there as CSV",
			path, maxResultsBytes>>20)
	}
	text, err := os.ReadFile(path)
	if err != nil || hasNoRows(text) {
		return err
	}
	r := &results{exchange: e, texts: map[[2]string]bool{}, answers: map[*solve]*answer{}}
	if r.Reader, err = table.NewReader(path, bytes.NewReader(text), e.format); err != nil {
		return err
	}
	if err := r.findColumns(); err != nil {
		return err
	}
	for _, s := range e.ledger.Solves {
		for name, text := range s.Texts {
			r.texts[[2]string{name, text}] = true
		}
	}
	for r.Next() {
		if err := r.readRow(); err != nil {
			return err
		}
	}
	if r.Err() != nil {
		return r.Err()
	}
	for _, a := range r.inOrder {
		if err := e.enter(a, replace); err != nil {
			return err
		}
	}
	return nil
}

// hasNoRows recognises a file that is empty or only a header, also in UTF-16.
func hasNoRows(text []byte) bool {
	const longestHeader = 1 << 20
	if len(text) > longestHeader {
		return false
	}
	text = bytes.Trim(bytes.ReplaceAll(text, []byte{0}, nil), "\r\n"+table.Delimiters)
	return !bytes.ContainsAny(text, "\r\n") && !anyID.Match(text)
}

func (r *results) findColumns() error {
	header := r.Columns()
	find := func(name string) (int, error) {
		column, err := r.Column(name)
		if err == nil {
			return column, nil
		} else if !slices.ContainsFunc(header, func(title string) bool { return strings.EqualFold(title, name) }) {
			return -1, nil
		}
		return -1, fmt.Errorf("%s: two columns are named %q; keep one", r.file(ResultsName), name)
	}
	var err error
	if r.id, err = find(idColumn); err != nil {
		return err
	}
	for _, name := range r.outputs {
		column, err := find(name)
		if err != nil {
			return err
		}
		r.outputColumns = append(r.outputColumns, column)
	}
	for _, name := range r.columns {
		column, _ := find(name)
		r.echoColumns = append(r.echoColumns, column)
	}
	for i, name := range slices.Concat([]string{idColumn}, r.outputs) {
		if i == 0 && r.id < 0 || i > 0 && r.outputColumns[i-1] < 0 && !r.setup.Unused[name] {
			return fmt.Errorf("%s: no column is named %q, only %.40q; start the file with a header that has id and "+
				"the outputs", r.file(ResultsName), name, header[:min(len(header), table.ShownColumns)])
		}
	}
	return nil
}

func (r *results) readRow() error {
	id := r.Text(r.id)
	if isHeader, err := r.repeatsHeader(); isHeader {
		return err
	}
	row, err := r.readOutputs()
	if err != nil || id == "" && len(row.outputs) == 0 && row.failure == "" {
		return err
	}
	if row.solve = r.ledger.find(id); row.solve == nil {
		return r.Errorf("this run has not asked for the id %.60q; copy it again from %s, or remove the row if it "+
			"is of another study or seed", id, r.file(RequestsName))
	}
	if err := r.checkEchoes(row.solve); err != nil {
		return err
	}
	earlier := r.answers[row.solve]
	if earlier == nil {
		r.answers[row.solve], r.inOrder = row, append(r.inOrder, row)
		return nil
	}
	return r.merge(earlier, row)
}

// repeatsHeader recognises the header of a file that was appended whole.
func (r *results) repeatsHeader() (bool, error) {
	header, cells := r.Columns(), make([]string, r.Cells())
	for i := range cells {
		cells[i] = r.Text(i)
	}
	isID := func(text string) bool { return strings.EqualFold(text, idColumn) }
	if !slices.ContainsFunc(cells, isID) || r.ledger.find(r.Text(r.id)) != nil {
		return false, nil
	}
	for i, title := range header {
		if !strings.EqualFold(title, r.Text(i)) {
			return true, r.Errorf("this header has %.40q where the first has %.40q; give all rows the same columns, "+
				"or run once for each file", r.Text(i), title)
		}
	}
	return true, nil
}

func (r *results) readOutputs() (*answer, error) {
	row := &answer{outputs: map[string]given{}, line: r.Line()}
	for j, column := range r.outputColumns {
		if column < 0 {
			continue
		}
		name, text := r.outputs[j], r.Text(column)
		if failedCell.MatchString(text) {
			if !r.setup.Unused[name] || strings.HasPrefix(strings.ToLower(text), "fail") {
				row.failure = "was answered as failed"
			}
			continue
		}
		value, err := r.Number(column)
		switch {
		case errors.Is(err, table.ErrNotNumber):
			return nil, r.Errorf(`%s is %.40q; give a plain number, "failed" for a solve that failed, or nothing `+
				"for one that is still to come", name, text)
		case err != nil:
			return nil, err
		case !math.IsNaN(value):
			row.outputs[name] = given{written{value, text}, row.line}
		}
	}
	if row.failure != "" {
		clear(row.outputs)
	}
	return row, nil
}

// checkEchoes compares the columns of the requests that a row repeats. A spreadsheet may have made anything of a text,
// or a date of a number, so only a number or another request's text shows a mix-up.
func (r *results) checkEchoes(s *solve) error {
	for i, column := range r.echoColumns {
		if column < 0 {
			continue
		}
		name, text := r.columns[i], r.Text(column)
		asked, differs := s.Texts[name], false
		if number, isNumber := s.Numbers[name]; isNumber {
			value, err := r.Number(column)
			asked = external.ExactNumber(number)
			differs = err == nil && !math.IsNaN(value) && !(written{value, text}).echoes(number)
		} else if asked != "" {
			differs = !strings.EqualFold(text, asked) && r.texts[[2]string{name, text}]
		}
		if differs {
			return r.Errorf("%s has %s = %.40s, but was asked for with %.40s; the row belongs to another solve or "+
				"run, as after sorting only some columns, so give it its own id or remove it", s.ID, name, text, asked)
		}
	}
	return nil
}

// merge adds a later row of the same solve. Outputs after a failure are those of another try.
func (r *results) merge(earlier, row *answer) error {
	for _, name := range r.outputs {
		was, had := earlier.outputs[name]
		now, has := row.outputs[name]
		if had && row.failure != "" {
			now.text = "failed"
		}
		if had && (row.failure != "" || has && !now.repeats(was.value)) {
			return r.Errorf("%s has %s = %s, but %s on line %d; remove the row that is wrong",
				row.solve.ID, name, now.text, was.text, was.line)
		} else if has && !had {
			earlier.outputs[name], earlier.failure = now, ""
		}
	}
	if row.failure != "" {
		earlier.failure, earlier.line = row.failure, row.line
	}
	return nil
}

// enter adds a file's answer to those of earlier files.
func (e *exchange) enter(a *answer, replace bool) error {
	s := a.solve
	contradicts := func(line int, name, now, was string) error {
		mend := "or add --accept-changes if the earlier answer was wrong"
		if s.Counted {
			mend = "or, since the estimates rest on the earlier answer, run again in another folder if it was wrong"
		} else if replace {
			return nil
		}
		return fmt.Errorf("%s:%d: %s has %s = %s, but was answered with %s before; remove or mend the row, %s",
			e.file(ResultsName), line, s.ID, name, now, was, mend)
	}
	outputs := maps.Clone(s.Outputs)
	if outputs == nil {
		outputs = map[string]float64{}
	}
	for _, name := range e.outputs {
		was, had := s.Outputs[name]
		now, has := a.outputs[name]
		var err error
		switch {
		case had && a.failure != "":
			err = contradicts(a.line, name, "failed", external.ExactNumber(was))
		case !has || had && now.repeats(was):
			continue
		case had:
			err = contradicts(now.line, name, now.text, external.ExactNumber(was))
		case s.Counted && s.Failure != "":
			err = contradicts(now.line, name, now.text, "failed")
		}
		if err != nil {
			return err
		}
		outputs[name] = now.value
	}
	switch {
	case a.failure != "":
		s.Outputs, s.Failure = nil, a.failure
	case len(a.outputs) > 0:
		s.Outputs, s.Failure = outputs, ""
	}
	return nil
}
