package external

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/mlmc/mlmc/solvers"
)

// Failure is a failed solve with what helps to mend it.
type Failure struct {
	Cause error
	// Printed is the end of what the solver wrote to Stream.
	Stream, Printed string
	// Folder and Replay are empty unless the solve's files were kept.
	Folder, Replay string
	Hint           string
}

func (f *Failure) Unwrap() error { return f.Cause }

// Error is one line where nothing was kept, since an archive then holds it.
func (f *Failure) Error() string {
	const shownLines, shownBytes, briefBytes = 20, 4000, 200
	var text strings.Builder
	text.WriteString(f.Cause.Error())
	printed := strings.ReplaceAll(strings.TrimRight(f.Printed, " \t\r\n"), "\r\n", "\n")
	switch {
	case printed == "":
	case f.Replay == "":
		fmt.Fprintf(&text, "; its %s ended with %q", f.Stream, lastLines(printed, 1, briefBytes))
	default:
		fmt.Fprintf(&text, "\nIts %s ended with:\n  %s", f.Stream,
			strings.ReplaceAll(lastLines(printed, shownLines, shownBytes), "\n", "\n  "))
	}
	if f.Hint != "" {
		text.WriteString("\n" + f.Hint)
	}
	if f.Folder != "" {
		text.WriteString("\nIts files are kept in " + f.Folder)
	}
	if f.Replay != "" {
		text.WriteString("\nReplay it with:\n  " + f.Replay)
	}
	return text.String()
}

func lastLines(text string, count, limit int) string {
	lines := strings.Split(text[max(0, len(text)-limit):], "\n")
	return strings.ToValidUTF8(strings.Join(lines[max(0, len(lines)-count):], "\n"), "?")
}

// EvidenceFolder returns a vacant path for the files of the solve of sample n on
// batch.Levels[k]. Its parent exists.
func EvidenceFolder(batch *solvers.Batch, k, n int) (string, error) {
	name := fmt.Sprintf("level-%d-sample-%d", batch.Levels[0], batch.First+int64(n))
	if k > 0 {
		name += fmt.Sprintf("-on-level-%d", batch.Levels[k])
	}
	folder := filepath.Join(batch.Evidence, name)
	if err := os.MkdirAll(batch.Evidence, 0o777); err != nil {
		return "", err
	}
	return folder, os.RemoveAll(folder)
}

// Fatal marks an error that no other sample could survive. It is not retried,
// and stops a run even where failures are skipped.
type Fatal struct {
	Err error
}

func (f Fatal) Error() string { return f.Err.Error() }
func (f Fatal) Unwrap() error { return f.Err }
