package runfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"strings"
	"syscall"

	"github.com/mlmc/mlmc/io/internal/hdf5"
	"github.com/mlmc/mlmc/solvers"
)

// contentsPath lists the objects and attributes that mlmc wrote to a result, one on a line.
// All else in the file is its user's.
const contentsPath = "/restart/contents"

// ErrAddition is why a result that a user has added to cannot be replaced.
var ErrAddition = errors.New("something that was added to it cannot be copied")

// unlistedContents matches what mlmc wrote to a result of format 1, which has no list.
var unlistedContents = regexp.MustCompile(`^(` + strings.Join([]string{
	`/(@(format_version|status|work))?`,
	`/(study|summary|timing/summary)(@crc32)?`,
	`/provenance(@(mlmc|go|mpi|kernels|command|folder|host|started))?`,
	`/estimates(@confidence|/(statistic|order|argument|output|value|rmse|bias|standard_error|tolerance|interval))?`,
	`/estimates/\d+(/(x|value|rmse|lower|upper|(first|total|second)(/(name|value|rmse))?))?`,
	`/history(/(phase|work|(samples|rates)(@columns)?|value|bias|standard_error))?`,
	`/timing(/(seconds|ranks(@columns)?))?`,
	`/optimization(/(generation|(design|value|rmse)(@columns)?))?`,
	`/filter(/(time|observations(@columns)?|particles(/\d+)?))?`,
	`/filter/(outputs|state)(/(name|(mean|variance)(_rmse|_standard_error)?))?`,
	`/restart(@(generation|outlook)|/(shards|(points|terms)(@columns)?))?`,
	`/restart/(phase|identity|objective|layout|costs|provenance|search|filter)(@crc32)?`,
	`/restart/designs(/\d+)?`,
	`(/restart(/designs/\d+)?)?/(levels|bias_levels|indices|groups)(/[\d-]+(/(strata|randomisations)(/\d+)?)?(` +
		`@(level|samples|failed)|/(index|(inputs|fine|coarse|ahead)(@columns)?|power_sums(@rows)?|exponents|shifts?|` +
		`integers|head|ahead_rows|(ahead_)?failures(/(index|reason|inputs(@columns)?))?))?)?`,
}, "|") + `)$`)

func writeContents(file *hdf5.File) error {
	names, err := file.Contents()
	if err != nil {
		return err
	}
	return file.WriteText(contentsPath, strings.Join(append(names, contentsPath, contentsPath+"@crc32"), "\n"))
}

// readContents returns a function that reports whether mlmc wrote the named object or attribute.
func readContents(a *access) func(name string) bool {
	listed := map[string]bool{}
	if a.exists(contentsPath) {
		for name := range strings.SplitSeq(a.text(contentsPath), "\n") {
			listed[name] = true
		}
		return func(name string) bool { return listed[name] }
	}
	// A Go program may give the provenance any names.
	var provenance []solvers.Setting
	readOptionalJSON(a, "/restart/provenance", &provenance)
	for _, setting := range provenance {
		listed["/provenance@"+setting.Name] = true
	}
	return func(name string) bool { return listed[name] || unlistedContents.MatchString(name) }
}

// KeepAdditions copies into a new result whatever users have added to the old one at path, if there is one.
func (d *Draft) KeepAdditions(path string) error {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return reading(path, func(a *access) {
		ours := readContents(a)
		a.do(func() error { return d.file.CopyAdditions(a.file, ours) })
		if _, ofDisk := errors.AsType[syscall.Errno](a.err); a.err != nil && !ofDisk {
			a.err = fmt.Errorf("%w (%w); move that to a file of its own", ErrAddition, a.err)
		}
	})
}
