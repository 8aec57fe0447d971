package tabular

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/mlmc/mlmc/decomposition"
	"github.com/mlmc/mlmc/internal/io/table"
)

// roleNames are the values of the column role, which single-level runs and importance sampling have.
var roleNames = []string{
	decomposition.Difference: "difference", decomposition.Plain: "plain", decomposition.Probe: "bias",
	decomposition.Learning: "learning", decomposition.Weighted: "weighted",
}

// sheet is a file of samples, at one of its rows.
type sheet struct {
	*table.Reader
	*columns
	path string
}

// scan calls start at a file's header, and row at each of its rows. It returns a
// digest of the file.
func scan(path string, options ImportOptions, start, row func(*sheet) error) (digest string, err error) {
	if info, err := os.Stat(path); err != nil {
		return "", err
	} else if !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s: samples are read twice, which only a file allows; save them to one", path)
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	sum, s := sha256.New(), &sheet{path: path}
	if s.Reader, err = table.NewReader(path, io.TeeReader(file, sum), options.forTable()); err != nil {
		return "", err
	}
	if s.columns, err = findColumns(path, s.Reader, options.Columns); err != nil {
		return "", err
	}
	heading := s.Columns()[s.level]
	err = start(s)
	for first := true; err == nil && s.Next(); first = false {
		// Units may follow the header, and files joined end to end repeat it.
		if s.hasNumber(s.level) ||
			strings.TrimPrefix(s.Text(s.level), "\ufeff") != heading &&
				(!first || slices.ContainsFunc(s.fine, s.hasNumber)) {
			err = row(s)
		}
	}
	return fmt.Sprintf("csv-%x", sum.Sum(nil)[:8]), errors.Join(err, s.Err())
}

func (s *sheet) hasNumber(column int) bool {
	x, err := s.Number(column)
	return err == nil && !math.IsNaN(x)
}

func (s *sheet) holds(column int, value float64) bool {
	x, err := s.Number(column)
	return err == nil && x == value
}

// undivided is the stratum of a sample that was drawn from all of them.
const undivided = -1

// term reads the level and the stratum as the file numbers them.
func (s *sheet) term() (term decomposition.Term, err error) {
	if term.Level, err = s.count(s.level, "level"); err != nil {
		return term, err
	}
	term.Stratum = undivided
	if s.stratum != absent && !s.holds(s.stratum, undivided) {
		if term.Stratum, err = s.count(s.stratum, "stratum"); err != nil {
			return term, err
		}
	}
	if s.role != absent {
		role := slices.Index(roleNames, strings.ToLower(s.Text(s.role)))
		if role != int(decomposition.Plain) && role != int(decomposition.Probe) {
			return term, s.Errorf("the role %.40q is neither plain nor bias; "+
				"only single-level runs have this column, so rename it", s.Text(s.role))
		}
		term.Role = decomposition.Role(role)
	}
	if s.skips == absent {
		return term, nil
	}
	skips, err := s.count(s.skips, "number of skips")
	if err != nil || skips == 0 {
		return term, err
	}
	term.Role, term.Group = decomposition.Skipping, 1<<term.Level
	if skips > term.Level || term.Group == 0 || s.role != absent {
		return term, s.Errorf("level %d cannot skip %d levels; only runs of the estimator \"auto\" have the column "+
			"skips, so rename it", term.Level, skips)
	}
	if skips < term.Level {
		term.Group |= 1 << (term.Level - 1 - skips)
	}
	return term, nil
}

func (s *sheet) count(column int, what string) (int, error) {
	const largest = 1000 // above any level or stratum, so it is another column
	x, err := s.Number(column)
	if err == nil && (x != math.Trunc(x) || x < 0 || x > largest) {
		err = s.Errorf("the %s is %.40q; give every row a whole number from 0 to %d", what, s.Text(column), largest)
	}
	return int(x), err
}

// failedNumber is how C, Fortran and spreadsheets print a computation that failed.
var failedNumber = regexp.MustCompile(`(?i)^[-+]?(inf|infinity|∞|nan(\(.*\))?|1\.#(inf|ind|qnan)0*|\*+|#[a-z/0]+[!?])$`)

// value is NaN for a cell that is absent, missing or not finite.
func (s *sheet) value(column int) (float64, error) {
	if column == absent {
		return math.NaN(), nil
	}
	x, err := s.Number(column)
	if err != nil && failedNumber.MatchString(s.Text(column)) {
		return math.NaN(), nil
	}
	return x, err
}
