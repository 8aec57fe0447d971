package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/mlmc/mlmc/internal/record"
	"github.com/mlmc/mlmc/io/archive"
	"github.com/mlmc/mlmc/io/report"
)

const (
	barWidth = 20
	// A log gets a line for each iteration, and others after 1/linesPerRun of the time so far, within
	// bounds. So a long run does not flood it. The folder's progress file is rewritten likewise.
	linesPerRun, firstLine, lastLine = 10, 2 * time.Second, 5 * time.Minute
	filesPerRun, firstFile, lastFile = 4, 100 * time.Millisecond, time.Second
	// A file of many estimates waits some fifty times as long as it takes to write.
	filePerEstimate = 250 * time.Microsecond
)

// progressDisplay shows a run's progress: a live bar on a terminal, and plain
// lines anywhere else.
type progressDisplay struct {
	out io.Writer
	// columns is the terminal's width, or 0 for a log.
	columns int
	folder  *archive.Folder

	iteration                 int
	started, shown, published time.Time
	pause                     time.Duration
}

func newProgressDisplay(out io.Writer, folder *archive.Folder) *progressDisplay {
	d := &progressDisplay{out: out, folder: folder, started: time.Now()}
	if file, ok := out.(*os.File); ok && os.Getenv("TERM") != "dumb" {
		d.columns, _, _ = term.GetSize(int(file.Fd()))
	}
	return d
}

func (d *progressDisplay) observe(result *record.Result, progress record.Progress) {
	if result.Ended() {
		return
	}
	elapsed := time.Since(d.started)
	if d.folder != nil && time.Since(d.published) >= max(min(max(elapsed/filesPerRun, firstFile), lastFile), d.pause) {
		d.published = time.Now()
		d.folder.Report(result, progress)
		d.pause = time.Duration(len(result.Estimates)) * filePerEstimate
	}
	line := report.ProgressLine(result, progress)
	lineEvery := min(max(elapsed/linesPerRun, firstLine), lastLine)
	if d.columns > 0 {
		filled := 0
		if progress.Fraction.Known() {
			filled = int(progress.Fraction * barWidth)
		}
		if d.columns > len(line)+barWidth+3 {
			line = fmt.Sprintf("[%s%s] %s", strings.Repeat("#", filled), strings.Repeat(".", barWidth-filled), line)
		}
		fmt.Fprintf(d.out, "\r%.*s\x1b[K", d.columns-1, line)
	} else if progress.Iteration != d.iteration || time.Since(d.shown) >= lineEvery {
		d.iteration, d.shown = progress.Iteration, time.Now()
		fmt.Fprintln(d.out, "mlmc:", strings.TrimSpace(line))
	}
}

// note prints a line that stays, above the bar.
func (d *progressDisplay) note(text string) {
	d.clear()
	fmt.Fprintln(d.out, "mlmc:", report.Printable(text))
}

func (d *progressDisplay) clear() {
	if d.columns > 0 {
		fmt.Fprint(d.out, "\r\x1b[K")
	}
}
