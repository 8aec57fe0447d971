package offline

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/internal/solvers/external"
	"github.com/mlmc/mlmc/solvers"
)

// ledgerName is the file that keeps every request and every answer, whatever becomes of the user's tables.
const ledgerName = "mlmc-offline.json"

// solve is a request, and what has been answered.
type solve struct {
	ID    string `json:"id"`
	Level int    `json:"level"`
	// Numbers and Texts are the request's cells, by the names of their columns.
	Numbers map[string]float64 `json:"numbers"`
	Texts   map[string]string  `json:"texts,omitempty"`
	Outputs map[string]float64 `json:"outputs,omitempty"`
	// Failure completes a sentence that starts with the id.
	Failure string `json:"failure,omitempty"`
	// Counted is set once the solve's round was complete, so that estimates may rest on it.
	Counted bool `json:"counted,omitempty"`

	row []solvers.Constant
}

// values has NaN for an output that was not given, and is complete if no estimate uses those.
func (s *solve) values(names []string, unused map[string]bool) (values []float64, complete bool) {
	complete = true
	for _, name := range names {
		value, given := s.Outputs[name]
		if !given {
			value, complete = math.NaN(), complete && unused[name]
		}
		values = append(values, value)
	}
	return values, complete
}

// ledger holds the solves in the order in which they were first asked for.
type ledger struct {
	// Missing counts the rows of the requests, by level.
	Missing []int    `json:"missing"`
	Solves  []*solve `json:"solves"`

	byID map[string]*solve
}

func readLedger(folder string) (*ledger, error) {
	l, path := &ledger{byID: map[string]*solve{}}, filepath.Join(folder, ledgerName)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return l, nil
	} else if err != nil {
		return nil, err
	}
	if json.Unmarshal(text, l) != nil || slices.Contains(l.Solves, nil) {
		return nil, fmt.Errorf("%s, which keeps the answers so far, is damaged; restore it from a copy, "+
			"or run again in another folder", path)
	}
	for _, s := range l.Solves {
		l.byID[strings.ToLower(s.ID)] = s
	}
	return l, nil
}

// find takes an id in any letter case.
func (l *ledger) find(id string) *solve { return l.byID[strings.ToLower(id)] }

func (l *ledger) save(folder string) error {
	if len(l.Solves) == 0 {
		return nil
	}
	text, err := json.Marshal(l)
	if err != nil {
		return err
	}
	return replaceFile(filepath.Join(folder, ledgerName), text)
}

// await enters the solves of a plan.
func (l *ledger) await(plan *round, columns []string) {
	l.Missing = nil
	for _, s := range plan.missing {
		l.Missing = append(l.Missing, make([]int, max(0, s.Level+1-len(l.Missing)))...)
		l.Missing[s.Level]++
	}
	for _, s := range plan.needed {
		s.Counted = s.Counted || len(plan.missing) == 0
		if l.find(s.ID) != nil {
			continue
		}
		s.Numbers, s.Texts = map[string]float64{}, map[string]string{}
		for i, c := range s.row {
			if c.IsNumber() && !external.NotFinite(c.Number) {
				s.Numbers[columns[i]] = c.Number
			} else {
				s.Texts[columns[i]] = c.Text
			}
		}
		l.Solves, l.byID[strings.ToLower(s.ID)] = append(l.Solves, s), s
	}
}

// Missing counts by level the solves that a run's folder last asked for. It has none for a run of another model.
func Missing(folder string) []int {
	l, err := readLedger(folder)
	if err != nil {
		return nil
	}
	return l.Missing
}
