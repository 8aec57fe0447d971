package offline

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

const idColumn = "id"

// nameColumns lists the columns in the order of describe, and refuses two of one name.
func (e *exchange) nameColumns() error {
	e.columns = []string{"level", "seed"}
	for _, key := range e.setup.Levels[0].Keys {
		e.columns = append(e.columns, key.Name)
	}
	for _, argument := range e.setup.Arguments {
		switch {
		case argument.Grid != nil:
			return fmt.Errorf("the input %s is a random field, which does not fit a row of %s; "+
				"draw it in the solver, from the seed or from a vector of inputs", argument.Name, RequestsName)
		case argument.Vector:
			for _, name := range e.setup.Columns {
				if strings.HasPrefix(name, argument.Name+"[") {
					e.columns = append(e.columns, name)
				}
			}
		default:
			e.columns = append(e.columns, argument.Name)
		}
	}
	for _, parameter := range e.setup.Parameters {
		e.columns = append(e.columns, parameter.Name)
	}
	seen := map[string]bool{}
	for _, name := range slices.Concat([]string{idColumn}, e.columns, e.outputs) {
		if seen[strings.ToLower(name)] {
			return fmt.Errorf("two columns would be named %q: the tables have id, level, seed, and each level key, "+
				"input, parameter and output; rename yours", name)
		}
		seen[strings.ToLower(name)] = true
	}
	return nil
}

// describe returns the request of a solve.
//
// Its id has the level, the sample's number and a digest of the request, as in L2-17-k3f9a0xq. No spreadsheet takes
// that for a date or a number, and another study or seed has other ids. The digest has only 8 digits of an input,
// whose last may differ between processors.
func (s *solver) describe(a external.Attempt) *solve {
	digest := sha256.New()
	request := &solve{Level: a.Level(), row: make([]solvers.Constant, 0, len(s.columns))}
	add := func(c solvers.Constant) {
		request.row = append(request.row, c)
		if c.Kind == solvers.Float {
			c.Text = strconv.FormatFloat(c.Number, 'e', 7, 64)
		}
		fmt.Fprintf(digest, "%q", c.Text)
	}
	add(solvers.Constant{Kind: solvers.Integer, Text: fmt.Sprint(a.Level()), Number: float64(a.Level())})
	add(solvers.Constant{Kind: solvers.Integer, Text: fmt.Sprint(a.Seed()), Number: float64(a.Seed())})
	for _, key := range s.setup.Levels[a.Level()].Keys {
		add(key)
	}
	for i, read := range s.readers {
		for _, value := range read(a.Batch, a.K, a.N) {
			add(s.setup.Arguments[i].Constant(value))
		}
	}
	for _, parameter := range s.setup.Parameters {
		add(parameter)
	}
	fmt.Fprint(digest, a.Batch.Noise.Seed, a.Batch.Noise.Term, a.Batch.Point)
	// These are the digits and the letters that are not mistaken for each other.
	const alphabet, length = "0123456789abcdefghjkmnpqrstvwxyz", 8
	code := digest.Sum(nil)[:length]
	for i, b := range code {
		code[i] = alphabet[int(b)%len(alphabet)]
	}
	request.ID = fmt.Sprintf("L%d-%d-%s", a.Level(), a.Batch.First+int64(a.N), code)
	return request
}

func (e *exchange) writeRequests(missing []*solve) error {
	text := []byte(idColumn)
	for _, name := range e.columns {
		text = table.AppendText(append(text, ','), name)
	}
	for _, s := range missing {
		text = append(append(text, '\n'), s.ID...)
		for _, c := range s.row {
			text = append(text, ',')
			if c.IsNumber() {
				text = append(text, c.Text...)
			} else {
				text = table.AppendText(text, c.Text)
			}
		}
	}
	return replaceFile(e.file(RequestsName), append(text, '\n'))
}

// replaceFile leaves a file either as it was or whole, also in a crash. One that has the text already is not touched.
func replaceFile(path string, text []byte) error {
	if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, text) {
		return nil
	}
	draft := path + ".part"
	file, err := os.Create(draft)
	if err == nil {
		_, err = file.Write(text)
		err = cmp.Or(err, file.Sync(), file.Close())
	}
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		_ = os.Remove(draft)
		return fmt.Errorf("cannot write %s: %w; run again once there is room and permission", path, err)
	}
	return nil
}
