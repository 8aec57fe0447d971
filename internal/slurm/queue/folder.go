package queue

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// LogName is the file in a run's folder that takes the output of its jobs.
const LogName = "slurm.log"

// noteName is the file that names a folder's job until its run has ended.
const noteName = "slurm.job"

// jobLine is a job as sbatch --parsable and the note give it: id[;cluster].
var jobLine = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?$`)

// findTimeout is how long a user waits for Slurm to describe a job.
const findTimeout = 10 * time.Second

// Prepare creates a run's folder and its log. Slurm creates no folder, and a job
// that cannot open its log fails without a word.
func Prepare(folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return fmt.Errorf("cannot create the run folder: %w", err)
	}
	log, err := os.OpenFile(filepath.Join(folder, LogName), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return fmt.Errorf("cannot write to the run folder: %w", err)
	}
	return log.Close()
}

// Claim notes in a run's folder which job this process belongs to, if any.
func Claim(folder string) {
	if noted, _ := readNote(folder); noted != currentJob() && currentJob() != "" {
		writeNote(folder, currentJob())
	}
}

// Release removes the note of a run that has ended.
func Release(folder string) { _ = os.Remove(filepath.Join(folder, noteName)) }

// Find returns the job that works on a folder, waits to, or last did; or nil.
func Find(ctx context.Context, folder string) *Job {
	ctx, cancel := context.WithTimeout(ctx, findTimeout)
	defer cancel()
	var noted *Job
	if id, cluster := readNote(folder); id != "" {
		if noted = new(askAbout(ctx, id, cluster)); noted.State != Gone {
			return noted
		}
	}
	if job := findByLog(ctx, folder); job != nil {
		return job
	}
	return noted
}

// findByLog finds a job that was submitted by hand, and so has left no note yet.
func findByLog(ctx context.Context, folder string) *Job {
	log, err := os.Stat(filepath.Join(folder, LogName))
	if err != nil {
		return nil
	}
	jobs, _ := askQueue(ctx, "--user="+strconv.Itoa(os.Getuid()))
	for _, job := range jobs {
		// Some versions of squeue show the pattern, and others the path.
		for _, path := range []string{job.output, patternPath(job.output)} {
			if !job.Queued() || filepath.Base(path) != LogName {
				continue
			}
			if other, err := os.Stat(path); err == nil && os.SameFile(log, other) {
				return &job
			}
		}
	}
	return nil
}

// FilePattern is the pattern for --output that names exactly this path. In one
// with a backslash, Slurm replaces no % and takes a backslash as an escape.
func FilePattern(path string) string {
	if strings.Contains(path, `\`) {
		return strings.ReplaceAll(path, `\`, `\\`)
	}
	return strings.ReplaceAll(path, "%", "%%")
}

// patternPath is the inverse of FilePattern.
func patternPath(pattern string) string {
	if strings.Contains(pattern, `\`) {
		return strings.ReplaceAll(pattern, `\\`, `\`)
	}
	return strings.ReplaceAll(pattern, "%%", "%")
}

func currentJob() string { return os.Getenv("SLURM_JOB_ID") }

func readNote(folder string) (id, cluster string) {
	text, _ := os.ReadFile(filepath.Join(folder, noteName))
	if parts := jobLine.FindStringSubmatch(string(text)); parts != nil {
		return parts[1], parts[2]
	}
	return "", ""
}

// writeNote may fail unnoticed, since no run depends on the note.
func writeNote(folder, job string) {
	_ = os.WriteFile(filepath.Join(folder, noteName), []byte(job+"\n"), 0o666)
}
