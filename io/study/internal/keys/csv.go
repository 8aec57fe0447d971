package keys

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"

	"github.com/mlmc/mlmc/internal/io/table"
	"github.com/mlmc/mlmc/io/study/internal/document"
)

// CSV is a table of numbers that a study names with the key file.
type CSV struct {
	// Path is absolute, and Written is the path as the study has it.
	Path, Written string
	Options       table.Options
}

// CSV reads the keys file, delimiter, decimal and skip_lines.
func (r Reader) CSV() (c CSV) {
	r.Need("file", `give a CSV file, such as file = "measurements.csv"`)
	c = r.In("file").CSVAt()
	c.Options = r.TableFormat()
	return c
}

// CSVAt reads a value that is the path itself.
func (r Reader) CSVAt() (c CSV) {
	if r.Failed() || r.Kind != document.String || r.Text == "" {
		r.Failf("must be a path in quotes, not %s", r)
		return c
	}
	c.Written, c.Path = document.Excerpt(r.Text), r.Text
	if !filepath.IsAbs(c.Path) {
		var err error
		c.Path, err = filepath.Abs(filepath.Join(r.Folder, c.Path))
		r.Blame(err)
	}
	return c
}

// FormatKeys settle what a table leaves open.
var FormatKeys = []string{"delimiter", "decimal", "skip_lines"}

// TableFormat reads the FormatKeys.
func (r Reader) TableFormat() table.Options {
	return table.Options{
		Delimiter: Convert(r.In("delimiter"), oneCharacterOf(table.Delimiters)),
		Decimal:   Convert(r.In("decimal"), oneCharacterOf(".,")),
		SkipLines: Convert(r.In("skip_lines"), Whole(0, math.MaxInt32)),
	}
}

func oneCharacterOf(allowed string) func(*node) (byte, error) {
	return func(n *node) (byte, error) {
		// A literal string, or a --set flag, leaves the escape as it is.
		text := strings.NewReplacer(`\t`, "\t", "tab", "\t", "space", " ").Replace(n.Text)
		if len(text) != 1 || !strings.Contains(allowed, text) {
			return 0, n.Errorf("cannot be %s; give one of %q", n, strings.Split(allowed, ""))
		}
		return text[0], nil
	}
}

// WriteFormat writes the keys other than file.
func (c CSV) WriteFormat(out *Writer) {
	if c.Options.Delimiter != 0 {
		out.Text("delimiter", string(c.Options.Delimiter))
	}
	if c.Options.Decimal != 0 {
		out.Text("decimal", string(c.Options.Decimal))
	}
	if c.Options.SkipLines > 0 {
		out.Value("skip_lines", c.Options.SkipLines)
	}
}

// Open refuses a pipe or a device, which not every rank could read.
func (c CSV) Open() (*os.File, error) {
	info, err := os.Stat(c.Path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is not a regular file; give a CSV file that every rank can read", c.Written)
	}
	file, err := os.Open(c.Path)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("%s: %w; check the path, which starts from the study's folder", c.Written, failure.Err)
	}
	return file, err
}
